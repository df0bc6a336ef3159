"""Reading XML piece by piece, with no entities and in bounded memory."""

from collections.abc import Callable, Iterable
from pathlib import Path
from xml.parsers import expat

from nifgym._support.errors import InputError
from nifgym._support.streaming import PIECE_BYTES

_MOST_BYTES_WITHOUT_A_TAG = 8 * PIECE_BYTES


class XMLStream:
    """Set the handlers of its `parser`, and then call `read`."""

    def __init__(self, path: Path) -> None:
        self.path, self.parser = path, expat.ParserCreate()
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.parser.CurrentLineNumber}: {cause}.")

    def _refuse_doctype(self, *_: object) -> None:
        raise self.error("it has a DOCTYPE, whose entities are never expanded. Delete that declaration")

    def read(self, pieces: Iterable[bytes], after_each: Callable[[], None]) -> None:
        fed = 0
        try:
            for piece in pieces:
                self.parser.Parse(piece, False)
                if (fed := fed + len(piece)) - self.parser.CurrentByteIndex > _MOST_BYTES_WITHOUT_A_TAG:
                    raise self.error("a tag or a comment does not end")
                after_each()
            self.parser.Parse(b"", True)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:  # The last two are for its encoding.
            raise InputError(f"{self.path} is not valid XML, or is cut short: {error}.") from None
