"""What a reader of tables returns, and the search for the header that they share."""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

from nifgym._inputs.formats.advice import advice_for
from nifgym._inputs.formats.columns import Columns
from nifgym._support.errors import InputError

MAX_ROWS = 2_000_000
HEADER_WITHIN_ROWS = 200
FAR_M = 1e9  # No position lies beyond.

_Tag = TypeVar("_Tag")


class Rows(NamedTuple):
    """A table's cells as text, with the number by which a user would find each row."""

    header: list[str]
    header_number: int
    numbers: list[int]
    cells: list[tuple[str, ...]]
    delimiter: str = ","
    row_word: str = "row"


def find_header(
    candidates: Iterable[tuple[int, list[str], _Tag]], where: str, columns: Columns
) -> tuple[int, list[str], _Tag]:
    """The first of the numbered rows that has the columns. One with the usual titles goes first."""
    seen: list[tuple[int, list[str], _Tag]] = []
    usual = columns._replace(rarer={})
    for candidate in candidates:
        if columns.is_numbered and sum(map(bool, candidate[1])) < min(len(candidate[1]), 2):
            continue  # A spreadsheet pads a title above the table with empty cells.
        if not usual.missing(candidate[1]) and not _is_labelled_values(candidate[1], columns):
            return candidate
        seen.append(candidate)
    seen = [candidate for candidate in seen if not _is_labelled_values(candidate[1], columns)]
    complete = [candidate for candidate in seen if not columns.missing(candidate[1])]
    if complete:  # A lone word such as "Location" may be a title above the header.
        return max(complete, key=lambda candidate: len(candidate[1]) > 1)

    def nearness(candidate: tuple[int, list[str], _Tag]) -> tuple[int, int]:
        return -len(columns.missing(candidate[1])), sum(map(bool, candidate[1]))

    number, header, tag = max(seen, key=nearness) if seen else (0, [], None)
    below = [
        (*row, *[""] * len(header))[: len(header)] for at, row, its in seen if at > number and its == tag
    ]
    raise columns.no_header(where, number, header, advice_for(columns, header, below))


def _is_labelled_values(row: list[str], columns: Columns) -> bool:
    """A row such as `lat: 10.0 lon: 20.0` has the titles, but is no header."""
    if columns.is_numbered:
        return False
    indices = [places[0][1] for name, places in columns.find(row).items() if columns.is_required(name)]
    following = ["".join(row[index + 1 : index + 2]).lstrip("'\"-")[:1] for index in indices]
    return len(following) > 1 and all(map(str.isdigit, following))


def check_row_count(where: object, count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"{where} has more rows than the limit of {MAX_ROWS:,}. Cut it down to the area that you study."
        )


def as_cell(value: object) -> str:
    return "" if value is None else str(value)
