"""The wanted columns of a table, whatever held it, as names and numbers."""

import itertools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nifgym._scenarios.formats.csv_text import read_csv
from nifgym._scenarios.formats.geojson import read_geojson
from nifgym._scenarios.formats.rows import Columns, Rows, as_cell, check_row_count
from nifgym._scenarios.formats.workbook import is_workbook, read_workbook
from nifgym._scenarios.input_log import InputLog, listed
from nifgym._support.errors import InputError
from nifgym._support.files import decoded

_TYPED_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", " ": "", "\u00a0": "", "\u202f": "", "'": "", "\u00b0": ""}
)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?\d{1,3}(?P<group>[.,])\d{3}(?:(?P=group)\d{3})*(?!(?P=group))[.,]\d+")
_FOOTER = re.compile(r"\s*((grand |sub)?totals?|sum|summe|gesamt|average|mean)\s*:?\s*", re.IGNORECASE)
_WHOLE_AS_FLOAT = re.compile(r"(\d+)[.,]0+")


class Table:
    """`where` names the file or keyword in messages."""

    def __init__(self, where: str, rows: Rows, columns: Columns, log: InputLog) -> None:
        self.where, self._delimiter, self._row_word = where, rows.delimiter, rows.row_word
        position: dict[str, int] = {}
        for index, title in enumerate(rows.header):
            name = columns.name_of(title)
            is_repeat = name is not None and position.setdefault(name, index) != index
            if is_repeat and any(name in names for names in columns.required):
                first = rows.header[position[str(name)]]
                raise InputError(
                    f"{where}, row {rows.header_number}: {first!r} and {title!r} both mean {name}."
                )
        self.titles = {name: rows.header[index].strip() for name, index in position.items()}
        self._lines = rows.numbers
        self._cells = {name: [row[index] for row in rows.cells] for name, index in position.items()}
        label = next(filter(str.strip, rows.cells[-1]), "") if len(rows.cells) > 1 else ""
        if _FOOTER.fullmatch(label):
            log.warn(f"{self.at([len(self) - 1])}: {label.strip()!r} was taken for a sum, and left out.")
            self.keep(range(len(self) - 1))
        if not len(self):
            raise InputError(f"{where} has a header but no rows.")

    @classmethod
    def from_file(cls, path: Path, data: bytes, columns: Columns, log: InputLog) -> "Table":
        """A workbook, GeoJSON or delimited text: the content shows which."""
        if is_workbook(data):
            return cls(str(path), read_workbook(data, path, columns, log), columns, log)
        text = decoded(data, path)
        is_geojson = "lat" in columns.titles and re.match(r'\s*\{\s*"', text)
        rows = (
            read_geojson(text, str(path), columns, log) if is_geojson else read_csv(text, str(path), columns)
        )
        return cls(str(path), rows, columns, log)

    @classmethod
    def from_columns(
        cls, keyword: str, given: Mapping[str, Sequence[Any]], columns: Columns, log: InputLog
    ) -> "Table":
        """Lists by title, as from a DataFrame. Rows count from 0."""
        if columns.missing(list(given)):
            raise InputError(f"{keyword} lacks the columns {', '.join(columns.missing(list(given)))}.")
        if len(set(map(len, given.values()))) > 1:
            raise InputError(f"The columns of {keyword} differ in length.")
        cells = list(zip(*(map(as_cell, values) for values in given.values()), strict=True))
        check_row_count(keyword, len(cells))
        return cls(keyword, Rows(list(given), 0, list(range(len(cells))), cells), columns, log)

    def __contains__(self, name: str) -> bool:
        return name in self._cells

    def __len__(self) -> int:
        return len(self._lines)

    def keep(self, indices: Sequence[int]) -> None:
        self._lines = [self._lines[index] for index in indices]
        self._cells = {name: [cells[index] for index in indices] for name, cells in self._cells.items()}

    def line(self, index: int | np.integer) -> int:
        """The row of the file, as an editor counts it, that holds entry `index`."""
        return self._lines[index]

    def at(self, indices: Any) -> str:
        """Where some entries stand, to start a message with."""
        return f"{self.where}, {self._row_word} {listed([self._lines[index] for index in indices])}"

    def error(self, index: int | np.integer, cause: str) -> InputError:
        return InputError(f"{self.at([index])}: {cause}.")

    def texts(self, column: str) -> list[str]:
        """The column as names. `1.0` is how a spreadsheet or pandas may write the name `1`."""
        names = {cell: unicodedata.normalize("NFC", cell.strip()) for cell in set(self._cells[column])}
        names = {
            cell: whole[1] if (whole := _WHOLE_AS_FLOAT.fullmatch(name)) else name
            for cell, name in names.items()
        }
        return [names[cell] for cell in self._cells[column]]

    def names(self, column: str) -> tuple[list[str], np.ndarray]:
        """The column's distinct names in order of appearance, and each entry's index among them."""
        seen: dict[str, int] = {}
        indices = np.array([seen.setdefault(name, len(seen)) for name in self.texts(column)])
        if "" in seen:
            raise self.error(np.argmax(indices == seen[""]), f"{column} is missing")
        return list(seen), indices

    def numbers(self, *columns: str, below_1000: bool = False) -> np.ndarray:
        """The columns as (rows, columns) finite floats. They must agree on the decimal mark.

        `below_1000` says that no mark can separate thousands.
        """
        mark = self._decimal_mark(columns, below_1000)
        return np.column_stack([self._column(column, mark) for column in columns])

    def _decimal_mark(self, columns: Sequence[str], below_1000: bool) -> str:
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
                    is_decimal = below_1000 or (mark == "." and self._delimiter == ",")
                    unsure = _MAYBE_THOUSANDS.fullmatch(text) and not is_decimal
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
