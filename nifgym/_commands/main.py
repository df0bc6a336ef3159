"""The `nifgym` command. Other packages add to it under the entry-point group `nifgym.commands`."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from typing import Annotated, Any

import typer

import nifgym
from nifgym._commands.benchmark import benchmark_command
from nifgym._commands.compile import compile_command
from nifgym._commands.options import PICTURE_SUFFIXES
from nifgym._commands.play import play_command
from nifgym._commands.sweep import sweep_command
from nifgym._commands.tune import tune_command
from nifgym._policies.registry import entry_points
from nifgym._support.errors import InputError, InputWarning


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


def _with_plot_file(arguments: list[str]) -> list[str]:
    """Let `--plot` take a file or not. Typer has no optional values, so a picture's name is one."""
    following = [*arguments[1:], ""]
    return [
        word.replace("--plot", "--plot-file", 1)
        if word.startswith("--plot=") or (word == "--plot" and after.lower().endswith(PICTURE_SUFFIXES))
        else word
        for word, after in zip(arguments, following, strict=False)
    ]


def application() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_top)
    app.command("benchmark")(benchmark_command)
    app.command("compile")(compile_command)
    app.command("play")(play_command)
    app.command("sweep")(sweep_command)
    app.command("tune")(tune_command)
    for name, point in sorted(entry_points("commands").items()):
        try:
            app.command(name)(point.load())
        except ImportError as error:  # One broken package must not take the other commands with it.
            print(f"nifgym: the command {name!r} is not available: {error}", file=sys.stderr)
    return app


@contextlib.contextmanager
def _plain_input_warnings() -> Iterator[None]:
    """Print each `InputWarning` once and as a plain line, however many environments a command makes."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **options: Any) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, *place, **options)
        elif str(message) not in shown:
            shown.add(str(message))
            print(f"nifgym: warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def main(arguments: list[str] | None = None) -> None:
    try:
        with _plain_input_warnings():
            application()(
                _with_plot_file(sys.argv[1:] if arguments is None else arguments), prog_name="nifgym"
            )
    except InputError as error:
        print(f"nifgym: {error}", file=sys.stderr)
        sys.exit(2)
