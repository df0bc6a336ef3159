"""SUMO's floating-car data as XML."""

from array import array
from pathlib import Path
from xml.parsers import expat

import numpy as np

from nifgym._inputs.formats.samples import Samples, check_sample_count, clock_seconds
from nifgym._support.errors import InputError
from nifgym._support.streaming import PIECE_BYTES, pieces_of

SUMO_GAP_INTERVALS = 1.5  # SUMO lists everyone in each step, so one missed step is an absence.
_MOST_BYTES_WITHOUT_A_TAG = 8 * PIECE_BYTES


def read_fcd(path: Path) -> Samples:
    reader, fed = _Reader(path), 0
    try:
        for piece in pieces_of(path):
            reader.parser.Parse(piece, False)
            if (fed := fed + len(piece)) - reader.parser.CurrentByteIndex > _MOST_BYTES_WITHOUT_A_TAG:
                raise reader.error("a tag or a comment does not end")
            check_sample_count(path, len(reader.user))
        reader.parser.Parse(b"", True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:  # The last two are for its encoding.
        raise InputError(f"{path} is not valid XML, or is cut short: {error}.") from None
    time_s, *xy = np.frombuffer(reader.values).reshape(-1, 3).T
    users = sumo_names(list(reader.users)), np.array(reader.user, np.int64)
    form = "SUMO's floating-car data"
    return Samples(str(path), form, *users, time_s, np.column_stack(xy), None, SUMO_GAP_INTERVALS, True)


def sumo_names(users: list[tuple[str, str]]) -> list[str]:
    """From each one's kind and id. A person may have a vehicle's id."""
    taken = {name for kind, name in users if kind != "person"}
    return [f"person {name}" if kind == "person" and name in taken else name for kind, name in users]


class _Reader:
    def __init__(self, path: Path) -> None:
        self.users: dict[tuple[str, str], int] = {}
        self.user, self.values = array("q"), array("d")
        self._path = path
        self._time_s: float | None = None
        self.parser = expat.ParserCreate()
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype
        self.parser.StartElementHandler = self._open_root

    def error(self, cause: str) -> InputError:
        return InputError(f"{self._path}, line {self.parser.CurrentLineNumber}: {cause}.")

    def _refuse_doctype(self, *_: object) -> None:
        raise self.error("it has a DOCTYPE, whose entities are never expanded. Delete that declaration")

    def _open_root(self, tag: str, attributes: dict[str, str]) -> None:
        if tag != "fcd-export":
            raise self.error(f"it holds <{tag[:40]}>, not the <fcd-export> of SUMO's --fcd-output")
        self.parser.StartElementHandler = self._open

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        try:
            if tag == "timestep":
                time = attributes["time"]
                self._time_s = clock_seconds(time) if ":" in time else float(time)
            elif tag in ("vehicle", "person"):
                if self._time_s is None:
                    raise KeyError("<timestep> around it")
                self.values.extend((self._time_s, float(attributes["x"]), float(attributes["y"])))
                self.user.append(self.users.setdefault((tag, attributes["id"]), len(self.users)))
        except KeyError as missing:
            raise self.error(f"<{tag}> has no {missing.args[0]}") from None
        except ValueError:
            raise self.error(f"<{tag}> has a time or a position that is not a number") from None
