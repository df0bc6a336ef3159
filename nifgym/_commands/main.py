"""The `nifgym` command. Other packages add to it under the entry-point group `nifgym.commands`."""

import contextlib
import errno
import gc
import io
import sys
import warnings
from collections.abc import Iterator
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import nifgym
from nifgym._commands.benchmark import benchmark_command
from nifgym._commands.compile import compile_command
from nifgym._commands.options import PICTURE_SUFFIXES
from nifgym._commands.play import play_command
from nifgym._commands.suite import suite_command
from nifgym._commands.sweep import sweep_command
from nifgym._commands.tune import tune_command
from nifgym._commands.verify import verify_command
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


class _Command(TyperCommand):
    """Refuses a repeated option, of which Typer would silently take the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given: list[Any] = self.make_parser(ctx).parse_args(list(args))[2]
        for option in given:
            if given.count(option) == 1 or option.multiple or option.count:
                continue
            if not option.is_flag or option.secondary_opts:
                name = max(option.opts, key=len).replace("--plot-file", "--plot")
                raise InputError(f"{name} takes one value, but is given {given.count(option)} times.")
        return super().parse_args(ctx, args)


def application() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_top)
    app.command("benchmark", cls=_Command)(benchmark_command)
    app.command("compile", cls=_Command)(compile_command)
    app.command("play", cls=_Command)(play_command)
    app.command("suite", cls=_Command)(suite_command)
    app.command("sweep", cls=_Command)(sweep_command)
    app.command("tune", cls=_Command)(tune_command)
    app.command("verify", cls=_Command)(verify_command)
    for name, point in sorted(entry_points("commands").items()):
        try:
            app.command(name, cls=_Command)(point.load())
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


@contextlib.contextmanager
def _forgiving_output() -> Iterator[None]:
    """Escape the letters that a console's code page lacks, and report a full disk as an `InputError`."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            yield
        finally:
            _flush_output()
    except OSError as error:  # Standard output and other libraries' logs do not go through `replacing`.
        if isinstance(error, InputError) or error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise InputError(f"Cannot write {error.filename or 'the output'}: {error.strerror}.") from None


def _flush_output() -> None:
    try:
        print(end="", flush=True)
    except OSError as error:
        sys.stdout = None  # Or Python tries once more as it exits, and reports that too.
        if error.errno != errno.EPIPE:
            raise


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:  # The process is ours. Numba makes millions of small objects, and keeps most.
        gc.set_threshold(100_000)
    try:
        with _forgiving_output(), _plain_input_warnings():
            application()(
                _with_plot_file(sys.argv[1:] if arguments is None else arguments), prog_name="nifgym"
            )
    except InputError as error:
        print(f"nifgym: {error}", file=sys.stderr)
        sys.exit(2)
