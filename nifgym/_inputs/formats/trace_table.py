"""Any table of times, users and positions, such as SUMO's CSV."""

import copy
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from nifgym._inputs.formats.columns import Columns, key_of, numbered_titles
from nifgym._inputs.formats.csv_text import read_csv
from nifgym._inputs.formats.rows import HEADER_WITHIN_ROWS
from nifgym._inputs.formats.samples import LATEST_S, Samples, check_sample_count, clock_seconds
from nifgym._inputs.formats.sumo import SUMO_GAP_INTERVALS, sumo_names
from nifgym._inputs.formats.table import Table
from nifgym._inputs.input_log import InputLog
from nifgym._support.errors import InputError
from nifgym._support.streaming import lines_of

_OWNER = (
    "(user|ue|vehicle|veh|car|node|agent|track|trajectory|traj|taxi|device|object|ped(estrian)?|gps|"
    "pos(ition)?)"
)
_UNITS_S = {"ms": 1e-3, "us": 1e-6, "\u03bcs": 1e-6, "ns": 1e-9, "min": 60.0}
_TIME = "(t|(sim(ulation)?|unix|epoch|date|gps|timestep)?time(stamp|step)?|seconds)"
TRACE_COLUMNS = Columns(
    {
        "time": f"{_TIME}(s|secs?|seconds|utc|{'|'.join(_UNITS_S)})?",
        "date": "date",
        "id": f"{_OWNER}?(id|name)|user|ue|vehicle|node|agent",
        "x": f"{_OWNER}?(x|easting)(pos(ition)?)?m?",
        "y": f"{_OWNER}?(y|northing)(pos(ition)?)?m?",
        "lat": f"{_OWNER}?lat(itude)?(deg)?",
        "lon": f"{_OWNER}?(lon(g(itude)?)?|lng)(deg)?",
        **{f"person_{name}": f"person{name}" for name in ("id", "x", "y")},
    },
    [
        ["time", "id", "x", "y"],
        ["time", "id", "lat", "lon"],
        ["time", "person_id", "person_x", "person_y"],
        ["time", "person_id", "x", "y"],
        ["time", "person_id", "lat", "lon"],
    ],
)
_GAP_INTERVALS = 3.0
_DAY_S, _EARLIEST_EPOCH_S = 86_400, 1e8


def csv_tables(path: Path, columns: Columns, log: InputLog) -> Iterator[Table]:
    """The file as many tables, each with the first one's header."""
    batches, lines = lines_of(path), list[str]()
    for batch in batches:
        if len(lines := lines + batch) > HEADER_WITHIN_ROWS:
            break
    rows = read_csv("\n".join(lines), str(path), columns)
    has_header, lines_read = rows.header != numbered_titles(len(rows.header)), len(lines)
    header = (
        lines[rows.header_number - 1]
        if has_header
        else rows.delimiter.join(f'"{title}"' for title in rows.header)
    )
    for batch in itertools.chain([[]], batches):
        if batch:
            rows = read_csv("\n".join([header, *batch]), str(path), columns, lines_read - 1)
            lines_read += len(batch)
        if rows.cells:
            yield Table(str(path), rows, columns, log)
            rows = rows._replace(cells=[])


def samples_of_tables(where: str, tables: Iterable[Table]) -> Samples:
    users: dict[tuple[str, str], int] = {}
    parts, count, dates = [], 0, set[str]()
    for table in tables:
        from_sumo = table.titles["time"].lower() == "timestep_time"
        for kind, own, pairs in _by_kind(table):
            names, index = own.names("person_id" if kind == "person" else "id", as_written=from_sumo)
            user = np.array([users.setdefault((kind, name), len(users)) for name in names])[index]
            places = (pair and (own.degrees() if pair[0] == "lat" else own.numbers(*pair)) for pair in pairs)
            has_clock = ":" in own.cell("time", 0)
            parts.append((user, _clock_times_s(own, from_sumo) if has_clock else _times_s(own), *places))
            dates.update(own.texts("date") if "date" in own else ())
            check_sample_count(where, count := count + len(own))
    if not parts:
        raise InputError(f"{where} has no row with a position.")
    columns = [
        None if any(part is None for part in column) else np.concatenate(column)
        for column in zip(*parts, strict=True)
    ]
    if columns[2] is columns[3] is None:
        raise InputError(f"{where} has some positions in metres and others in degrees.")
    _check_days(where, table, columns[0], columns[1], dates, has_clock)
    form = f"the columns {', '.join(map(repr, table.titles.values()))}"
    gap_intervals = SUMO_GAP_INTERVALS if from_sumo else _GAP_INTERVALS
    return Samples._make([where, form, sumo_names(list(users)), *columns, gap_intervals, from_sumo])


def _check_days(where: str, table: Table, user: Any, time_s: Any, dates: set[str], has_clock: bool) -> None:
    if not has_clock and len(dates) > 1 and time_s.max() < _EARLIEST_EPOCH_S:
        raise InputError(
            f"{where} has several dates beside times in seconds, which may or may not start anew each day. "
            f"Give the times as a clock or, if they run on, pass {table.columns.choice(date=None)}."
        )
    if has_clock and time_s.max() < _DAY_S:
        order = np.argsort(user, kind="stable")
        if (np.diff(time_s[order])[np.diff(user[order]) == 0] < -_DAY_S / 2).any():
            raise InputError(f"{where} has a clock that passes midnight. Add a column date.")


def _by_kind(table: Table) -> Iterator[tuple[str, Table, list[tuple[str, str] | None]]]:
    """The rows of each kind of user, and their columns in metres and in degrees. SUMO has empty rows too."""
    kinds = [("user" if "id" in table else "person", [("x", "y"), ("lat", "lon")])]
    for kind, pairs in [*kinds, ("person", [("person_x", "person_y"), ("", "")])]:
        filled = {
            pair: table.filled(pair[0]) | table.filled(pair[1])
            for pair in pairs
            if pair[0] in table and pair[1] in table
        }
        filled = {pair: rows for pair, rows in filled.items() if rows.any()}
        if filled and ("person_id" if kind == "person" else "id") in table:
            own = copy.copy(table)
            own.keep(np.flatnonzero(np.any(list(filled.values()), axis=0)).tolist())
            yield kind, own, [pair if pair in filled else None for pair in pairs]


def _times_s(table: Table) -> np.ndarray:
    title, units = table.titles["time"].casefold(), f"(?P<unit>{'|'.join(_UNITS_S)})"
    unit = re.fullmatch(_TIME + units, key_of(title)) or re.search(rf"(^|[\W_]){units}\W*$", title)
    times_s = table.numbers("time")[:, 0] * (_UNITS_S[unit["unit"]] if unit else 1.0)
    if abs(times_s).max() > LATEST_S:
        cause = "the time is too large for seconds. Name its column time_ms, time_us or time_ns"
        raise table.error(abs(times_s).argmax(), cause)
    return times_s


def _clock_times_s(table: Table, from_sumo: bool) -> np.ndarray:
    texts, seconds = table.texts("time"), {}
    if "date" in table:
        texts = [
            text if "-" in text else f"{date[:10]} {text}"
            for date, text in zip(table.texts("date"), texts, strict=True)
        ]
    for text in dict.fromkeys(texts):
        try:
            if not from_sumo and re.fullmatch(r"(\d+:){3}.*", text):  # SUMO's days, or perhaps hundredths.
                raise ValueError
            seconds[text] = clock_seconds(text)
        except ValueError:
            cause = (
                f"the time {text!r} is not seconds, hours:minutes:seconds, or a date like 2024-01-31 08:00:00"
            )
            raise table.error(texts.index(text), cause) from None
    return np.array([seconds[text] for text in texts])
