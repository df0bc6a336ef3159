"""What the readers of tables share: how columns are found by their titles, and what a reader returns."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nifgym._support.errors import InputError

MAX_ROWS = 2_000_000
HEADER_WITHIN_ROWS = 200


class Columns(NamedTuple):
    titles: Mapping[str, str]
    """For each column, a pattern for its title in lower case and without spaces or punctuation."""
    required: Sequence[Sequence[str]]
    """Sets of columns, of which a table must have one whole."""

    def name_of(self, title: str) -> str | None:
        key = re.sub(r"[\W_]", "", title.casefold())
        return next((name for name, pattern in self.titles.items() if re.fullmatch(pattern, key)), None)

    def missing(self, header: Sequence[str]) -> list[str]:
        """The fewest columns that `header` lacks."""
        found = set(map(self.name_of, header))
        return min(([name for name in names if name not in found] for names in self.required), key=len)

    def no_header(self, where: str, nearest_row: int = 0, missing: Sequence[str] = ()) -> InputError:
        if not nearest_row:
            wanted = ", or ".join(", ".join(names) for names in self.required)
            return InputError(f"{where} has no header row with the columns {wanted}.")
        hint = "; a path loss must be negated into a gain" * ("path_gain_db" in missing)
        return InputError(f"{where}, row {nearest_row}: the header lacks {', '.join(missing)}{hint}.")


class Rows(NamedTuple):
    """A table's cells as text, with the number by which a user would find each row."""

    header: list[str]
    header_number: int
    numbers: list[int]
    cells: list[tuple[str, ...]]
    delimiter: str = ","
    row_word: str = "row"


def check_row_count(where: object, count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"{where} has more rows than the limit of {MAX_ROWS:,}. Cut it down to the area that you study."
        )


def as_cell(value: object) -> str:
    return "" if value is None else str(value)
