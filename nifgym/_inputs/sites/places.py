"""Stations or users from a file, a DataFrame or an array, as the rows give them."""

import functools
import re
from pathlib import Path
from typing import Any

import numpy as np

from nifgym._inputs.formats.array_file import is_array_file, read_arrays
from nifgym._inputs.formats.columns import Columns, numbered_titles
from nifgym._inputs.formats.rows import FAR_M
from nifgym._inputs.formats.table import Table
from nifgym._inputs.formats.table_file import table_of_columns, table_of_file
from nifgym._inputs.input_log import InputLog, listed
from nifgym._inputs.sites.positions import positions_in
from nifgym._inputs.titles import ANTENNA_TITLES, STATION_LABELS, USER_LABELS, columns_of
from nifgym._settings import Settings
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError
from nifgym._support.files import read_bytes

_FOOT_M = 0.3048
_HEIGHT = re.compile(r"(\d+(?:[.,]\d+)?)\s*(m|meters?|metres?|米|(ft|feet|'))?\.?", re.IGNORECASE)


class Places:
    """`xy` and `lat_lon` are (count, 2), or None if the rows lack them."""

    def __init__(self, keyword: str, given: Settings, log: InputLog) -> None:
        is_stations = keyword == "bs_positions"
        table = self.table = _table(keyword, getattr(given, keyword), columns_of(keyword, given), log)
        self.where = table.where
        self.xy, self.lat_lon = positions_in(table, log)
        self.labels = [name for name in (STATION_LABELS if is_stations else USER_LABELS) if name in table]
        self._index = np.arange(len(table))
        unread = {"time", "track", *(ANTENNA_TITLES if given.sectors != "file" else ())}
        read = [name for name in table.titles if name not in unread]
        kind = "users" if not is_stations else "antennas" if given.sectors == "file" else "stations"
        log.note(
            f"{table.where}: {len(table):,} {kind}, from the columns "
            f"{', '.join(repr(table.titles[name]) for name in read)}.{table.about_unread_numbers()}"
        )
        table.warn_of_qualifiers(log)
        for name in read:
            if others := table.passed_over[name]:
                (log.warn if name in table.tied and name not in self.labels else log.note)(
                    f"{table.where}: {table.titles[name]!r} was taken for the {name}, and not "
                    f"{listed(list(map(repr, others)))}. Choose with "
                    f"{table.columns.choice(**{name: others[0]})}."
                )

    def keep(self, rows: np.ndarray) -> None:
        """Call this before `names` or `aliases` are read."""
        self.table.keep(rows.tolist())
        self._index = self._index[rows]
        self.xy, self.lat_lon = (None if pairs is None else pairs[rows] for pairs in (self.xy, self.lat_lon))

    @functools.cached_property
    def aliases(self) -> list[tuple[str, ...]]:
        """Each row's labels or, in a table without any, its number from 0."""
        labels = [self.table.texts(name) for name in self.labels] or [list(map(str, self._index))]
        return list(zip(*labels, strict=True))

    @functools.cached_property
    def names(self) -> list[str]:
        return [
            next(filter(None, names), str(index))
            for index, names in zip(self._index, self.aliases, strict=True)
        ]

    def heights_m(self) -> np.ndarray | None:
        """(count,), with NaN where a row gives none; or None if no row does."""
        if "height" not in self.table:
            return None
        texts, by_text = self.table.texts("height"), {}
        for text in set(texts):
            if match := _HEIGHT.fullmatch(text):
                in_feet = match[3] or (self.table.is_in_feet("height") and not match[2])
                by_text[text] = float(match[1].replace(",", ".")) * (_FOOT_M if in_feet else 1)
        is_blank = all(text.strip("0.,") == "" for text in set(texts))
        return None if is_blank else np.array([by_text.get(text, np.nan) for text in texts])


def _table(keyword: str, given: Any, columns: Columns, log: InputLog) -> Table:
    where = keyword
    if isinstance(given, str):
        path = Path(given).expanduser()
        if not is_array_file(data := read_bytes(path)):
            return table_of_file(path, data, columns, log)
        where, given = str(path), _array_or_columns(read_arrays(path, data), path, keyword, columns)
    is_untitled = isinstance(given, dict) and not (columns.chosen or columns.find(list(given)))
    if is_untitled and len(given) in (2, 3):
        log.warn(f"{where}: the columns {', '.join(map(repr, given))} were taken as x and y, in that order.")
        given = dict(zip("xyz", given.values(), strict=False))
    if not isinstance(given, dict):
        given = _columns_of_array(where, given, bool(columns.chosen))
    return table_of_columns(where, given, columns, log)


def _array_or_columns(arrays: dict[str, Any], path: Path, keyword: str, columns: Columns) -> Any:
    """A file's one array, or those of its vectors that are as long as its coordinates."""
    if len(arrays) == 1 and np.ndim(array := next(iter(arrays.values()))) == 2:
        return array
    vectors = {
        name: np.ravel(value).tolist()
        for name, value in arrays.items()
        if isinstance(value, np.ndarray)
        and value.dtype.kind in "iufU"
        and value.size == max(value.shape, default=0)
    }
    if columns.missing(list(vectors)):
        raise InputError(
            f"{path} holds {len(arrays)} arrays ({listed(list(map(repr, arrays)), 40)}), but {keyword} "
            "needs one of shape (count, 2), or vectors such as x and y. Name others as 'x' and 'y' in "
            "columns=."
        )
    found, names = columns.find(list(vectors)), list(vectors)
    needed = [
        names[places[0][1]]
        for name, places in found.items()
        if columns.is_required(name) or name in columns.chosen
    ]
    count = len(vectors[needed[0]])
    return {name: values for name, values in vectors.items() if name in needed or len(values) == count}


def _columns_of_array(where: str, given: Any, is_chosen: bool) -> dict[str, list[float]]:
    """Without `columns`, they are x, y and perhaps the height."""
    found = len(given[0]) if len(given) and np.ndim(given[0]) == 1 else 2
    width = found if is_chosen or found == 3 else 2
    try:
        values = checked_array(where, given, (max(len(given), 1), width), -FAR_M, FAR_M)
    except InputError as error:
        hint = " Give the numbers of its 'x' and 'y', from 1, in columns=." * (found > width)
        raise InputError(f"{error}{hint}") from None
    return dict(zip(numbered_titles(width) if is_chosen else "xyz", values.T.tolist(), strict=False))
