"""Excel workbooks."""

import io
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nifgym._inputs.formats.array_file import check_zip_size
from nifgym._inputs.formats.columns import Columns, numbered_titles
from nifgym._inputs.formats.rows import HEADER_WITHIN_ROWS, Rows, as_cell, check_row_count, find_header
from nifgym._inputs.input_log import InputLog
from nifgym._support.errors import InputError


def read_workbook(data: bytes, path: Path, columns: Columns, log: InputLog) -> Rows:
    """The first sheet that has the columns, visible ones first. A formula gives its last saved value."""
    import openpyxl

    check_zip_size(data, path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # About styles and extensions, which are not read.
            sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            sheets = sorted(sheets, key=lambda sheet: sheet.sheet_state != "visible")
            headers = {sheet: _header_or_error(sheet, path, columns) for sheet in sheets}
            found = [(sheet, header) for sheet, header in headers.items() if isinstance(header, tuple)]
            if not found:
                raise max(headers.values(), key=lambda error: len(str(error)))  # The most telling one.
            (first, (number, header)), *others = found
            rows = _read_sheet(first, number, header, path, columns)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(f"{path} is a damaged workbook: {error!r}.") from None
    if others:
        log.warn(
            f"{path}: only the sheet {first.title!r} was read, though {others[0][0].title!r} has such a "
            "table too."
        )
    if first.sheet_state != "visible":
        log.warn(f"{path}: the hidden sheet {first.title!r} was read, since no visible one has the columns.")
    return rows


def _numbered_rows(sheet: Any) -> Iterator[tuple[int, list[str], None]]:
    sheet.reset_dimensions()  # Some programs state the size wrongly.
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield number, list(map(as_cell, values)), None


def _header_or_error(sheet: Any, path: Path, columns: Columns) -> Any:
    try:
        return find_header(itertools.islice(_numbered_rows(sheet), HEADER_WITHIN_ROWS), str(path), columns)[
            :2
        ]
    except InputError as error:
        return error


def _read_sheet(sheet: Any, header_number: int, header: list[str], path: Path, columns: Columns) -> Rows:
    if columns.holds_values(header):
        header_number, header = header_number - 1, numbered_titles(len(header))
    rows = Rows(header, header_number, [], [])
    for number, values, _ in itertools.islice(_numbered_rows(sheet), header_number, None):
        cells = [*values, *[""] * len(header)][: len(header)]
        check_row_count(path, number)
        if "".join(cells).strip() and cells != header:
            rows.numbers.append(number)
            rows.cells.append(tuple(cells))
    return rows
