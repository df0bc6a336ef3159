"""`nifgym verify`."""

from pathlib import Path
from typing import Annotated

import typer

from nifgym._commands import options
from nifgym._results.tables import text_table


def verify_command(
    context: typer.Context,
    path: Annotated[Path, typer.Argument(metavar="RESULT.json", help="Of a benchmark or of the suite.")],
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            metavar="LABEL=POLICY",
            help="Code or a model that you trust, for a label, a task or * (all tasks). May be repeated.",
        ),
    ] = None,
    env_id: Annotated[
        str | None, typer.Option("--env", metavar="ID", help="If it was not one of ours.")
    ] = None,
    assignments: options.SetOption = None,
    jobs: options.JobsOption = 1,
) -> None:
    """Play a stored result again, and say whether its files, versions and figures agree."""
    from nifgym._evaluation.verify import CLOSE, DIFFERS, UNCHECKED, Named, findings_for
    from nifgym._evaluation.workers import Workers

    named = Named(
        options.policies_by_key(policies or [], "--policy"),
        env_id,
        options.keywords_from(context, assignments),
    )
    with Workers(jobs) as workers:
        findings = findings_for(path, named, workers)
    print(text_table(["", "what", "verdict", ""], findings, 4), end="\n\n")
    verdicts = {finding.verdict for finding in findings}
    if DIFFERS in verdicts:
        print(f"{path} does not agree with what was played here.")
    elif UNCHECKED in verdicts:
        print(f"{path} is not verified: some of it could not be played.")
    else:
        print(
            f"{path} is verified"
            + (", within what another processor's rounding changes." if CLOSE in verdicts else ".")
        )
        return
    raise typer.Exit(1)
