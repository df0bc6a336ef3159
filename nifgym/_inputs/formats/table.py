"""The wanted columns of a table, whatever held it, as names and numbers."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from nifgym._inputs.formats.advice import advice_for
from nifgym._inputs.formats.angles import angle_deg, are_plain
from nifgym._inputs.formats.columns import Columns, title_or_number
from nifgym._inputs.formats.decimal_marks import TYPED_SIGNS, DecimalMarks
from nifgym._inputs.formats.rows import Rows
from nifgym._inputs.input_log import InputLog, listed
from nifgym._support.errors import InputError

_GROUPED = re.compile(r"[+-]?\d{1,3}(?P<group>[.,])\d{3}(?:(?P=group)\d{3})*(?!(?P=group))[.,]\d+")
_FOOTER = re.compile(r"\s*((grand |sub)?totals?|sum|summe|gesamt|average|mean)\s*:?\s*", re.IGNORECASE)
_WHOLE_AS_FLOAT = re.compile(r"(\d+)[.,]0+")
_USUAL_UNIT = re.compile(
    r"[\[(]?(m|met(er|re)s?|(dec(imal)?\.? ?)?deg(rees?)?|dd|°|度|米|"
    r"s|sec(onds?)?|db|utc|agl|m agl)( ?[ne])?[\])]?",
    re.I,
)
_OTHER_UNIT = re.compile(
    r"(^|[\W_])(ft|km|cm|dm|mm|mi|yd|rad|gon|ms|us|ns|min|dbm|a?msl|asl)\W*$|"
    r"(feet|foot|miles?|yards?|inch(es)?|(kilo|centi|milli)met(er|re)s?|radians?)\W*$",
    re.IGNORECASE,
)
_LABELS = (
    "bs",
    "user",
    "name",
    "id",
    "cell",
    "feature",
    "track",
    "person_id",
    "date",
    "lane",
    "edge",
    "type",
)
_IN_FEET = re.compile(r"(ft|feet|foot)\W*$", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,2})?", re.IGNORECASE)
_BLANK = re.compile(r"\s*(-?nan|<?n/?a>?|null|none|-+|-inf(inity)?)?\s*", re.IGNORECASE)
_QUALIFIER = re.compile(r"(lat|lon)[a-z]*[\W_]*(dir|hemi)[a-z]*|.*height[\W_]*(units?|type)", re.IGNORECASE)
_HEMISPHERE = re.compile(r"n\W?s|e\W?w|.*(lat|lon).*|hemi.*|\d+", re.IGNORECASE)
_NEGATIVE_SIDES = {"s", "w", "south", "west"}
_ROWS_LOOKED_AT, _MOST_COLUMNS = 1000, 200


def is_in_metres_or_feet(title: str) -> bool:
    """As far as a length's title says."""
    return bool(_IN_FEET.search(title) or not _OTHER_UNIT.search(title))


class Table:
    """`where` names the file or keyword in messages."""

    legacy_encoding: str | None = None
    marks: DecimalMarks | None = None
    """Set this for the pieces of one file, and settle it after the last."""
    is_plain = False
    """True if a program wrote it that never groups digits."""

    def __init__(self, where: str, rows: Rows, columns: Columns, log: InputLog) -> None:
        self.where, self.rows = where, rows
        self.columns, self.header = columns, [title.strip() for title in rows.header]
        if columns.missing(rows.header):
            raise columns.no_header(where, None, rows.header, advice_for(columns, rows.header, rows.cells))
        found = columns.find(rows.header)
        if "point" in found:  # Some exports have an empty column of shapes beside their points.
            found["point"] = [
                max(
                    found["point"],
                    key=lambda place: any(re.search(r"\d", row[place[1]]) for row in rows.cells[:50]),
                )
            ]
        self._places = {name: places[0][1] for name, places in found.items()}
        self.titles = {name: self.header[places[0][1]] for name, places in found.items()}
        self.passed_over = {
            name: [self.header[index] for _, index in places[1:]] for name, places in found.items()
        }
        self.tied = {
            name for name, places in found.items() if len(places) > 1 and places[0][0] == places[1][0]
        }
        for name in (
            name for name in sorted(self.tied) if columns.is_required(name) or name in columns.decisive
        ):
            raise InputError(
                f"{where}, row {rows.header_number}: {self.titles[name]!r} and {self.passed_over[name][0]!r} "
                f"both mean {name}. {self.advice()}"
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

    def advice(self, without: str | None = None) -> str:
        """How to read this table with `columns=`, leaving out the column with the title `without`."""
        return advice_for(self.columns, self.header, self.rows.cells, without)

    def number_of(self, column: str) -> int:
        return self._places[column] + 1

    def choice_of(self, column: str) -> str | int:
        """How `columns=` can name it."""
        return title_or_number(self.header, self._places[column])

    def unread_cells(self, most_rows: int | None = None) -> dict[str | int, list[str]]:
        """The columns that are not read, by their titles or numbers."""
        lines, places = self._lines[:most_rows], self._places.values()
        rows = [self.rows.cells[index] for index in np.searchsorted(self.rows.numbers, lines)]
        unread = [place for place in range(min(len(self.header), _MOST_COLUMNS)) if place not in places]
        return {title_or_number(self.header, place): [row[place].strip() for row in rows] for place in unread}

    def unread_numbers(self) -> dict[str | int, np.ndarray]:
        """Those of them whose first rows mostly hold numbers, with those numbers."""
        found = {}
        for column, cells in self.unread_cells(_ROWS_LOOKED_AT).items():
            numbers = [float(cell.replace(",", ".")) for cell in cells if _NUMBER.fullmatch(cell)]
            if 2 * len(numbers) > sum(map(bool, cells)):
                found[column] = np.array(numbers)
        return found

    def about_unread_numbers(self) -> str:
        """A sentence for wherever a default stands in for a column, with a space in front; or nothing."""
        columns = [
            repr(each) if isinstance(each, str) else f"column {each}" for each in self.unread_numbers()
        ]
        return f" These numeric columns were not read: {listed(columns, 20)}." * bool(columns)

    def warn_of_qualifiers(self, log: InputLog) -> None:
        """Of columns that give the hemisphere or the unit of another."""
        for column, cells in self.unread_cells(_ROWS_LOOKED_AT).items():
            title, values = str(column), {cell.casefold() for cell in cells}
            turns_signs = "lat" in self and _HEMISPHERE.fullmatch(title) and values & _NEGATIVE_SIDES
            is_in_feet = "height" in self and not self.is_in_feet("height") and values & {"ft", "feet"}
            if turns_signs or is_in_feet or _QUALIFIER.fullmatch(title):
                log.warn(
                    f"{self.where}: {column!r} was not read. South and west must be negative, and heights "
                    "above the ground and in metres."
                )

    def has_value(self, column: str) -> np.ndarray:
        """Which rows have more there than a blank, or a word for a missing number."""
        blanks = {
            cell for cell in set(self._cells[column]) if not cell[-1:].isdigit() and _BLANK.fullmatch(cell)
        }
        return np.fromiter((cell not in blanks for cell in self._cells[column]), bool, len(self))

    def is_in_feet(self, column: str) -> bool:
        return any(map(_IN_FEET.search, (self.titles[column], self.columns.as_asked.get(column, ""))))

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
        return f"{self.where}, {self.rows.row_word} {listed([self._lines[index] for index in indices])}"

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
        value = self._typed_number(column, index, ".", True) if value is None else value
        if not np.isfinite(value):
            raise self.error(index, f"{column} is {cell.strip()!r}, not a finite number")
        return value

    def numbers(self, *columns: str, below_1000: bool = False) -> np.ndarray:
        """The columns as (rows, columns) finite floats. They must agree on the decimal mark.

        `below_1000` says that no mark can separate thousands.
        """
        marks, cells = (
            self.marks or DecimalMarks(self.rows.delimiter),
            {name: self._cells[name] for name in columns},
        )
        mark = marks.mark_of(cells, self._lines, self.at, below_1000 or self.is_plain)
        if self.marks is None:
            marks.settle()
        return np.column_stack([self._column(column, mark, below_1000) for column in columns])

    def _column(self, column: str, mark: str, below_1000: bool) -> np.ndarray:
        cells = self._cells[column]
        try:
            plain = cells if mark == "." else (cell.replace(".", "?").replace(",", ".") for cell in cells)
            values = np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            values = np.array(
                [self._typed_number(column, index, mark, below_1000) for index in range(len(cells))]
            )
        if not np.isfinite(values).all():
            index = np.argmin(np.isfinite(values))
            raise self.error(index, f"{column} is {cells[index].strip()!r}, not a finite number")
        return values

    def _typed_number(self, column: str, index: int, mark: str, below_1000: bool) -> float:
        cell = self._cells[column][index].strip()
        text, other = cell.translate(TYPED_SIGNS), ",."[mark == ","]
        if _GROUPED.fullmatch(text) and text.rfind(mark) > text.rfind(other):
            text = text.replace(other, "")
        try:
            if re.search(r"\d[\s']+\d" if below_1000 else r"\d[\s']+(?!\d{3}(?!\d))\d", cell):  # Two numbers.
                raise ValueError
            return float(text.replace(other, "?").replace(mark, "."))
        except ValueError:
            raise self.error(
                index, f"{column} is {cell!r}, not a number" if cell else f"{column} is missing"
            ) from None
