"""Command-line options that several commands share, and the TOML file that can stand in for them."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from nifgym._support.errors import InputError, suggestion
from nifgym._support.files import check_format, read_text

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_FORMAT = ("nifgym-config", 1)
_FILE_KEYWORDS = ("channels", "bs_positions", "user_positions")
_CONFIG_SETTINGS = "nifgym.settings"


def _apply_config(context: typer.Context, path: Path | None) -> Path | None:
    """Make the file's values the command's defaults, so that the command line still wins."""
    if path is None:
        return None
    try:
        config = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    check_format({"format": _FORMAT[0], "format_version": config.pop("format_version", 1)}, *_FORMAT, path)
    tables = {name: config.pop(name) for name in list(config) if isinstance(config[name], dict)}
    known = ["settings", *context.find_root().command.commands]  # type: ignore[attr-defined]
    for name in tables.keys() - known:
        raise InputError(f"{path} has the unknown table [{name}]. {suggestion(name, known)}")

    options = {
        max(parameter.opts, key=len).lstrip("-"): parameter.name for parameter in context.command.params
    }
    given = {"env": config.pop("env")} if "env" in config else {}
    if twice := config.keys() & tables.get("settings", {}).keys():
        raise InputError(f"{path} sets {twice.pop()} twice.")
    settings = config | tables.get("settings", {})
    if "set" not in options and (given or settings):
        print(
            f"nifgym: {context.info_name} has fixed settings, and ignores those in {path}.", file=sys.stderr
        )
        given = {}
    given |= {name.replace("_", "-"): value for name, value in tables.get(str(context.info_name), {}).items()}
    for name in given.keys() - (options.keys() - {"set", "config"}):
        raise InputError(f"{path}: {context.info_name} has no option {name!r}. {suggestion(name, options)}")
    # As text, a value is checked like one that was typed: 2.5 episodes is an error, not 2.
    context.default_map = {
        str(options[name]): value if isinstance(value, list) else str(value) for name, value in given.items()
    }
    for name in _FILE_KEYWORDS:
        if isinstance(settings.get(name), str) and settings[name] != "munich":
            settings[name] = str((path.parent / Path(settings[name]).expanduser()).resolve())
    context.meta[_CONFIG_SETTINGS] = settings
    return path


Config = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", callback=_apply_config, is_eager=True, help="A TOML file of settings and options."
    ),
]
EnvId = Annotated[
    str | None, typer.Option("--env", metavar="ID", help="Default: a training run's own, or NIFmmWave-v0.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A keyword of the environment. May be repeated."),
]
Jobs = Annotated[int, typer.Option(metavar="N", help="Worker processes. The figures do not depend on it.")]
Ray = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Ray cluster: HOST:PORT, auto, or local to start one."),
]


def keywords_from(context: typer.Context, assignments: list[str] | None) -> dict[str, Any]:
    """The environment's keywords from `--config` and `--set`. Code is named as `module:object`."""
    from nifgym._support.references import import_object, named_code, parse_assignment

    keywords = context.meta.get(_CONFIG_SETTINGS, {}) | dict(map(parse_assignment, assignments or []))
    for name, reference in named_code(keywords).items():
        found = import_object(reference)
        keywords[name] = found() if isinstance(found, type) else found
    return keywords
