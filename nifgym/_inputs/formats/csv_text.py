"""Delimited text, as people and spreadsheets save it."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from nifgym._inputs.formats.columns import Columns, numbered_titles
from nifgym._inputs.formats.rows import HEADER_WITHIN_ROWS, Rows, check_row_count, find_header
from nifgym._support.errors import InputError

_DELIMITERS = ",;\t| "


def read_csv(text: str, where: str, columns: Columns) -> Rows:
    lines = list(itertools.islice(io.StringIO(text), HEADER_WITHIN_ROWS + 1))
    header_line, header, delimiter = find_header(_ways_to_split(lines, columns), where, columns)
    if columns.holds_values(header):
        header_line, header = header_line - 1, numbered_titles(len(header))
    return rows_below(text[sum(map(len, lines[:header_line])) :], where, header, header_line, delimiter)


def rows_below(text: str, where: str, header: list[str], header_line: int, delimiter: str) -> Rows:
    """The rows in `text`, which follows the file's line `header_line`."""
    rows = Rows(header, header_line, [], [], delimiter)
    reader, width, start = _split(io.StringIO(text), delimiter), len(header), header_line + 1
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


def _ways_to_split(lines: list[str], columns: Columns) -> Iterator[tuple[int, list[str], str]]:
    # Numbered columns have no titles to prove a delimiter, and a comma may be a decimal mark.
    is_numbered = columns.is_numbered
    for number, text in enumerate(lines[:HEADER_WITHIN_ROWS], 1):
        text = text[:100_000].replace("\0", "")
        if is_numbered and text.startswith("#"):
            continue
        delimiters = [mark for mark in ("\t;|, " if is_numbered else _DELIMITERS) if mark in text] or [","]
        if is_numbered:
            below = [line for line in lines[number : number + 3] if line.strip()]
            delimiters = [max(delimiters, key=lambda mark: any(mark in line for line in below))]
        for delimiter in delimiters:
            row: list[str] = next(_split([text.lstrip("#")], delimiter), [])
            # A title such as "Sites by latitude and longitude" is no header, unless numbers follow it.
            if delimiter != " " or _has_a_row_as_wide(lines[number:], len(row), "".join(delimiters)):
                yield number, row, delimiter
        if not is_numbered and delimiters == [" "]:
            yield number, next(_split([text], ","), []), ","


def _has_a_row_as_wide(lines: list[str], width: int, delimiters: str) -> bool:
    following = next((line for line in lines if line.strip()), None)
    if following is None:
        return delimiters == " "
    return any(character.isdigit() for character in following) and len(following.split()) >= width - 1
