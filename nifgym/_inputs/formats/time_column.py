"""The times of a trace's table, which may come in many pieces."""

import re

import numpy as np

from nifgym._inputs.formats.samples import LATEST_S
from nifgym._inputs.formats.table import Table
from nifgym._inputs.formats.times import is_clock_or_date, readings_s, unit_s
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
        self._first_of: dict[str, str] = {}  # The start of a message about each kind of date.

    def take(self, table: Table) -> None:
        if self._has_clock is None:
            first = table.cell("time", 0).strip()
            self._has_clock = is_clock_or_date(first) or ("date" in table and first.count(".") == 2)
        self._pieces.append(self._clock_readings_s(table) if self._has_clock else self._numbers_s(table))
        self._dates.update(table.texts("date") if "date" in table else ())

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
        if self._has_clock and time_s.max() < _DAY_S:
            order = np.argsort(user, kind="stable")
            if (np.diff(time_s[order])[np.diff(user[order]) == 0] < -_DAY_S / 2).any():
                raise InputError(f"{table.where} has a clock that passes midnight. Add a column date.")
        return time_s

    def _numbers_s(self, table: Table) -> np.ndarray:
        title = table.titles["time"]
        if (unit := unit_s(title)) is None and (bracketed := _BRACKETED.search(title)):
            self._log.warn(
                f"{table.where}: the unit {bracketed[1]!r} is unknown, so {title!r} was read as seconds."
            )
        times_s = table.numbers("time") * (unit or 1.0)
        if abs(times_s).max() > LATEST_S:
            cause = "the time is too large for seconds. Name its column time_ms, time_us or time_ns"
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
