"""SUMO's floating-car data: its XML, and who is who in its CSV."""

import re
from array import array
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from nifgym._inputs.formats.columns import key_of
from nifgym._inputs.formats.samples import Samples, check_sample_count
from nifgym._inputs.formats.table import Table
from nifgym._inputs.formats.times import clock_seconds
from nifgym._inputs.formats.xml_stream import XMLStream

_KNOWN_TYPE = re.compile("^DEFAULT_|container|ped|person", re.IGNORECASE)


def read_fcd(path: Path, pieces: Iterable[bytes]) -> Samples:
    reader = _Reader(path)
    reader.read(pieces, lambda: check_sample_count(path, len(reader.user)))
    time_s, *xy = np.frombuffer(reader.values).reshape(-1, 3).T
    users = sumo_names(list(reader.users)), np.array(reader.user, np.int64)
    return Samples(str(path), "SUMO's floating-car data", *users, time_s, np.column_stack(xy), None, "sumo")


def sumo_names(users: list[tuple[str, str]]) -> list[str]:
    """From each one's kind and id. A person may have a vehicle's id."""
    taken = {name for kind, name in users if kind != "person"}
    return [f"person {name}" if kind == "person" and name in taken else name for kind, name in users]


def is_sumos(table: Table) -> bool:
    """The second form is that of `--output.column-header plain`."""
    keys = set(map(key_of, table.header))
    return "timesteptime" in keys or {"time", "pos", "lane", "slope"} <= keys


def kinds_in(table: Table, usual: str) -> tuple[list[str], set[str]]:
    """Each row's kind, and the types that may as well be containers.

    SUMO titles all columns after whatever comes first. Only a vehicle has a lane, except in a mesoscopic run.
    """
    if not ("lane" in table and "edge" in table and "type" in table):
        return [usual] * len(table), set()
    kinds, doubtful = [], set()
    for type_id, is_on_foot in zip(
        table.texts("type"), table.filled("edge") & ~table.filled("lane"), strict=True
    ):
        if not is_on_foot or type_id in ("DEFAULT_VEHTYPE", "DEFAULT_BIKETYPE", "DEFAULT_TAXITYPE"):
            kinds.append("vehicle")
        else:
            kinds.append("container" if "container" in type_id.lower() else "person")
            doubtful.add(type_id)
    return kinds, {type_id for type_id in doubtful if not _KNOWN_TYPE.search(type_id)}


class _Reader(XMLStream):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.users: dict[tuple[str, str], int] = {}
        self.user, self.values = array("q"), array("d")
        self._time_s: float | None = None
        self.parser.StartElementHandler = self._open_root

    def _open_root(self, tag: str, attributes: dict[str, str]) -> None:
        if tag != "fcd-export":
            raise self.error(f"it holds <{tag[:40]}>, not the <fcd-export> of SUMO's --fcd-output, nor <gpx>")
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
