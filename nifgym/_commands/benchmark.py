"""`nifgym benchmark`."""

import functools
from pathlib import Path
from typing import Annotated

import typer

import nifgym
from nifgym._commands import options
from nifgym._evaluation.seeds import BENCHMARK_SEED
from nifgym._results.export import TABLE_SUFFIXES
from nifgym._support.files import check_writable


def benchmark_command(
    context: typer.Context,
    policies: options.PoliciesArgument,
    env_id: options.EnvOption = None,
    assignments: options.SetOption = None,
    episodes: options.EpisodesOption = 100,
    seed: options.SeedOption = BENCHMARK_SEED,
    reference: options.ReferenceOption = "nif",
    tune: options.TuneOption = False,
    details: options.DetailsOption = False,
    json_file: Annotated[
        Path | None, typer.Option("--json", metavar="FILE", help="Save all figures.")
    ] = None,
    save: options.SaveOption = None,
    plot: Annotated[
        bool, typer.Option("--plot", help="Draw charts into benchmark.png, or --plot FILE.")
    ] = False,
    plot_file: Annotated[Path | None, typer.Option(hidden=True)] = None,
    jobs: options.JobsOption = 1,
    ray: options.RayOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Compare policies with NIF on the same seeded episodes."""
    from nifgym._results.result_file import write_json

    charts = [plot_file or Path("benchmark.png")] if plot or plot_file else []
    options.check_outputs(charts, options.PICTURE_SUFFIXES)
    options.check_outputs(save or [], (".json", *TABLE_SUFFIXES, *options.PICTURE_SUFFIXES))
    if json_file:
        check_writable(json_file)
    result = nifgym.benchmark(
        policies,
        env_id,
        settings=options.keywords_from(context, assignments),
        episodes=episodes,
        seed=seed,
        reference=reference,
        tune=tune,
        jobs=jobs,
        ray=ray,
    )
    as_json = [functools.partial(write_json, result, json_file)] if json_file else []
    options.print_and_write(result, details, [*(save or []), *charts], *as_json)
    for path in charts:
        print(f"\nCharts: {path}")
