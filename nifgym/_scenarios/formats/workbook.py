"""Excel workbooks."""

import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nifgym._scenarios.formats.array_file import check_zip_size
from nifgym._scenarios.formats.rows import HEADER_WITHIN_ROWS, Columns, Rows, as_cell, check_row_count
from nifgym._scenarios.input_log import InputLog
from nifgym._support.errors import InputError


def is_workbook(data: bytes) -> bool:
    try:
        return "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
    except zipfile.BadZipFile:
        return False


def read_workbook(data: bytes, path: Path, columns: Columns, log: InputLog) -> Rows:
    """The first sheet that has the columns. A formula gives the value that was last saved with it."""
    import openpyxl

    check_zip_size(data, path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # About styles and extensions, which are not read.
            sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            found = {sheet.title: rows for sheet in sheets if (rows := _read_sheet(sheet, path, columns))}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(f"{path} is a damaged workbook: {error!r}.") from None
    if not found:
        raise columns.no_header(str(path))
    first, *others = found
    if others:
        log.warn(f"{path}: only the sheet {first!r} was read, though {others[0]!r} has such a table too.")
    return found[first]


def _read_sheet(sheet: Any, path: Path, columns: Columns) -> Rows | None:
    sheet.reset_dimensions()  # Some programs state the size wrongly.
    numbered: Iterator[tuple[int, Any]] = enumerate(sheet.iter_rows(values_only=True), 1)
    for number, values in itertools.islice(numbered, HEADER_WITHIN_ROWS):
        header = list(map(as_cell, values))
        if not columns.missing(header):
            rows = Rows(header, number, [], [])
            break
    else:
        return None
    for number, values in numbered:
        cells = [*map(as_cell, values), *[""] * len(header)][: len(header)]
        check_row_count(path, number)
        if "".join(cells).strip() and cells != header:
            rows.numbers.append(number)
            rows.cells.append(tuple(cells))
    return rows
