"""MATLAB files up to version 7, checked before SciPy reads them."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nifgym._support.errors import InputError
from nifgym._support.files import check_size

_HEADER_BYTES, _MATRIX, _COMPRESSED = 128, 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINER_CLASSES, _SPARSE_CLASS, _OPAQUE_CLASSES, _COMPLEX_FLAG = (1, 2, 3), 5, (16, 17), 0x800


def read_matlab(data: bytes, path: Path) -> dict[str, Any]:
    from scipy.io import loadmat
    from scipy.sparse import issparse

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is in MATLAB's format 7.3. Save it again with the option '-v7'.")
    _check_variables(data, path)
    arrays = {name: value for name, value in loadmat(io.BytesIO(data)).items() if not name.startswith("__")}
    sparse = {name: value for name, value in arrays.items() if issparse(value)}
    check_size(path, sum(8 * math.prod(value.shape) for value in sparse.values()), unpacked=True)
    for value in sparse.values():
        value.tocsc().check_format()  # A damaged index would crash the conversion.
    return arrays | {name: value.toarray() for name, value in sparse.items()}


def _check_variables(data: bytes, path: Path) -> None:
    """The format does not declare how large a compressed variable is, so each is unpacked and counted."""
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    position, total = _HEADER_BYTES, 0
    while position + tag.size <= len(data):
        kind, size = tag.unpack_from(data, position)
        position += tag.size + size
        if kind != _COMPRESSED:
            total += size
            _check_matrix(memoryview(data)[position - size : position], tag)
            continue
        unpacker = zlib.decompressobj()
        for start in range(position - size, min(position, len(data)), 2**14):
            total += len(unpacker.decompress(data[start : min(start + 2**14, position)]))
            check_size(path, total, unpacked=True)


def _check_matrix(content: memoryview, tag: struct.Struct) -> None:
    """SciPy crashes the interpreter on a wrong type. A compressed variable has a checksum instead."""
    if not (parts := list(_elements(content, tag))):
        return
    flags, _ = tag.unpack(parts[0][1])
    if (array_class := flags & 0xFF) in _OPAQUE_CLASSES:
        return
    numbers = sum(kind in _NUMBER_TYPES for kind, _ in parts)
    if array_class in _CONTAINER_CLASSES:
        for kind, inner in parts:
            if kind == _MATRIX:
                _check_matrix(inner, tag)
    elif (
        not numbers == len(parts) == (6 if array_class == _SPARSE_CLASS else 4) + bool(flags & _COMPLEX_FLAG)
    ):
        raise ValueError("an array has the wrong parts")


def _elements(content: memoryview, tag: struct.Struct) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(content):
        kind, size = tag.unpack_from(content, position)
        kind, size = (kind & 0xFFFF, 0) if kind >> 16 else (kind, size)  # A small one lies within its tag.
        yield kind, content[position + tag.size : position + tag.size + size]
        position += tag.size + size + -size % 8
