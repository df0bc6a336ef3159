"""`nifgym sweep`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import nifgym
from nifgym._commands import options
from nifgym._envs.named_code import with_code_imported
from nifgym._evaluation.seeds import BENCHMARK_SEED
from nifgym._results.export import TABLE_SUFFIXES
from nifgym._support.errors import InputError
from nifgym._support.references import parse_assignment, parse_assignments


def sweep_command(
    context: typer.Context,
    policies: options.PoliciesArgument,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=A,B,...", help="The keyword and its values. margin_db traces power against unmet."
        ),
    ],
    env_id: options.EnvOption = None,
    assignments: options.SetOption = None,
    episodes: options.EpisodesOption = 100,
    seed: options.SeedOption = BENCHMARK_SEED,
    reference: options.ReferenceOption = "nif",
    tune: options.TuneOption = False,
    details: options.DetailsOption = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Finished points in it are kept.")] = Path("sweep"),
    save: options.SaveOption = None,
    jobs: options.JobsOption = 1,
    ray: options.RayOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Run the benchmark along one keyword. Run it again to go on after an interruption."""
    if len(vary) > 1:
        raise InputError("A sweep varies one keyword: give --vary once.")
    options.check_outputs(save or [], (*TABLE_SUFFIXES, *options.PICTURE_SUFFIXES))
    keyword, values = _parse_variation(vary[0])
    settings = options.keywords_from(context, assignments)
    if keyword not in parse_assignments(assignments or [], "--set"):
        settings.pop(keyword, None)  # The command line wins over a TOML file.
    try:
        result = nifgym.sweep(
            policies,
            {keyword: values},
            env_id,
            settings=settings,
            episodes=episodes,
            seed=seed,
            reference=reference,
            tune=tune,
            jobs=jobs,
            ray=ray,
            out=out,
        )
    except KeyboardInterrupt:
        print(f"Interrupted. Finished points are in {out}; the same command goes on.", file=sys.stderr)
        raise typer.Exit(130) from None
    table, figure = out / "sweep.csv", out / "sweep.png"  # The sweep only warns if it cannot write the table.
    options.print_and_write(result, details, [table, figure, *(save or [])])
    print(f"\nTable: {table}\nFigure: {figure}")


def _parse_variation(text: str) -> tuple[str, list[Any]]:
    """Split `KEY=A,B,...` at the commas that are not inside brackets."""
    keyword, _ = parse_assignment(text)
    parts: list[str] = []
    for piece in text.partition("=")[2].split(","):
        is_in_brackets = parts and sum(map(parts[-1].count, "([{")) > sum(map(parts[-1].count, ")]}"))
        parts.append(f"{parts.pop()},{piece}" if is_in_brackets else piece)
    if not all(part.strip() for part in parts):
        raise InputError(f"--vary {text!r} lacks a value. Write it as KEY=A,B,C.")
    return keyword, [
        with_code_imported(dict([parse_assignment(f"{keyword}={part}")]))[keyword] for part in parts
    ]
