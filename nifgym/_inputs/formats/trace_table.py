"""Any table of times and positions, such as a GPS log or SUMO's CSV."""

import copy
import itertools
import re
import sys
from collections.abc import Iterable, Iterator

import numpy as np

from nifgym._inputs.formats.columns import Columns, key_of
from nifgym._inputs.formats.csv_text import read_csv, rows_below
from nifgym._inputs.formats.decimal_marks import DecimalMarks
from nifgym._inputs.formats.likely_id import DEGREE_M, is_one_track, likely_id, repeats
from nifgym._inputs.formats.point_column import POINT_TITLES, points_in
from nifgym._inputs.formats.rows import HEADER_WITHIN_ROWS
from nifgym._inputs.formats.samples import NoPositionsError, Samples, check_sample_count
from nifgym._inputs.formats.sumo import is_sumos, kinds_in, sumo_names
from nifgym._inputs.formats.table import Table
from nifgym._inputs.formats.time_column import TimeColumn
from nifgym._inputs.formats.times import TIME_TITLES
from nifgym._inputs.input_log import InputLog, listed
from nifgym._support.errors import InputError

_OWNER = (
    "(user|ue|vehicle|veh|car|node|agent|track|trajectory|traj|taxi|device|object|ped(estrian)?|gps|"
    "pos(ition)?)"
)
_NODE = "node(id|name)?"  # A simulator's user, but a drive test's station.
_MOST_ROWS_COMPARED = 200_000
_POINTS = ("point", "lat_lon", "lon_lat")
TRACE_COLUMNS = Columns(
    {
        "time": TIME_TITLES,
        "date": "date",
        "id": (f"(?!node){_OWNER}?(id|name)|user|ue|vehicle|agent", _NODE),
        "x": f"{_OWNER}?(x|easting)(pos(ition)?)?m?",
        "y": f"{_OWNER}?(y|northing)(pos(ition)?)?m?",
        "lat": f"{_OWNER}?lat(itude)?(deg)?",
        "lon": f"{_OWNER}?(lon(g(itude)?)?|lng)(deg)?",
        **dict.fromkeys(_POINTS, "(?!)"),
        **{f"person_{name}": f"person{name}" for name in ("id", "x", "y")},
    },
    [
        *(["time", *place] for place in (["x", "y"], ["lat", "lon"], ["person_id", "person_x", "person_y"])),
        *(["time", name] for name in _POINTS),
    ],
    rarer={"point": POINT_TITLES, **{name: f"container{name}" for name in ("id", "x", "y")}},
    decisive=["id"],
)
_OF_SUMO = {name: f"(vehicle|person|container)?{name}" for name in ("lane", "edge", "type")}

_Pairs = np.ndarray | None


def csv_tables(batches: Iterator[list[str]], where: str, columns: Columns, log: InputLog) -> Iterator[Table]:
    """A file's lines as many tables, each with the first one's header and delimiter."""
    lines = list[str]()
    for batch in batches:
        if len(lines := lines + batch) > HEADER_WITHIN_ROWS:
            break
    if not "".join(lines).strip():
        raise NoPositionsError(f"{where} is empty: it has no header row.")
    rows, lines_read = read_csv("\n".join(lines), where, columns), len(lines)
    for batch in itertools.chain([[]], batches):
        if batch:
            rows = rows_below("\n".join(batch), where, rows.header, lines_read, rows.delimiter)
            lines_read += len(batch)
        if rows.cells:
            yield Table(where, rows, columns, log)
            rows = rows._replace(cells=[])


def samples_of_tables(where: str, tables: Iterable[Table], log: InputLog) -> Samples:
    reader = None
    for table in tables:
        reader = reader or _Reader(table, log)
        reader.take(table)
    if reader is None or not reader.places:
        raise NoPositionsError(f"{where} has no row with a position.")
    return reader.samples()


class _Reader:
    """Takes the pieces of one table in turn."""

    def __init__(self, first: Table, log: InputLog) -> None:
        self._first, self._log, self._is_sumos = first, log, is_sumos(first)
        self._has_ids = "id" in first or "person_id" in first
        is_node = re.fullmatch(_NODE, key_of(first.titles.get("id", "")))
        self._may_be_stations = bool(is_node) and "id" not in first.columns.chosen
        self._marks, self._times = DecimalMarks(first.rows.delimiter), TimeColumn(self._is_sumos, log)
        self._users: dict[tuple[str, str], int] = {}
        self._user: list[np.ndarray] = []
        self.places: list[tuple[_Pairs, _Pairs]] = []
        self._rows, self._containers, self._doubtful_types = 0, 0, set[str]()
        self._unread_names: dict[str | int, list[str]] = {}  # Of the first rows, if they have no id.

    def take(self, table: Table) -> None:
        if self._is_sumos:
            columns = table.columns._replace(titles={**table.columns.titles, **_OF_SUMO})
            table = Table(table.where, table.rows, columns, InputLog())
        table.marks, table.is_plain = self._marks, self._is_sumos  # SUMO never groups digits.
        self._rows += len(table)
        check_sample_count(table.where, self._rows)
        for id_column, own, groups in _placed_rows(table):
            kinds = self._kinds(own, id_column)
            if not len(own):
                continue
            if self._may_be_stations and not own.filled("id").all():
                raise self._stations_error("is sometimes empty")
            names, index = (
                own.names(id_column, self._is_sumos) if self._has_ids else ([""], np.zeros(len(own), int))
            )
            keys, key_of_row = np.unique(2 * index + np.equal(kinds, "person"), return_inverse=True)
            users = [("person" if key % 2 else "vehicle", names[key // 2]) for key in keys.tolist()]
            self._user.append(
                np.array([self._users.setdefault(each, len(self._users)) for each in users])[key_of_row]
            )
            self._times.take(own)
            self.places.append(_places_in(own, groups, self._log))
            if not self._has_ids and sum(map(len, self._user[:-1])) < _MOST_ROWS_COMPARED:
                for column, cells in own.unread_cells().items():
                    self._unread_names.setdefault(column, []).extend(map(sys.intern, cells))

    def _kinds(self, table: Table, id_column: str) -> list[str]:
        """Each row's, after the containers have left `table`."""
        usual = "person" if id_column == "person_id" else "vehicle"
        if not self._is_sumos or (
            "id" in table and "person_x" in table
        ):  # The kinds have columns of their own.
            return [usual] * len(table)
        kinds, doubtful = kinds_in(table, usual)
        self._doubtful_types |= doubtful
        self._containers += kinds.count("container")
        table.keep([at for at, kind in enumerate(kinds) if kind != "container"])
        return [kind for kind in kinds if kind != "container"]

    def samples(self) -> Samples:
        first, user = self._first, np.concatenate(self._user)
        self._marks.settle()
        xy, lat_lon = (
            None if any(piece is None for piece in pieces) else np.concatenate(pieces)
            for pieces in zip(*self.places, strict=True)
        )
        if xy is lat_lon is None:
            raise InputError(f"{first.where} has some positions in metres and others in degrees.")
        time_s = self._times.seconds(first, user)
        xy_m = DEGREE_M * np.asarray(lat_lon) if xy is None else xy
        if not self._has_ids:
            self._check_is_one_user(time_s, xy_m)
        elif self._may_be_stations and is_one_track(time_s, xy_m, user):
            raise self._stations_error("changes along a single track")
        first.warn_of_qualifiers(self._log)
        self._tell_what_was_left_out(len(user))
        form = f"the columns {', '.join(map(repr, first.titles.values()))}"
        names, source = sumo_names(list(self._users)), "sumo" if self._is_sumos else "log"
        return Samples._make(
            [first.where, form, names, user, time_s, xy, lat_lon, source, self._has_ids, first.advice]
        )

    def _check_is_one_user(self, time_s: np.ndarray, xy_m: np.ndarray) -> None:
        first, count = self._first, max(map(len, self._unread_names.values()), default=1)
        if "id" in first.columns.chosen:
            return
        candidates = {column: names for column, names in self._unread_names.items() if repeats(names)}
        if (column := likely_id(time_s[:count], xy_m[:count], candidates)) is not None:
            raise InputError(
                f"{first.where} has no column id, but its rows leap about as those of several users do. Pass "
                f"{first.columns.choice(id=column)}. If they are one user's, write None for the id."
            )
        self._log.note(f"{first.where} has no column id, so all its rows are one user's.")

    def _stations_error(self, sign: str) -> InputError:
        first = self._first
        return InputError(
            f"{first.where}: {first.titles['id']!r} {sign}, as a serving station does. Pass "
            f"{first.columns.choice(id=None)}. If it does name the users, write its title for the id."
        )

    def _tell_what_was_left_out(self, positions: int) -> None:
        where = self._first.where
        if self._containers:
            self._log.note(f"{where}: {self._containers:,} rows are of containers, and were left out.")
        if self._doubtful_types:
            self._log.warn(
                f"{where}: rows of the types {listed(sorted(self._doubtful_types))} were taken for users. "
                "SUMO's CSV does not say whether they are containers, but its XML does."
            )
        if self._rows > positions and not self._is_sumos:  # SUMO writes a row for an empty step.
            self._log.note(f"{where}: {self._rows - positions:,} rows have no position, and were left out.")
        if not self._is_sumos and (unread := self._first.about_unread_numbers()):
            self._log.note(f"{where}: a trace gives no heights.{unread}")


def _placed_rows(table: Table) -> Iterator[tuple[str, Table, list[list[str]]]]:
    """The rows that have a position: their column of ids, and the groups of columns that they fill."""
    usual = "person_id" if "person_id" in table and "id" not in table else "id"
    places = [["x", "y"], ["lat", "lon"], *([name] for name in _POINTS)]
    for id_column, groups in [(usual, places), ("person_id", [["person_x", "person_y"]])]:
        groups = [names for names in groups if all(name in table for name in names)]
        filled = [np.any([table.has_value(name) for name in names], axis=0) for names in groups]
        if np.any(filled) and (id_column in table or id_column == "id"):
            own = copy.copy(table)
            own.keep(np.flatnonzero(np.any(filled, axis=0)).tolist())
            yield id_column, own, [names for names, rows in zip(groups, filled, strict=True) if rows.any()]


def _places_in(table: Table, groups: list[list[str]], log: InputLog) -> tuple[_Pairs, _Pairs]:
    """Metres and degrees."""
    if len(groups[0]) == 1:
        return points_in(table, groups[0][0], log)
    xy = None if groups[0] == ["lat", "lon"] else table.numbers(*groups[0])
    lat_lon = table.degrees() if ["lat", "lon"] in groups else None
    return xy, lat_lon
