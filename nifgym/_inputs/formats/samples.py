"""What the readers of traces share: who was where at which time."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from nifgym._support.errors import InputError

MAX_SAMPLES = 10_000_000
LATEST_S = 1e11  # As a date, it is in the year 5138.

_CLOCK = re.compile(r"(?:(\d{1,6}):)?(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d")


class Samples(NamedTuple):
    """One entry for each position of a user, in any order. `xy` or `lat_lon`, (count, 2), may be None."""

    where: str
    form: str  # What it was read as, for the user to check.
    names: list[str]
    user: np.ndarray  # Indices into `names`.
    time_s: np.ndarray
    xy: np.ndarray | None
    lat_lon: np.ndarray | None
    gap_intervals: float  # A user is absent through a pause of more than so many usual intervals.
    from_sumo: bool = False  # If so, `xy` may hold longitudes and latitudes.


def check_sample_count(where: object, count: int) -> None:
    if count > MAX_SAMPLES:
        raise InputError(
            f"{where} has more positions than the limit of {MAX_SAMPLES:,}. Cut it down to the area or the "
            "time that you study, or sample it less often."
        )


def clock_seconds(text: str) -> float:
    """[days:]hours:minutes:seconds, or an ISO date and time, which is UTC unless it says otherwise.

    Anything else raises `ValueError`.
    """
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in clock.groups("0"))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if not _ISO_DATE.match(text):
        raise ValueError(text)
    moment = datetime.datetime.fromisoformat(text.replace("Z", "+00:00"))
    return moment.replace(tzinfo=moment.tzinfo or datetime.timezone.utc).timestamp()
