"""`nifgym tune`."""

from typing import Annotated

import typer

from nifgym._commands import options
from nifgym._results.tables import text_table
from nifgym._settings import Settings
from nifgym._support.errors import InputError, check_count

_RIVALS = ["nif", "nif-olla", "pf", "max-weight", "closed-loop"]


def _rivals_for(settings: Settings) -> list[str]:
    kinds = set(settings.user_traffic.kind)
    has_full_buffers = "full-buffer" in kinds
    can_plan = (
        settings.cross_gains and settings.precoding == "none" and not (has_full_buffers and len(kinds) > 1)
    )
    for_traffic = ["edf", "m-lwdf"] * settings.queued + ["max-rate", "pf,graph=false"] * has_full_buffers
    return _RIVALS + for_traffic + ["burst"] * (settings.objective == "energy") + ["wmmse"] * can_plan


def tune_command(
    context: typer.Context,
    policies: Annotated[
        list[str] | None,
        typer.Argument(metavar="[POLICY]...", help="Default: the rivals that suit the settings."),
    ] = None,
    env_id: options.EnvOption = None,
    assignments: options.SetOption = None,
    episodes: Annotated[int, typer.Option(metavar="N", help="Validation episodes for each trial.")] = 100,
    jobs: options.JobsOption = 1,
    ray: options.RayOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Choose the rivals' constants on validation seeds of your own settings."""
    from nifgym._evaluation.chunks import ChunkPlayer
    from nifgym._evaluation.tuning import open_choices, tuned
    from nifgym._evaluation.workers import Workers
    from nifgym._policies.naming import choose_environment
    from nifgym._results.constants_note import as_options

    episodes, rows = check_count("episodes", episodes, 1), []
    recipe = choose_environment({}, env_id, options.keywords_from(context, assignments))
    settings = recipe.settings()
    policies = policies or _rivals_for(settings)
    for policy in policies:
        if not open_choices(policy, ChunkPlayer(policy, recipe).tuning):
            raise InputError(f"{policy} has no constants left to tune.")
    with Workers(jobs, ray) as workers:
        for policy in policies:
            found = tuned(policy, recipe, episodes, workers)
            rows.append(
                [
                    f"{policy},{as_options(found.options, ',')}",
                    f"{found.cost_before:.4f}",
                    f"{found.cost:.4f}",
                ]
            )
    print(f"{recipe.env_id}: {episodes} validation episodes. Pass these names to `nifgym benchmark`.\n")
    print(text_table(["policy", "cost before", "after"], rows))
