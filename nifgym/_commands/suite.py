"""`nifgym suite`."""

from pathlib import Path
from typing import Annotated

import typer

import nifgym
from nifgym._commands import options
from nifgym._results.export import TABLE_SUFFIXES
from nifgym._results.suite_tasks import LATEST_VERSION, check_track, suite_tasks
from nifgym._results.tables import text_table
from nifgym._support.errors import InputError
from nifgym._support.references import parse_assignments


def suite_command(
    policy: Annotated[
        str | None,
        typer.Argument(metavar="[POLICY]", help="For all tasks. Without any, the tasks are listed."),
    ] = None,
    by_task: Annotated[
        list[str] | None, typer.Option("--task", metavar="TASK=POLICY", help="For one task. May be repeated.")
    ] = None,
    track: Annotated[
        str | None, typer.Option(metavar="NAME", help="paper or lookahead. Default: both.")
    ] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The entry's name.")] = None,
    assignments: options.SetOption = None,
    training_steps: Annotated[
        int | None, typer.Option(metavar="N", help="The periods that all training of one run played.")
    ] = None,
    version: Annotated[int, typer.Option(metavar="N", help="Of the suite.")] = LATEST_VERSION,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Keep each task here, and suite.json. It resumes.")
    ] = None,
    save: options.SaveOption = None,
    jobs: options.JobsOption = 1,
) -> None:
    """Score a policy on a fixed list of tasks, against their frozen rivals."""
    policies = options.policies_by_key(by_task or [], "--task") | ({} if policy is None else {"*": policy})
    if not policies:
        if name or assignments or out or save:
            raise InputError("Name a policy, or some with --task.")
        if track is not None:
            check_track(track)
        rows = [
            [
                own,
                task.track,
                task.env_id,
                str(len(task.seeds)),
                task.rival.partition(",")[0],
                str(task.settings or ""),
            ]
            for own, task in suite_tasks(version).items()
            if track in (None, task.track)
        ]
        print(text_table(["task", "track", "id", "episodes", "rival", "settings"], rows, 6))
        return
    options.check_outputs(save or [], (".json", ".npz", *TABLE_SUFFIXES))
    result = nifgym.suite(
        policies,
        track,
        name=name,
        settings=parse_assignments(assignments or [], "--set"),
        training_steps=training_steps,
        version=version,
        out=out,
        jobs=jobs,
    )
    options.print_and_write(result, False, save or [])
