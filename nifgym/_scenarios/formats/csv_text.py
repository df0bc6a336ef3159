"""Delimited text, as people and spreadsheets save it."""

import csv
import io
import itertools
from collections.abc import Iterable
from typing import Any

from nifgym._scenarios.formats.rows import HEADER_WITHIN_ROWS, Columns, Rows, check_row_count
from nifgym._support.errors import InputError

_DELIMITERS = ",;\t| "


def read_csv(text: str, where: str, columns: Columns, earlier_lines: int = 0) -> Rows:
    """`earlier_lines` is the number of the file's lines that come before `text`."""
    stream = io.StringIO(text)
    header_line, delimiter, header = _find_header(stream, where, columns)
    header_line += earlier_lines
    rows = Rows(header, header_line, [], [], delimiter)
    reader, width, start = _split(stream, delimiter), len(header), header_line + 1
    titled = max(index for index, title in enumerate(header) if title.strip()) + 1
    try:
        for row in reader:
            line, start = start, header_line + reader.line_num + 1
            if start - line > 1 and any(cell.count(delimiter) >= titled - 1 for cell in row):
                raise InputError(f"{where}, row {line}: a quotation mark is not closed.")
            if len(row) != width or not row[0] or row[0].isspace() or width > titled:
                if not "".join(row).strip() or (len(row) < titled and row[0].startswith("#")):
                    continue
                if "".join(row[titled:]).strip():
                    hint = "; decimal commas need quotes or semicolons" * (delimiter == ",")
                    raise InputError(
                        f"{where}, row {line}: it has {len(row)} values for {titled} columns{hint}."
                    )
                row += [""] * (width - len(row))
            if row != header:  # Joined files repeat their header.
                rows.numbers.append(line)
                rows.cells.append(tuple(row))  # The garbage collector stops tracking tuples of text.
                check_row_count(where, len(rows.cells))
    except csv.Error as error:
        raise InputError(f"{where}, row {start}: {error}; perhaps a quotation mark is not closed.") from None
    return rows


def _split(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _find_header(stream: io.StringIO, where: str, columns: Columns) -> tuple[int, str, list[str]]:
    nearest_line, least_missing = 0, columns.missing([])
    for line, text in enumerate(itertools.islice(stream, HEADER_WITHIN_ROWS), 1):
        for delimiter in _DELIMITERS:
            header: list[str] = next(_split([text[:100_000].replace("\0", "").lstrip("#")], delimiter), [])
            missing = columns.missing(header)
            # A title such as "Sites by latitude and longitude" is no header, unless numbers follow it.
            if not missing and (delimiter != " " or _has_a_row_as_wide(stream, len(header))):
                return line, delimiter, header
            if missing and len(missing) < len(least_missing):
                nearest_line, least_missing = line, missing
    raise columns.no_header(where, nearest_line, least_missing)


def _has_a_row_as_wide(stream: io.StringIO, width: int) -> bool:
    position = stream.tell()
    following = next((line for line in stream if line.strip()), "0")
    stream.seek(position)
    return any(character.isdigit() for character in following) and len(following.split()) >= width - 1
