"""Writing files so that an interruption leaves the old one or the new one, never half of either."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nifgym._errors import InputError


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Make the folder of `path` and fail now, not after a long run, if the file cannot be written."""
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from None
    if target.is_dir():
        raise InputError(f"Cannot write {target}: it is a folder.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {target}: its folder is read-only.")
    return target


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    target = check_writable(path)
    scratch = target.with_name(f".{target.stem}.partial{target.suffix}")
    try:
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def check_format(record: Any, name: str, version: int, path: str | os.PathLike[str]) -> None:
    """Raise unless `record` says that it has the format `name`, at `version` or an earlier one."""
    found = record.get("format_version") if isinstance(record, dict) else None
    if not isinstance(found, int) or record.get("format") != name:
        raise InputError(f"{path} is not a {name} file.")
    if found > version:
        raise InputError(f"{path} has format version {found}; this nifgym reads up to {version}. Upgrade it.")


def write_record(path: str | os.PathLike[str], name: str, version: int, record: dict[str, Any]) -> None:
    """Write `record` as JSON, marked with its format and version."""
    text = json.dumps({"format": name, "format_version": version, **record}, allow_nan=False)
    with replacing(path) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")


def read_record(path: str | os.PathLike[str], name: str, version: int) -> dict[str, Any]:
    """Read what `write_record` wrote."""
    try:
        record = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from None
    check_format(record, name, version, path)
    return record
