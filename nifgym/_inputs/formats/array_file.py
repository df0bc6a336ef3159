"""NumPy and MATLAB files. No pickle is ever loaded, and the size limit holds for what is unpacked."""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from nifgym._inputs.formats.matlab import read_matlab
from nifgym._support.errors import InputError
from nifgym._support.files import check_size, read_bytes


def is_zip(start: bytes) -> bool:
    return start.startswith(b"PK\x03\x04")


def is_array_file(data: bytes) -> bool:
    if is_zip(data):
        try:
            return all(name.endswith(".npy") for name in zipfile.ZipFile(io.BytesIO(data)).namelist())
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            return False
    return data.startswith(b"\x93NUMPY") or is_matlab(data)


def is_matlab(data: bytes) -> bool:
    return data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI")


def read_arrays(path: Path, data: bytes | None = None) -> dict[str, Any]:
    """The file's arrays by name. That of an `.npy` file has the empty name."""
    data = read_bytes(path) if data is None else data
    if not is_array_file(data):
        raise InputError(f"{path} is not a NumPy or MATLAB file, or is cut short.")
    try:
        if is_matlab(data):
            return read_matlab(data, path)
        if data.startswith(b"PK"):
            check_zip_size(data, path)
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        return {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except InputError:
        raise
    except Exception as error:  # Both libraries raise many kinds for a damaged file.
        if "allow_pickle" in str(error):
            raise InputError(
                f"{path} holds pickled objects, which nifgym never loads. Save plain arrays."
            ) from None
        raise InputError(f"{path} is damaged: {error!r}.") from None


def check_zip_size(data: bytes, path: Path) -> None:
    """`zipfile` never unpacks more than an entry declares."""
    check_size(path, sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()), True)
