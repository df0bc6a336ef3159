"""Reading users' files, and writing ours so that an interruption never leaves half of one."""

import codecs
import gzip
import hashlib
import io
import json
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from nifgym._support.errors import InputError
from nifgym._support.references import plain_value

MAX_BYTES = 256 * 2**20

_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or an archive",
    b"\xd0\xcf\x11\xe0": "a workbook in the old .xls format",
    b"\x93NUMPY": "a NumPy array",
    b"MATLAB ": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"PAR1": "a Parquet file",
    **{bytes([0x80, protocol]): "a pickle" for protocol in range(2, 6)},
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def unpacking(path: Path) -> Iterator[io.BufferedIOBase]:
    """A user's file as a stream, unpacked if gzip has compressed it."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot read {path}: it is not a file.")
        with path.open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file: {error}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def read_bytes(path: Path) -> bytes:
    """A user's whole file. The limit holds for what is unpacked too."""
    with unpacking(path) as stream:
        check_size(path, path.stat().st_size)
        data = stream.read(MAX_BYTES + 1)
    check_size(path, len(data), unpacked=True)
    return data


def sha256_of(paths: Iterable[str | os.PathLike[str]]) -> dict[str, str]:
    """By each file's path."""
    found = {}
    for path in paths:
        digest = hashlib.sha256()
        with open(path, "rb") as file:
            while block := file.read(2**20):
                digest.update(block)
        found[os.fspath(path)] = digest.hexdigest()
    return found


def files_at(name: Any) -> list[Path]:
    """The files that `name` names or lists, and those in such a folder."""
    if isinstance(name, list):
        return [file for entry in name if isinstance(entry, str) for file in files_at(entry)]
    if not (isinstance(name, str) and os.path.exists(name := os.path.expanduser(name))):
        return []
    return sorted(filter(Path.is_file, Path(name).rglob("*") if os.path.isdir(name) else [Path(name)]))


def check_size(path: Path, size_bytes: int, unpacked: bool = False) -> None:
    if size_bytes > MAX_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MAX_BYTES // 2**20} MiB{' once unpacked' * unpacked}. "
            "Cut it down to the area that you study."
        )


def read_text(path: Path) -> str:
    return decoded(read_bytes(path), path)


def encoding_of(start: bytes, path: Path) -> str:
    """The encoding that a file's first bytes show."""
    for mark, what in _NOT_TEXT.items():
        if start.startswith(mark):
            raise InputError(f"{path} is {what}, which cannot be read here. Save it as text.")
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in start[:200]:
        return "utf-16-le" if start[1:200:2].count(0) > start[0:200:2].count(0) else "utf-16-be"
    return encoding


def is_legacy_text(data: bytes, path: Path) -> bool:
    return encoding_of(data, path) == "utf-8" and data.decode(errors="ignore").encode() != data


def decoded(data: bytes, path: Path, legacy_encoding: str = "cp1252") -> str:
    """A user's text, in whatever encoding and with whatever line ends it was saved."""
    encoding = encoding_of(data, path)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path} is not text, or is cut short: {error}.") from None
        # Numbers are ASCII in every legacy code page, and different names stay different.
        text = data.decode(legacy_encoding, "backslashreplace")
    return text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


class WriteError(InputError, OSError):
    """The system refused to write a file, as on a full disk. Handlers of either kind of error catch it."""

    @classmethod
    def of(cls, target: Path, cause: OSError) -> "WriteError":
        error = cls(f"Cannot write {target}: {cause.strerror or cause}.")
        error.errno = cause.errno
        return error


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Make the folder of `path` and fail now, not after a long run, if the file cannot be written."""
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        is_no_file = target.exists() and not target.is_file()
    except OSError as error:
        raise WriteError.of(target, error) from None
    if is_no_file:
        raise InputError(f"Cannot write {target}: it is {'a folder' if target.is_dir() else 'not a file'}.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {target}: its folder is read-only.")
    return target


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds.

    If it cannot be written, as on a full disk, an `InputError` names `path` and the cause.
    """
    target = check_writable(path)
    scratch = target.with_name(f".{target.stem}.partial{target.suffix}")
    try:
        try:
            yield scratch
        except RuntimeError:  # PyTorch reports a full disk as one. Writing on shows whether that is why.
            with scratch.open("ab") as file:
                file.write(bytes(2**16))
            raise
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise error if isinstance(error, WriteError) else WriteError.of(target, error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


class RecordFormat(NamedTuple):
    """A JSON file format with a version, so that a later release knows what it is reading."""

    name: str
    version: int

    def marked(self, record: dict[str, Any]) -> dict[str, Any]:
        """`record` in plain JSON types, marked with the format. Code appears as `module:name`."""
        return {"format": self.name, "format_version": self.version, **plain_value(record)}

    def check(self, record: Any, path: str | os.PathLike[str]) -> None:
        """Raise unless `record`, which came from `path`, has this format at this or an earlier version."""
        found = record.get("format_version") if isinstance(record, dict) else None
        if not isinstance(found, int) or record.get("format") != self.name:
            raise InputError(f"{path} is not a {self.name} file.")
        if found > self.version:
            raise InputError(
                f"{path} has format version {found}; this nifgym reads up to {self.version}. Upgrade it."
            )

    def write(self, path: str | os.PathLike[str], record: dict[str, Any]) -> None:
        """Write `record`, replacing the file in one step."""
        text = json.dumps(self.marked(record), allow_nan=False)
        with replacing(path) as scratch:
            scratch.write_text(text + "\n", encoding="utf-8")

    def read(self, path: str | os.PathLike[str]) -> dict[str, Any]:
        """Read what `write` wrote."""
        try:
            record = json.loads(Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        except ValueError as error:
            raise InputError(f"{path} is not valid JSON: {error}.") from None
        self.check(record, path)
        return record
