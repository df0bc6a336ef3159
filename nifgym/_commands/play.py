"""`nifgym play`."""

from pathlib import Path
from typing import Annotated

import typer

import nifgym
from nifgym._commands import options
from nifgym._evaluation.seeds import BENCHMARK_SEED


def play_command(
    context: typer.Context,
    policies: options.PoliciesArgument,
    out: Annotated[Path, typer.Option(metavar="FILE.gif", help="The animation to write.")],
    env_id: options.EnvOption = None,
    assignments: options.SetOption = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The episode's seed.")] = BENCHMARK_SEED,
    config: options.ConfigOption = None,
) -> None:
    """Show policies side by side on one episode."""
    nifgym.play(policies, out, env_id, settings=options.keywords_from(context, assignments), seed=seed)
    print(f"Wrote {out}")
