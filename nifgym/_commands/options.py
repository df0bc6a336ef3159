"""Command-line options that several commands share."""

import functools
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from nifgym._commands.config import CONFIG_SETTINGS, apply_config
from nifgym._envs.named_code import with_code_imported
from nifgym._policies.registry import policy_names
from nifgym._support.errors import InputError
from nifgym._support.files import check_writable
from nifgym._support.references import parse_assignments

ConfigOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", callback=apply_config, is_eager=True, help="A TOML file of settings and options."
    ),
]
"""`--config FILE`, which fills in the other options from a TOML file."""
EnvOption = Annotated[
    str | None, typer.Option("--env", metavar="ID", help="Default: a training run's own, or NIFmmWave-v0.")
]
"""`--env ID`."""
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A keyword of the environment. May be repeated."),
]
"""`--set KEY=VALUE`, for `keywords_from`."""
JobsOption = Annotated[
    int, typer.Option(metavar="N", help="Worker processes. The figures do not depend on it.")
]
"""`--jobs N`, for `Workers`."""
RayOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Ray cluster: HOST:PORT, auto, or local to start one."),
]
"""`--ray ADDRESS`, for `Workers`."""


def keywords_from(context: typer.Context, assignments: list[str] | None) -> dict[str, Any]:
    """The environment's keywords from `--config` and `--set`. Code is named as `module:object`."""
    given = context.meta.get(CONFIG_SETTINGS, {}) | parse_assignments(assignments or [], "--set")
    return with_code_imported(given)


PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg")

PoliciesArgument = Annotated[
    list[str],
    typer.Argument(
        metavar="POLICY...",
        help=f"One of {', '.join(policy_names())}; module:object; a saved model; a training run; "
        "or a quoted pattern for the models of several training seeds.",
    ),
]
EpisodesOption = Annotated[int, typer.Option(metavar="N", help="Episodes for each policy.")]
SeedOption = Annotated[int, typer.Option(metavar="S", help="The first episode's seed.")]
ReferenceOption = Annotated[str, typer.Option(metavar="POLICY", help="What to compare with.")]
TuneOption = Annotated[
    bool,
    typer.Option("--tune", help="First choose the rivals' constants on validation seeds of these settings."),
]
DetailsOption = Annotated[bool, typer.Option("--details", help="Print every metric.")]
SaveOption = Annotated[
    list[Path] | None,
    typer.Option("--save", metavar="FILE", help="Write a table or a figure, by its suffix. May be repeated."),
]


def check_outputs(paths: Iterable[Path], suffixes: Sequence[str]) -> None:
    """Fail now, and not after a long run, if one of the files could not be written."""
    for path in paths:
        if path.suffix.lower() not in suffixes:
            raise InputError(f"Cannot write {path}: its name must end in {', '.join(suffixes)}.")
        check_writable(path)


def print_and_write(result: Any, details: bool, paths: Iterable[Path], *others: Callable[[], None]) -> None:
    """Print the result, write it to `paths` and call `others`. A failure is raised once all were tried."""
    outputs: list[Callable[[], None]] = [lambda: print(result.details() if details else result, flush=True)]
    outputs += others
    outputs += [
        functools.partial(result.plot if path.suffix.lower() in PICTURE_SUFFIXES else result.save, path)
        for path in paths
    ]
    failures = []
    for output in outputs:
        try:
            output()
        except Exception as error:
            failures.append(error)
    for failure in failures:
        if not isinstance(failure, InputError):
            raise failure
    if failures:
        raise InputError(" ".join(map(str, failures)))


def policies_by_key(assignments: Iterable[str], option: str) -> dict[str, str]:
    """Of `KEY=POLICY`. Both may have options, each of which follows a comma and has one `=`."""
    found: dict[str, str] = {}
    for text in assignments:
        parts = re.fullmatch(r"([^,=]*(?:,[^,=]*=[^,=]*)*)=(.*)", text)
        key, policy = parts.groups() if parts else (text, "")
        if not policy or key in found:
            raise InputError(f"{option} needs NAME=POLICY, with each name once, not {key!r}.")
        found[key] = policy
    return found
