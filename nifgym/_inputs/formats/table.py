"""The wanted columns of a table, whatever held it, as names and numbers."""

import itertools
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from nifgym._inputs.formats.angles import angle_deg, are_plain
from nifgym._inputs.formats.columns import Columns
from nifgym._inputs.formats.rows import Rows
from nifgym._inputs.input_log import InputLog, listed
from nifgym._support.errors import InputError

_TYPED_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", " ": "", "\u00a0": "", "\u202f": "", "'": "", "\u00b0": ""}
)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?\d{1,3}(?P<group>[.,])\d{3}(?:(?P=group)\d{3})*(?!(?P=group))[.,]\d+")
_FOOTER = re.compile(r"\s*((grand |sub)?totals?|sum|summe|gesamt|average|mean)\s*:?\s*", re.IGNORECASE)
_WHOLE_AS_FLOAT = re.compile(r"(\d+)[.,]0+")
_USUAL_UNIT = re.compile(
    r"[\[(]?(m|met(er|re)s?|(dec(imal)?\.? ?)?deg(rees?)?|dd|°|度|米|"
    r"s|sec(onds?)?|db|utc|agl|m agl)( ?[ne])?[\])]?",
    re.I,
)
_OTHER_UNIT = re.compile(
    r"(^|[\W_])(ft|km|cm|dm|rad|gon|ms|us|ns|min|dbm|a?msl|asl)\W*$|(feet|radians?)\W*$", re.IGNORECASE
)
_LABELS = ("bs", "user", "name", "id", "cell", "feature", "track", "person_id", "date")
_IN_FEET = re.compile(r"(ft|feet)\W*$", re.IGNORECASE)


class Table:
    """`where` names the file or keyword in messages."""

    legacy_encoding: str | None = None

    def __init__(self, where: str, rows: Rows, columns: Columns, log: InputLog) -> None:
        self.where, self._delimiter, self._row_word = where, rows.delimiter, rows.row_word
        self.columns, self.header = columns, [title.strip() for title in rows.header]
        if columns.missing(rows.header):
            raise columns.no_header(where, None, rows.header)
        found = columns.find(rows.header)
        if "point" in found:  # Some exports have an empty column of shapes beside their points.
            found["point"] = [
                max(
                    found["point"],
                    key=lambda place: any(re.search(r"\d", row[place[1]]) for row in rows.cells[:50]),
                )
            ]
        self.titles = {name: self.header[places[0][1]] for name, places in found.items()}
        self.passed_over = {
            name: [self.header[index] for _, index in places[1:]] for name, places in found.items()
        }
        self.tied = {
            name for name, places in found.items() if len(places) > 1 and places[0][0] == places[1][0]
        }
        for name in filter(columns.is_required, sorted(self.tied)):
            raise InputError(
                f"{where}, row {rows.header_number}: {self.titles[name]!r} and {self.passed_over[name][0]!r} "
                f"both mean {name}. Choose by title or number: "
                f"{columns.choice(**{name: found[name][0][1] + 1})}."
            )
        self._lines = rows.numbers
        self._cells = {name: [row[places[0][1]] for row in rows.cells] for name, places in found.items()}
        label = next(filter(str.strip, rows.cells[-1]), "") if len(rows.cells) > 1 else ""
        if _FOOTER.fullmatch(label):
            log.warn(f"{self.at([len(self) - 1])}: {label.strip()!r} was taken for a sum, and left out.")
            self.keep(range(len(self) - 1))
        if len(self):
            self._take_units(log)
        if not len(self):
            raise InputError(f"{where} has a header but no rows.")

    def _take_units(self, log: InputLog) -> None:
        """A row of units may follow the header. A height may be in feet, and nothing else in another unit."""
        units = {name: cells[0].strip() for name, cells in self._cells.items()}
        needed = [unit for name, unit in units.items() if self.columns.is_required(name)]
        is_unit = [
            bool(_USUAL_UNIT.fullmatch(unit) or _OTHER_UNIT.match(unit)) or unit == "-" for unit in needed
        ]
        if any(is_unit) and not re.search(r"\d", "".join(needed)):
            for name, unit in units.items():
                if name == "height" and _IN_FEET.search(unit):
                    self.titles[name] += " (ft)"
                elif name not in _LABELS and unit.strip("-/") and not _USUAL_UNIT.fullmatch(unit):
                    raise self.error(
                        0, f"{name} is in {unit!r}. Convert it to metres, degrees, seconds or dB"
                    )
            log.note(f"{self.at([0])} was taken for a row of units.")
            self.keep(range(1, len(self)))
        for name in [name for name in self.titles if name not in (*_LABELS, "time")]:
            if _OTHER_UNIT.search(self.titles[name]) and not (name == "height" and self.is_in_feet(name)):
                raise InputError(f"{self.where}: convert {self.titles[name]!r} to metres or degrees first.")

    def is_in_feet(self, column: str) -> bool:
        return bool(_IN_FEET.search(self.titles[column]))

    def filled(self, column: str) -> np.ndarray:
        return np.fromiter(map(bool, map(str.strip, self._cells[column])), bool, len(self))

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

    def cell(self, column: str, index: int) -> str:
        return self._cells[column][index]

    def texts(self, column: str) -> list[str]:
        """The column as names. `1.0` is how a spreadsheet or pandas may write the name `1`."""
        names = {cell: unicodedata.normalize("NFC", cell.strip()) for cell in set(self._cells[column])}
        names = {
            cell: whole[1] if (whole := _WHOLE_AS_FLOAT.fullmatch(name)) else name
            for cell, name in names.items()
        }
        return [names[cell] for cell in self._cells[column]]

    def names(self, column: str, as_written: bool = False) -> tuple[list[str], np.ndarray]:
        """The column's distinct names in order of appearance, and each entry's index among them."""
        seen: dict[str, int] = {}
        texts = map(str.strip, self._cells[column]) if as_written else self.texts(column)
        indices = np.array([seen.setdefault(name, len(seen)) for name in texts])
        if "" in seen:
            raise self.error(np.argmax(indices == seen[""]), f"{column} is missing")
        return list(seen), indices

    def degrees(self) -> np.ndarray:
        """The columns `lat` and `lon`, (rows, 2), which may also have minutes, seconds and hemispheres."""
        if are_plain(self._cells["lat"]) and are_plain(self._cells["lon"]):
            return self.numbers("lat", "lon", below_1000=True)
        return np.array(
            [
                (self._angle_deg("lat", index, "NS"), self._angle_deg("lon", index, "EW"))
                for index in range(len(self))
            ]
        )

    def _angle_deg(self, column: str, index: int, hemispheres: str) -> float:
        cell = self._cells[column][index]
        try:
            value = angle_deg(cell, hemispheres)
        except ValueError as cause:
            raise self.error(index, f"{column} is {cell.strip()!r}, {cause}") from None
        if value is None and re.search(r"\d\D*[°'].*\d", cell):
            raise self.error(index, f"{column} is {cell.strip()!r}, not degrees, minutes and seconds")
        value = self._typed_number(column, index, ".") if value is None else value
        if not np.isfinite(value):
            raise self.error(index, f"{column} is {cell.strip()!r}, not a finite number")
        return value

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
