"""Reading a table as people and spreadsheets save it."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nifgym._support.errors import InputError
from nifgym._support.files import read_text

MAX_ROWS = 2_000_000

_HEADER_WITHIN_LINES = 200
_DELIMITERS = ",;\t| "
_TYPED_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", " ": "", "\u00a0": "", "\u202f": "", "'": ""})
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?\d{1,3}(?P<group>[.,])\d{3}(?:(?P=group)\d{3})*(?!(?P=group))[.,]\d+")


def _key(title: str) -> str:
    return re.sub(r"[\W_]", "", title.casefold())


def _split(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


class Table:
    """The wanted columns of a CSV file, by name. `columns` gives other titles that each may have."""

    def __init__(self, path: str, columns: Mapping[str, Sequence[str]], optional: Sequence[str] = ()) -> None:
        self.path = path
        stream = io.StringIO(read_text(Path(path).expanduser()))
        titles = {_key(title): name for name, others in columns.items() for title in (name, *others)}
        required = [name for name in columns if name not in optional]
        header_line, self._delimiter, header = self._find_header(stream, titles, required)
        position: dict[str, int] = {}
        for index, title in enumerate(header):
            if (name := titles.get(_key(title))) and position.setdefault(name, index) != index:
                raise self.error_at(header_line, f"{header[position[name]]!r} and {title!r} both mean {name}")
        self._lines, rows = self._read_rows(stream, header_line, header)
        if not rows:
            raise InputError(f"{path} has a header but no rows.")
        self._cells = {name: [row[index] for row in rows] for name, index in position.items()}

    def __contains__(self, name: str) -> bool:
        return name in self._cells

    def error_at(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, row {line}: {cause}.")

    def line(self, index: int | np.integer) -> int:
        """The row of the file, as an editor counts it, that holds entry `index`."""
        return self._lines[index]

    def error(self, index: int | np.integer, cause: str) -> InputError:
        return self.error_at(self.line(index), cause)

    def _find_header(
        self, stream: io.StringIO, titles: dict[str, str], required: list[str]
    ) -> tuple[int, str, list[str]]:
        nearest_line, least_missing = 0, required
        for line, text in enumerate(itertools.islice(stream, _HEADER_WITHIN_LINES), 1):
            for delimiter in _DELIMITERS:
                header: list[str] = next(
                    _split([text[:100_000].replace("\0", "").lstrip("#")], delimiter), []
                )
                found = {titles.get(_key(title)) for title in header}
                missing = [name for name in required if name not in found]
                if not missing:
                    return line, delimiter, header
                if len(missing) < len(least_missing):
                    nearest_line, least_missing = line, missing
        if not nearest_line:
            raise InputError(f"{self.path} has no header row with the columns {', '.join(required)}.")
        hint = "; a path loss must be negated into a gain" * ("path_gain_db" in least_missing)
        raise self.error_at(nearest_line, f"the header lacks {', '.join(least_missing)}{hint}")

    def _read_rows(
        self, stream: io.StringIO, header_line: int, header: list[str]
    ) -> tuple[list[int], list[tuple[str, ...]]]:
        reader, width, lines, rows = _split(stream, self._delimiter), len(header), [], []
        titled = max(index for index, title in enumerate(header) if title.strip()) + 1
        start = header_line + 1
        try:
            for row in reader:
                line, start = start, header_line + reader.line_num + 1
                if start - line > 1 and any(cell.count(self._delimiter) >= titled - 1 for cell in row):
                    raise self.error_at(line, "a quotation mark is not closed")
                if len(row) != width or not row[0] or row[0].isspace() or width > titled:
                    if not "".join(row).strip() or (len(row) < titled and row[0].startswith("#")):
                        continue
                    if "".join(row[titled:]).strip():
                        hint = "; decimal commas need quotes or semicolons" * (self._delimiter == ",")
                        raise self.error_at(line, f"it has {len(row)} values for {titled} columns{hint}")
                    row += [""] * (width - len(row))
                if row != header:  # Joined files repeat their header.
                    lines.append(line)
                    rows.append(tuple(row))  # The garbage collector stops tracking tuples of text.
                    if len(rows) > MAX_ROWS:
                        raise InputError(f"{self.path} has more rows than the limit of {MAX_ROWS:,}.")
        except csv.Error as error:
            raise self.error_at(start, f"{error}; perhaps a quotation mark is not closed") from None
        return lines, rows

    def names(self, column: str) -> tuple[list[str], np.ndarray]:
        """The column's distinct names in order of appearance, and each entry's index among them."""
        seen: dict[str, int] = {}
        names = (unicodedata.normalize("NFC", cell.strip()) for cell in self._cells[column])
        indices = np.array([seen.setdefault(name, len(seen)) for name in names])
        if "" in seen:
            raise self.error(np.argmax(indices == seen[""]), f"{column} is missing")
        return list(seen), indices

    def numbers(self, *columns: str) -> np.ndarray:
        """The columns as (rows, columns) finite floats. They must agree on the decimal mark."""
        mark = self._decimal_mark(columns)
        return np.column_stack([self._column(column, mark) for column in columns])

    def _decimal_mark(self, columns: Sequence[str]) -> str:
        """The mark that some value proves by a form that cannot be a group of thousands."""
        proof: dict[str, tuple[int, str]] = {}
        doubt: dict[str, tuple[int, str]] = {}
        for column, mark in itertools.product(columns, ".,"):
            if mark in proof or mark not in "".join(self._cells[column]):
                continue
            for index, cell in enumerate(self._cells[column]):
                text = cell.strip().translate(_TYPED_SIGNS)
                if (
                    mark in text
                    and text.rfind(mark) > text.rfind(",."[mark == ","])
                    and text.count(mark) == 1
                ):
                    unsure = _MAYBE_THOUSANDS.fullmatch(text) and not (mark == "." and self._delimiter == ",")
                    (doubt if unsure else proof).setdefault(mark, (index, f"{column} is {cell.strip()!r}"))
                    if not unsure:
                        break
        if len(proof) == 2:
            (first, _), (index, what) = sorted(proof.values())
            raise self.error(index, f"{what}, but row {self.line(first)} has the other decimal mark")
        for mark, (index, what) in doubt.items():
            if mark not in proof and (proof or mark == "," or self._delimiter == ";"):
                raise self.error(
                    index, f"{what}, where {mark!r} may mark decimals or thousands; write it plainly"
                )
        return "," if "," in proof else "."

    def _column(self, column: str, mark: str) -> np.ndarray:
        cells = self._cells[column]
        try:
            plain = cells if mark == "." else (cell.replace(".", "?").replace(",", ".") for cell in cells)
            values = np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            values = np.array([self._typed_number(column, index, mark) for index in range(len(cells))])
        if not np.isfinite(values).all():
            index = np.argmin(np.isfinite(values))
            raise self.error(index, f"{column} is {cells[index].strip()!r}, not a finite number")
        return values

    def _typed_number(self, column: str, index: int, mark: str) -> float:
        cell = self._cells[column][index].strip()
        text, other = cell.translate(_TYPED_SIGNS), ",."[mark == ","]
        if _GROUPED.fullmatch(text) and text.rfind(mark) > text.rfind(other):
            text = text.replace(other, "")
        try:
            if re.search(r"\d[\s']+(?!\d{3}(?!\d))\d", cell):  # Two numbers, not one with grouped digits.
                raise ValueError
            return float(text.replace(other, "?").replace(mark, "."))
        except ValueError:
            raise self.error(
                index, f"{column} is {cell!r}, not a number" if cell else f"{column} is missing"
            ) from None
