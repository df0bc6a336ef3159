"""Reading a user's file piece by piece, where it may be too large to hold."""

import codecs
import io
from collections.abc import Iterable, Iterator
from pathlib import Path

from nifgym._support.errors import InputError
from nifgym._support.files import encoding_of, unpacking

MAX_STREAMED_BYTES = 4 * 2**30
PIECE_BYTES = 2**20


def pieces_of(path: Path) -> Iterator[bytes]:
    """The file's bytes, unpacked if gzip has compressed it."""
    size = 0
    with unpacking(path) as stream:
        while piece := stream.read(PIECE_BYTES):
            if (size := size + len(piece)) > MAX_STREAMED_BYTES:
                raise InputError(
                    f"{path} is larger than the limit of {MAX_STREAMED_BYTES // 2**30} GiB once "
                    "unpacked. Cut it down to the area or the time that you study."
                )
            yield piece


def pieces_in(data: bytes) -> Iterator[bytes]:
    return (data[start : start + PIECE_BYTES] for start in range(0, len(data), PIECE_BYTES))


def lines_of(path: Path, pieces: Iterable[bytes], legacy_encoding: str | None = None) -> Iterator[list[str]]:
    """The file's lines without their ends, many at a time. Bytes that cannot be decoded stay distinct."""
    pieces = iter(pieces)
    piece, rest = next(pieces, b""), ""
    decoder = codecs.getincrementaldecoder(legacy_encoding or encoding_of(piece, path))("backslashreplace")
    lines = io.IncrementalNewlineDecoder(decoder, translate=True)
    while piece:
        following = next(pieces, b"")
        *whole, rest = (rest + lines.decode(piece, final=not following).replace("\ufeff", "")).split("\n")
        if len(rest) > PIECE_BYTES:
            raise InputError(f"{path} has a line of over {PIECE_BYTES:,} characters.")
        yield whole if following else [*whole, rest.rstrip("\x1a\0")]
        piece = following
