"""What to pass as `columns=` for a table that was refused, worked out from its first rows.

A suggestion is made only where the values bear it out, and it states what they leave open.
"""

import contextlib
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nifgym._inputs.formats.columns import Columns, key_of, numbered_titles, title_or_number
from nifgym._inputs.formats.likely_id import DEGREE_M, likely_id, repeats
from nifgym._inputs.formats.points import point_in
from nifgym._inputs.formats.times import DATE, is_clock_or_date, readings_s, unit_s

_ROWS_LOOKED_AT = 2000
_PLACE_NAMES = ("x", "y", "lat", "lon", "point", "lat_lon", "lon_lat")
_NORTH, _EAST = (
    re.compile(r"^(n|y|lat|breite)|(north|lat|y)$"),
    re.compile(r"^(e|x|lo|lng|länge)|(east|lon|x)$"),
)

_Found = dict[str, int]  # Columns by their index.


def advice_for(
    columns: Columns, header: Sequence[str], cells: Sequence[Sequence[str]], without: str | None = None
) -> str:
    """One or two sentences. `without` is the title of a column that has failed."""
    sample = Sample(header, cells)
    if guess := sample.guess(columns, without):
        found, doubt = guess
        titled = columns._replace(chosen={}).find(sample.header)
        chosen = {
            name: None if index < 0 else title_or_number(sample.header, index)
            for name, index in found.items()
            if [place for _, place in titled.get(name, [(0, -1)])] != [index] or name in _PLACE_NAMES
        }
        present = columns.find(sample.header)
        usable = {
            name: column for name, column in columns.chosen.items() if column is None or name in present
        }
        return f"Pass {columns._replace(chosen=usable).choice(**chosen)}{doubt}."
    names = ", or ".join(", ".join(names) for names in columns.required[:2])
    return f"Say which is which with columns=, a dict from names ({names}) to titles or numbers."


class Sample:
    """A table's first rows. A header that holds values is one of them."""

    def __init__(self, header: Sequence[str], cells: Sequence[Sequence[str]]) -> None:
        rows = [row for row in cells[:_ROWS_LOOKED_AT] if "".join(row).strip()]
        self.header = [title.strip() for title in header]
        if 2 * sum(_number(title) is not None or bool(point_in(title)) for title in header) >= len(header):
            rows, self.header = [header, *rows], numbered_titles(len(header))
        self._texts = [[row[index].strip() for row in rows] for index in range(min(len(header), 200))]

    def guess(self, columns: Columns, without: str | None = None) -> tuple[_Found, str] | None:
        """The columns of a list of places or of a trace, with -1 for none, and the rest of a sentence."""
        if "lat" not in columns.titles or not (self._texts and self._texts[0]):
            return None
        titled = {
            name: [index for _, index in places if index < len(self._texts) and self.header[index] != without]
            for name, places in columns.find(self.header).items()
        }
        is_trace = columns.is_required("time")
        found = self._time(titled) if is_trace else {}
        if found is None:
            return None
        taken = {*found.values(), *(at for name in titled.keys() - _PLACE_NAMES for at in titled[name])}
        if not (place := self._place(titled, [at for at in range(len(self._texts)) if at not in taken])):
            return None
        found |= place[0]
        return found | ({"id": self._id(found, titled.get("id", []))} if is_trace else {}), place[1]

    def _values(self, index: int, read: Callable[[str], Any]) -> np.ndarray | None:
        """With NaN in empty cells, if nine in ten of the others can be read."""
        texts = self._texts[index]
        values = {text: read(text) for text in set(texts) if text}
        good = [value for text in texts if text and (value := values[text]) is not None]
        if not good or len(good) < 0.9 * sum(map(bool, texts)):
            return None
        gap = np.full(np.shape(good[0]), np.nan)
        return np.array([gap if values.get(text) is None else values[text] for text in texts], float)

    def _time(self, titled: dict[str, list[int]]) -> _Found | None:
        """By its title, or as the only clock, date or Unix time."""
        everyone = titled.get("time") or range(len(self._texts))
        times = [at for at in everyone if self._values(at, _moment_s) is not None]
        times = times or [at for at in everyone if self._is_numeric_time(at, "time" in titled)]
        dates = [at for at, texts in enumerate(self._texts) if all(map(DATE.fullmatch, texts))]
        if len(times) != 1 and not (times and "time" in titled):
            return None
        return {"time": times[0]} | ({"date": min(dates, key=lambda at: abs(at - times[0]))} if dates else {})

    def _is_numeric_time(self, index: int, is_titled: bool) -> bool:
        if (values := self._values(index, _number)) is None:
            return False
        is_unix = (
            np.nanmin(values) > 5e8 and np.nanmax(values) < 4e9 and np.nanmax(values) > np.nanmin(values)
        )
        return bool(is_titled or is_unix or unit_s(self.header[index]))

    def _place(self, titled: dict[str, list[int]], free: list[int]) -> tuple[_Found, str] | None:
        numbers = {at: values for at in free if (values := self._values(at, _number)) is not None}
        for pair in (("lat", "lon"), ("y", "x")):
            north, east = ([at for at in titled.get(name, []) if at in free] for name in pair)
            if north and east:
                is_sure = len(north) == len(east) == 1
                doubt = "" if is_sure else ", if you mean those"
                if pair[0] == "y" and self._are_degrees(north[0], east[0], numbers):
                    return {"lat": north[0], "lon": east[0]}, f"{doubt}, if they are degrees"
                return dict(zip(pair, (north[0], east[0]), strict=True)), doubt
        if (
            len(points := [at for at in free if at not in numbers and self._values(at, _pair) is not None])
            == 1
        ):
            for name in titled.keys() & {"lat_lon", "lon_lat"}:
                return {name: points[0]}, ""
            return self._order_of_points(points[0])
        decimals = [at for at in numbers if self._may_be_degrees(at, numbers[at])]
        if len(decimals) == 2:
            return self._ordered(decimals, numbers, "lat", "lon")
        return self._ordered(list(numbers), numbers, "y", "x") if len(numbers) == 2 else None

    def _may_be_degrees(self, index: int, values: np.ndarray) -> bool:
        has_digits = any(re.search(r"[.,]\d{3}", text) for text in self._texts[index]) or not np.ptp(values)
        is_local = np.nanpercentile(values, 90) - np.nanpercentile(values, 10) < 10
        return bool(
            has_digits
            and is_local
            and np.nanmedian(abs(values)) <= 180
            and re.search("[.,]", self._texts[index][0])
        )

    def _are_degrees(self, north: int, east: int, numbers: dict[int, np.ndarray]) -> bool:
        if not {north, east} <= numbers.keys() or np.nanmax(abs(numbers[north])) > 90:
            return False
        steps = abs(np.diff([numbers[north], numbers[east]])).max(axis=0)
        known = steps[np.isfinite(steps)]
        return bool(np.nanmax(abs(numbers[east])) <= 180 and known.size and np.median(known) < 0.05)

    def _ordered(
        self, pair: list[int], numbers: dict[int, np.ndarray], north: str, east: str
    ) -> tuple[_Found, str]:
        """By the titles, or as only a longitude can be. Otherwise as is usual: lat and lon, or x and y."""
        unit = ", if those are metres" * (north == "y")
        for first, second in (pair, pair[::-1]):
            keys = key_of(self.header[first]), key_of(self.header[second])
            is_east = north == "lat" and np.nanmedian(abs(numbers[second])) > 90
            if (
                is_east
                or (_NORTH.search(keys[0]) and not _NORTH.search(keys[1]))
                or (_EAST.search(keys[1]) and not _EAST.search(keys[0]))
            ):
                return {north: first, east: second}, unit
        if north == "lat":
            return {
                north: pair[0],
                east: pair[1],
            }, ", if the latitude comes first. Otherwise swap lat and lon"
        return {east: pair[0], north: pair[1]}, ", if those are metres east and north"

    def _order_of_points(self, index: int) -> tuple[_Found, str]:
        is_longitude = np.nanmedian(abs(np.asarray(self._values(index, _pair))), axis=0) > 90
        first = next(filter(None, map(point_in, self._texts[index])))
        if first.is_labelled or first.system or is_longitude.all():
            return {"point": index}, ""
        if is_longitude.any():
            return {"lon_lat" if is_longitude[0] else "lat_lon": index}, ""
        usual = ", as WKT and GeoJSON mean to" * first.is_east_first
        return {
            "lat_lon": index
        }, f", if the latitude comes first. If the longitude does{usual}, write 'lon_lat'"

    def _id(self, found: _Found, titled: list[int]) -> int:
        """-1 if all rows are one user's. `found` has the time and the place."""
        first_place = next(found[name] for name in _PLACE_NAMES if name in found)
        placed = [row for row, text in enumerate(self._texts[first_place]) if text]
        names = {at: [texts[row] for row in placed] for at, texts in enumerate(self._texts)}
        repeating = {at: texts for at, texts in names.items() if at not in found.values() and repeats(texts)}
        own = {at: repeating[at] for at in titled if at in repeating}
        time_s = self._values(found["time"], _moment_s)
        time_s = self._values(found["time"], _number) if time_s is None else time_s
        places = [
            self._values(found[name], _number if name in _PLACE_NAMES[:4] else _pair)
            for name in _PLACE_NAMES
            if name in found
        ]
        if time_s is None or any(values is None for values in places):
            return next(iter(own), -1)
        time_s = time_s * (unit_s(self.header[found["time"]]) or 1)
        xy_m = np.column_stack(places) * (1 if "x" in found else DEGREE_M)  # type: ignore[arg-type]
        if (best := likely_id(time_s[placed], xy_m[placed], own or repeating)) is not None:
            return best
        if own:  # The finest keeps apart whatever the others do.
            return max(own, key=lambda at: len(set(own[at])))
        # A long file that is sorted by user shows only its first here.
        return 0 if self.header[0] == "column 1" and len(set(repeating.get(0, ()))) == 1 else -1


def _number(text: str) -> float | None:
    with contextlib.suppress(ValueError):
        return value if abs(value := float(text.replace(",", "."))) < 1e30 else None
    return None


def _pair(text: str) -> tuple[float, float] | None:
    point = point_in(text)
    return point[:2] if point and abs(point.first) + abs(point.second) < 1e30 else None


def _moment_s(text: str) -> float | None:
    with contextlib.suppress(ValueError):
        return float(np.nanmin(readings_s(text))) if is_clock_or_date(text) else None
    return None
