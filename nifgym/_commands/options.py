"""Command-line options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from nifgym._commands.config import CONFIG_SETTINGS, apply_config
from nifgym._envs.named_code import with_code_imported
from nifgym._support.references import parse_assignment

ConfigOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", callback=apply_config, is_eager=True, help="A TOML file of settings and options."
    ),
]
EnvOption = Annotated[
    str | None, typer.Option("--env", metavar="ID", help="Default: a training run's own, or NIFmmWave-v0.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A keyword of the environment. May be repeated."),
]
JobsOption = Annotated[
    int, typer.Option(metavar="N", help="Worker processes. The figures do not depend on it.")
]
RayOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Ray cluster: HOST:PORT, auto, or local to start one."),
]


def keywords_from(context: typer.Context, assignments: list[str] | None) -> dict[str, Any]:
    """The environment's keywords from `--config` and `--set`. Code is named as `module:object`."""
    given = context.meta.get(CONFIG_SETTINGS, {}) | dict(map(parse_assignment, assignments or []))
    return with_code_imported(given)
