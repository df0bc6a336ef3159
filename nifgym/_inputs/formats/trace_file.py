"""Reading a trace of any kind: a table, one file, or many."""

import functools
import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nifgym._inputs.formats.archive import only_table_in
from nifgym._inputs.formats.array_file import is_zip
from nifgym._inputs.formats.columns import Columns
from nifgym._inputs.formats.csv_text import rows_below
from nifgym._inputs.formats.gpx import GPX_ROOT, read_gpx
from nifgym._inputs.formats.legacy_text import legacy_encoding
from nifgym._inputs.formats.many_traces import joined_samples, trace_files
from nifgym._inputs.formats.ns2 import MOVEMENT, read_ns2
from nifgym._inputs.formats.samples import Samples
from nifgym._inputs.formats.sumo import read_fcd
from nifgym._inputs.formats.table import Table
from nifgym._inputs.formats.table_file import table_of_columns, table_of_file
from nifgym._inputs.formats.trace_checks import checked_samples
from nifgym._inputs.formats.trace_table import TRACE_COLUMNS, csv_tables, samples_of_tables
from nifgym._inputs.input_log import InputLog
from nifgym._support.errors import InputError
from nifgym._support.files import encoding_of, read_bytes
from nifgym._support.streaming import lines_of, pieces_in, pieces_of

_NOT_ASCII = bytes(range(128, 256))
_PLT_START, _PLT_HEADER_LINES = "geolife trajectory", 6
_PLT_TITLES = ["lat", "lon", "", "altitude (feet)", "days since 1899", "date", "time"]


def read_trace(given: str | list[str] | dict[str, Any], columns: Columns, log: InputLog) -> Samples:
    """Sorted by user and time, with no repeats. Degrees are in `lat_lon`."""
    if isinstance(given, dict):
        table = table_of_columns("user_trace", given, columns, log)
        samples = samples_of_tables("user_trace", [table], log)
        return checked_samples(samples._replace(names=[name or "user" for name in samples.names]), log)
    paths = trace_files(given, log)
    start = next(pieces_of(paths[0]), b"")  # A clock may be too coarse to show a change.
    statuses = (path.stat() for path in paths)
    versions = tuple((status.st_ino, status.st_size, status.st_ctime_ns) for status in statuses)
    where = str(Path(given).expanduser()) if isinstance(given, str) else "user_trace"
    asked = json.dumps([columns.chosen, columns.as_asked, columns.keyword, columns.of_other_tables])
    samples, own_log = _read_files(where, tuple(paths), (versions, start), asked)
    log.extend(own_log)
    return samples


@functools.lru_cache(1)  # A benchmark makes many environments of one trace.
def _read_files(where: str, paths: tuple[Path, ...], version: Any, asked: str) -> tuple[Samples, InputLog]:
    log, (chosen, as_asked, keyword, others) = InputLog(), json.loads(asked)
    columns = TRACE_COLUMNS._replace(
        chosen=chosen, as_asked=as_asked, keyword=keyword, of_other_tables=others
    )
    samples = joined_samples(where, paths, functools.partial(_read_file, columns), log)
    return checked_samples(samples, log), log


def _read_file(columns: Columns, path: Path, log: InputLog) -> Samples:
    pieces = pieces_of(path)
    if is_zip(start := next(pieces, b"")):
        if not (member := only_table_in(data := read_bytes(path), path)) or is_zip(member[1]):
            return samples_of_tables(str(path), [table_of_file(path, data, columns, log)], log)
        path, pieces = path / member[0].lstrip("/"), pieces_in(member[1])
        start = next(pieces, b"")
    text = start.decode(encoding_of(start, path), "replace").lstrip("\ufeff \t\r\n").replace("\r", "\n")
    pieces, where = itertools.chain([start], pieces), str(path)
    is_plt = text[: len(_PLT_START)].lower() == _PLT_START
    if not (text.startswith("<") or MOVEMENT.search(text) or is_plt):
        encoding = legacy_encoding(start.rstrip(_NOT_ASCII), path, log)  # A piece may end within a letter.
        return samples_of_tables(
            where, csv_tables(lines_of(path, pieces, encoding), where, columns, log), log
        )
    if columns.chosen:
        raise InputError(f"columns would have no effect, because {path} is no table. Leave it out.")
    if is_plt:
        return samples_of_tables(where, _plt_tables(lines_of(path, pieces), where, log), log)._replace(
            form="Geolife's format"
        )
    if not text.startswith("<"):
        return read_ns2(path, pieces)
    return read_gpx(path, pieces, log) if GPX_ROOT.search(text) else read_fcd(path, pieces)


def _plt_tables(batches: Iterator[list[str]], where: str, log: InputLog) -> Iterator[Table]:
    lines_read = 0
    for batch in batches:
        skipped = max(_PLT_HEADER_LINES - lines_read, 0)
        rows = rows_below("\n".join(batch[skipped:]), where, _PLT_TITLES, lines_read + skipped, ",")
        lines_read += len(batch)
        if rows.cells:
            yield Table(where, rows, TRACE_COLUMNS._replace(chosen={"id": None}), log)
