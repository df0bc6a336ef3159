"""The times of a trace's table, which may come in many pieces."""

import re

import numpy as np

from nifgym._inputs.formats.samples import LATEST_S
from nifgym._inputs.formats.table import Table
from nifgym._inputs.formats.times import DATE, is_clock_or_date, readings_s, unit_s
from nifgym._inputs.input_log import InputLog
from nifgym._support.errors import InputError

_DAY_S, _EARLIEST_EPOCH_S = 86_400, 1e8
_BARE_CLOCK = re.compile(r"\d\d?[:.]\d\d([:.]\d\d([.,]\d+)?)?\s*([ap]m|z|utc|[+-][\d:]+)?", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T]00:00(:00(\.0+)?)?$")
_BRACKETED = re.compile(r"[(\[](?!utc|gmt|unix|epoch|posix)(\w+)[)\]]\s*$", re.IGNORECASE)


class TimeColumn:
    """Whether days or months come first is settled once, by any date of the file that shows it."""

    def __init__(self, is_sumos: bool, log: InputLog) -> None:
        self._is_sumos, self._log = is_sumos, log
        self._has_clock: bool | None = None
        self._pieces: list[np.ndarray] = []  # (rows, 2) as `readings_s` has them, or (rows, 1)
        self._dates: set[str] = set()
        self._unread_dates: dict[str | int, set[str]] = {}
        self._first_of: dict[str, str] = {}  # The start of a message about each kind of date.

    def take(self, table: Table) -> None:
        if self._has_clock is None:
            first = table.cell("time", 0).strip()
            self._has_clock = is_clock_or_date(first) or ("date" in table and first.count(".") == 2)
        self._pieces.append(self._clock_readings_s(table) if self._has_clock else self._numbers_s(table))
        self._dates.update(table.texts("date") if "date" in table else ())
        lacks_dates = self._has_clock and "date" not in table and self._pieces[-1].max() < _DAY_S
        if lacks_dates and "date" not in table.columns.chosen:
            for column, cells in table.unread_cells().items():
                if DATE.fullmatch(cells[0]):
                    self._unread_dates.setdefault(column, set()).update(filter(None, cells))

    def seconds(self, table: Table, user: np.ndarray) -> np.ndarray:
        """Of all rows taken. `table` is any piece, and `user` each row's."""
        if {"day", "month"} <= self._first_of.keys():
            raise InputError(
                f"{self._first_of['month']} has the month first, but {self._first_of['day']} the day."
            )
        if self._first_of.keys() == {"either"}:
            raise InputError(
                f"{self._first_of['either']} may have the day or the month first, and no other date shows "
                "which. Write the year first, as in 2024-01-31 08:00:00."
            )
        time_s = np.concatenate([piece[:, -("month" in self._first_of)] for piece in self._pieces])
        if not self._has_clock and len(self._dates) > 1 and time_s.max() < _EARLIEST_EPOCH_S:
            raise InputError(
                f"{table.where} has several dates beside times in seconds, which may or may not start anew "
                f"each day. Give the times as a clock or, if they run on, pass "
                f"{table.columns.choice(date=None)}."
            )
        self._check_unread_dates(table)
        if not self._has_clock and _may_be_packed_clocks(time_s):
            self._log.warn(
                f"{table.where}: the times were read as seconds, but all look like a clock's HHMMSS. If they "
                "are, write them as 08:30:00."
            )
        if self._has_clock and time_s.max() < _DAY_S:
            order = np.argsort(user, kind="stable")
            if (np.diff(time_s[order])[np.diff(user[order]) == 0] < -_DAY_S / 2).any():
                raise InputError(f"{table.where} has a clock that passes midnight. Add a column date.")
        return time_s

    def _check_unread_dates(self, table: Table) -> None:
        def distance(column: str | int) -> float:  # A log may have both UTC and local dates and times.
            number = table.header.index(column) + 1 if isinstance(column, str) else column
            return abs(number + 0.1 - table.number_of("time"))

        if (column := min(self._unread_dates, key=distance, default=None)) is None:
            return
        choice = table.columns.choice(date=column)
        if len(self._unread_dates[column]) > 1:
            raise InputError(f"{table.where} has several days, which its clock does not show. Pass {choice}.")
        self._log.note(
            f"{table.where}: the date was not read. To keep logs of other days apart, pass {choice}."
        )

    def _numbers_s(self, table: Table) -> np.ndarray:
        title = table.titles["time"]
        unit = unit_s(table.columns.as_asked.get("time", "")) or unit_s(title)
        if unit is None and (bracketed := _BRACKETED.search(title)):
            self._log.warn(
                f"{table.where}: the unit {bracketed[1]!r} is unknown, so {title!r} was read as seconds."
            )
        times_s = table.numbers("time") * (unit or 1.0)
        if abs(times_s).max() > LATEST_S:
            unit_name = "ms" if abs(times_s).max() < 1e14 else "us" if abs(times_s).max() < 1e17 else "ns"
            choice = table.columns.choice(**{f"time_{unit_name}": table.choice_of("time")})
            cause = f"the time is too large for seconds. If it is in {unit_name}, pass {choice}"
            raise table.error(abs(times_s).argmax(), cause)
        return times_s

    def _clock_readings_s(self, table: Table) -> np.ndarray:
        texts, readings = table.texts("time"), {}
        if "date" in table:
            texts = [
                f"{_MIDNIGHT.sub('', date)} {text}" if _BARE_CLOCK.fullmatch(text) else text
                for date, text in zip(table.texts("date"), texts, strict=True)
            ]
        for index, text in enumerate(texts):
            if text in readings:
                continue
            try:
                if not self._is_sumos and re.fullmatch(
                    r"(\d+:){3}[^ ]*", text
                ):  # Days, or perhaps hundredths.
                    raise ValueError
                day_first, month_first = readings[text] = readings_s(text)
            except ValueError:
                cause = "is not seconds, hours:minutes:seconds, or a date like 2024-01-31 08:00:00+01:00"
                raise table.error(index, f"the time {text!r} {cause}") from None
            if day_first != month_first:
                kind = "month" if np.isnan(day_first) else "day" if np.isnan(month_first) else "either"
                if kind not in self._first_of:
                    self._first_of[kind] = f"{table.at([index])}: the time {text!r}"
        return np.array([readings[text] for text in texts])


def _may_be_packed_clocks(time_s: np.ndarray) -> bool:
    """Seconds that run on would soon show a 60 or more in the place of the seconds or the minutes."""
    times = np.unique(time_s)
    is_a_day = len(times) >= 20 and 10_000 <= times[0] < times[-1] - 100 and times[-1] < 240_000
    return bool(is_a_day and (times % 100 < 60).all() and (times % 10_000 < 6000).all())
