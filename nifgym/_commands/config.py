"""The TOML file that can stand in for a command's options."""

import sys
from pathlib import Path
from typing import Any

import typer

from nifgym._settings import SHIPPED_CHANNELS, keywords_with
from nifgym._support.errors import InputError, suggestion
from nifgym._support.files import RecordFormat, read_text
from nifgym._support.keyword_types import Role

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_FORMAT = RecordFormat("nifgym-config", 1)
CONFIG_SETTINGS = "nifgym.settings"


def apply_config(context: typer.Context, path: Path | None) -> Path | None:
    """Make the file's values the command's defaults, so that the command line still wins."""
    if path is None:
        return None
    try:
        config = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    version = str(config.pop("format_version", 1)).strip().removesuffix(".0")
    if not version.isdecimal():
        raise InputError(f"{path} has format_version {version!r}, which must be a whole number.")
    _FORMAT.check({"format": _FORMAT.name, "format_version": int(version)}, path)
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
    repeatable = {parameter.name for parameter in context.command.params if parameter.multiple}
    context.default_map = {}
    for name, value in given.items():
        text = [str(value)] if options[name] in repeatable else str(value)
        context.default_map[str(options[name])] = value if isinstance(value, list) else text
    listed = [entry for value in given.values() if isinstance(value, list) for entry in value]
    for keywords in [settings, *(entry for entry in listed if isinstance(entry, dict))]:
        _find_files(keywords, path.parent)
    context.meta[CONFIG_SETTINGS] = settings
    return path


def _find_files(keywords: dict[str, Any], folder: Path) -> None:
    """Make the files that `keywords` name relative to the TOML file's `folder`."""

    def found(value: Any) -> Any:
        is_file = isinstance(value, str) and value not in SHIPPED_CHANNELS
        return str((folder / Path(value).expanduser()).resolve()) if is_file else value

    for name in keywords.keys() & keywords_with(Role.FILE):
        keywords[name] = (
            list(map(found, keywords[name])) if isinstance(keywords[name], list) else found(keywords[name])
        )
