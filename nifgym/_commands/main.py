"""The `nifgym` command. Other packages add to it under the entry-point group `nifgym.commands`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import nifgym
from nifgym._commands.options import ConfigOption, EnvOption, JobsOption, RayOption, SetOption, keywords_from
from nifgym._evaluation.seeds import BENCHMARK_SEED
from nifgym._policies.registry import entry_points, policy_names
from nifgym._support.errors import InputError
from nifgym._support.files import check_writable

_PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg")

Policies = Annotated[
    list[str],
    typer.Argument(
        metavar="POLICY...",
        help=f"One of {', '.join(policy_names())}; module:object; a saved model; or a training run.",
    ),
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"nifgym {nifgym.__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Scheduling and power allocation in a multi-cell mmWave network."""


def _benchmark(
    context: typer.Context,
    policies: Policies,
    env_id: EnvOption = None,
    assignments: SetOption = None,
    episodes: Annotated[int, typer.Option(metavar="N", help="Episodes for each policy.")] = 100,
    seed: Annotated[int, typer.Option(metavar="S", help="The first episode's seed.")] = BENCHMARK_SEED,
    reference: Annotated[str, typer.Option(metavar="POLICY", help="What to compare with.")] = "nif",
    json_file: Annotated[
        Path | None, typer.Option("--json", metavar="FILE", help="Save all figures.")
    ] = None,
    plot: Annotated[
        bool, typer.Option("--plot", help="Draw charts into benchmark.png, or --plot FILE.")
    ] = False,
    plot_file: Annotated[Path | None, typer.Option(hidden=True)] = None,
    jobs: JobsOption = 1,
    ray: RayOption = None,
    config: ConfigOption = None,
) -> None:
    """Compare policies with NIF on the same seeded episodes."""
    if json_file:
        check_writable(json_file)
    if plot or plot_file:
        plot_file = check_writable(plot_file or "benchmark.png")
        if plot_file.suffix.lower() not in _PICTURE_SUFFIXES:
            raise InputError(
                f"Cannot write {plot_file}: its name must end in {', '.join(_PICTURE_SUFFIXES)}."
            )
    result = nifgym.benchmark(
        policies,
        env_id,
        settings=keywords_from(context, assignments),
        episodes=episodes,
        seed=seed,
        reference=reference,
        jobs=jobs,
        ray=ray,
    )
    if json_file:
        result.save(json_file)
    print(result)
    if plot_file:
        result.plot(plot_file)
        print(f"\nCharts: {plot_file}")


def _play(
    context: typer.Context,
    policies: Policies,
    out: Annotated[Path, typer.Option(metavar="FILE.gif", help="The animation to write.")],
    env_id: EnvOption = None,
    assignments: SetOption = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The episode's seed.")] = BENCHMARK_SEED,
    config: ConfigOption = None,
) -> None:
    """Show policies side by side on one episode."""
    nifgym.play(policies, out, env_id, settings=keywords_from(context, assignments), seed=seed)
    print(f"Wrote {out}")


def _with_plot_file(arguments: list[str]) -> list[str]:
    """Let `--plot` take a file or not. Typer has no optional values, so a picture's name is one."""
    following = [*arguments[1:], ""]
    return [
        word.replace("--plot", "--plot-file", 1)
        if word.startswith("--plot=") or (word == "--plot" and after.lower().endswith(_PICTURE_SUFFIXES))
        else word
        for word, after in zip(arguments, following, strict=False)
    ]


def application() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_top)
    app.command("benchmark")(_benchmark)
    app.command("play")(_play)
    for name, point in sorted(entry_points("commands").items()):
        try:
            app.command(name)(point.load())
        except ImportError as error:  # One broken package must not take the other commands with it.
            print(f"nifgym: the command {name!r} is not available: {error}", file=sys.stderr)
    return app


def main(arguments: list[str] | None = None) -> None:
    try:
        application()(_with_plot_file(sys.argv[1:] if arguments is None else arguments), prog_name="nifgym")
    except InputError as error:
        print(f"nifgym: {error}", file=sys.stderr)
        sys.exit(2)
