"""NumPy and MATLAB files. No pickle is ever loaded, and the size limit holds for what is unpacked."""

import io
import math
import struct
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from nifgym._support.errors import InputError
from nifgym._support.files import check_size, read_bytes

_MATLAB_HEADER_BYTES, _MATLAB_COMPRESSED = 128, 15


def is_array_file(data: bytes) -> bool:
    if data.startswith(b"PK\x03\x04"):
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
            return _read_matlab(data, path)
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


def _read_matlab(data: bytes, path: Path) -> dict[str, Any]:
    from scipy.io import loadmat
    from scipy.sparse import issparse

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is in MATLAB's format 7.3. Save it again with the option '-v7'.")
    _check_matlab_size(data, path)
    arrays = {name: value for name, value in loadmat(io.BytesIO(data)).items() if not name.startswith("__")}
    sparse = {name: value for name, value in arrays.items() if issparse(value)}
    check_size(path, sum(8 * math.prod(value.shape) for value in sparse.values()), unpacked=True)
    for value in sparse.values():
        value.tocsc().check_format()  # A damaged index would crash the conversion.
    return arrays | {name: value.toarray() for name, value in sparse.items()}


def _check_matlab_size(data: bytes, path: Path) -> None:
    """The format does not declare how large a compressed variable is, so each is unpacked and counted."""
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    position, total = _MATLAB_HEADER_BYTES, 0
    while position + tag.size <= len(data):
        kind, size = tag.unpack_from(data, position)
        position += tag.size + size
        if kind != _MATLAB_COMPRESSED:
            total += size
            continue
        unpacker = zlib.decompressobj()
        for start in range(position - size, min(position, len(data)), 2**14):
            total += len(unpacker.decompress(data[start : min(start + 2**14, position)]))
            check_size(path, total, unpacked=True)
