"""Reading a trace of any kind, and checking its times and units."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from nifgym._inputs.formats.array_file import is_zip
from nifgym._inputs.formats.columns import Columns
from nifgym._inputs.formats.ns2 import MOVEMENT, read_ns2
from nifgym._inputs.formats.rows import FAR_M
from nifgym._inputs.formats.samples import LATEST_S, Samples
from nifgym._inputs.formats.sumo import read_fcd
from nifgym._inputs.formats.table_file import table_of_columns, table_of_file
from nifgym._inputs.formats.trace_table import TRACE_COLUMNS, csv_tables, samples_of_tables
from nifgym._inputs.input_log import InputLog
from nifgym._support.errors import InputError
from nifgym._support.files import encoding_of, read_bytes
from nifgym._support.streaming import pieces_of

_FASTEST_DEGREES_A_SECOND = 0.005  # That is 550 m/s. In metres, it would be a snail's pace.


def read_trace(given: str | dict[str, Any], columns: Columns, log: InputLog) -> Samples:
    """Sorted by user and time, with no repeats. Degrees are in `lat_lon`."""
    if isinstance(given, dict):
        table = table_of_columns("user_trace", given, columns, log)
        return _checked(samples_of_tables("user_trace", [table]))
    path = Path(given).expanduser()
    start, status = next(pieces_of(path), b""), path.stat()
    version = status.st_ino, status.st_size, status.st_ctime_ns
    samples, own_log = _read_file(path, start, version, tuple(columns.chosen.items()), columns.keyword)
    log.extend(own_log)
    return samples


@functools.lru_cache(1)  # A benchmark makes many environments of one file.
def _read_file(
    path: Path, start: bytes, version: tuple[int, ...], chosen: tuple[tuple[str, Any], ...], keyword: str
) -> tuple[Samples, InputLog]:
    log, columns = InputLog(), TRACE_COLUMNS._replace(chosen=dict(chosen), keyword=keyword)
    if is_zip(start):
        table = table_of_file(path, read_bytes(path), columns, log)
        return _checked(samples_of_tables(str(path), [table])), log
    text = start.decode(encoding_of(start, path), "replace").lstrip("\ufeff \t\r\n").replace("\r", "\n")
    if not (text.startswith("<") or MOVEMENT.search(text)):
        return _checked(samples_of_tables(str(path), csv_tables(path, columns, log))), log
    if chosen:
        raise InputError(f"columns would have no effect, because {path} is no table. Leave it out.")
    return _checked(read_fcd(path) if text.startswith("<") else read_ns2(path)), log


def _picked(samples: Samples, index: np.ndarray) -> Samples:
    arrays = {name: getattr(samples, name) for name in ("user", "time_s", "xy", "lat_lon")}
    return samples._replace(**{name: values[index] for name, values in arrays.items() if values is not None})


def _in_order(samples: Samples) -> Samples:
    """Users by their first time and their name, so that a trace gives the same rows in every format."""
    first_s = np.full(len(samples.names), np.inf)
    np.fmin.at(first_s, samples.user, samples.time_s)
    order = np.lexsort([np.array(samples.names, object), first_s])
    samples = samples._replace(
        names=[samples.names[user] for user in order], user=np.argsort(order)[samples.user]
    )
    return _picked(samples, np.lexsort([samples.time_s, samples.user]))


def _checked(samples: Samples) -> Samples:
    samples = _in_order(samples)
    places = np.asarray(samples.lat_lon if samples.xy is None else samples.xy)

    def refuse(wrong: Any, cause: str) -> None:
        for index in np.flatnonzero(wrong)[:1]:
            who, when = samples.names[samples.user[index]], samples.time_s[index]
            raise InputError(f"{samples.where}: user {who!r} at time {when:.12g} {cause}.")

    refuse(
        ~((abs(places) <= FAR_M).all(axis=1) & (abs(samples.time_s) <= LATEST_S)),
        "has no usable time or position",
    )
    if samples.lat_lon is not None:
        refuse((abs(samples.lat_lon) > (90, 360)).any(axis=1), "is not on the globe. Are lat and lon swapped")
    is_same_user = np.diff(samples.user) == 0
    is_repeat, step = (
        is_same_user & (np.diff(samples.time_s) == 0),
        np.linalg.norm(np.diff(places, axis=0), axis=1),
    )
    refuse(
        is_repeat & (step > 0), "is in two places. Give each user its own id, and each position its own time"
    )
    if not (goes_on := is_same_user & ~is_repeat).any():
        raise InputError(
            f"{samples.where} has no user with positions at two times. Give users at rest as user_positions."
        )
    pace = step[goes_on] / np.diff(samples.time_s)[goes_on]
    samples = _picked(samples, np.append(True, ~is_repeat))
    return _with_degrees_found(samples, pace[pace > 0])


def _with_degrees_found(samples: Samples, pace: np.ndarray) -> Samples:
    """`pace` is how fast the users go while they move, in the units of `xy` a second."""
    xy = samples.xy
    if xy is None or (abs(xy) > 180).any():
        return samples
    if not (
        np.percentile(pace, 90) < _FASTEST_DEGREES_A_SECOND
        if len(pace)
        else 0 < np.ptp(xy, axis=0).max() < 0.5
    ):
        return samples
    if samples.lat_lon is not None:
        return samples._replace(xy=None)
    if not samples.from_sumo or (abs(xy[:, 1]) > 90).any():
        raise InputError(
            f"{samples.where}: positions must be in metres and times in seconds, but then nobody would move "
            "faster than 5 mm/s. If they are degrees, name their columns lat and lon, or say so with "
            "columns=."
        )
    return samples._replace(
        xy=None, lat_lon=xy[:, ::-1], form=f"{samples.form}, with x and y as longitude and latitude"
    )
