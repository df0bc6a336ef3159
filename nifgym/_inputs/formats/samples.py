"""What the readers of traces share: who was where at which time."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from nifgym._support.errors import InputError

MAX_SAMPLES = 10_000_000
LATEST_S = 1e11  # As a date, it is in the year 5138.


class Samples(NamedTuple):
    """One entry for each position of a user, in any order. `xy` or `lat_lon`, (count, 2), may be None."""

    where: str
    form: str  # What it was read as, for the user to check.
    names: list[str]
    user: np.ndarray  # Indices into `names`.
    time_s: np.ndarray
    xy: np.ndarray | None
    lat_lon: np.ndarray | None
    source: Literal["log", "sumo", "ns-2"]  # In SUMO's, `xy` may hold longitudes and latitudes.
    are_names_ids: bool = True  # If not, they name the file's tracks, and mean nothing in another file.
    advice: Callable[[], str] | None = None  # For a table: how `columns=` would read it.

    def picked(self, index: np.ndarray) -> "Samples":
        arrays = {name: getattr(self, name) for name in ("user", "time_s", "xy", "lat_lon")}
        return self._replace(**{name: values[index] for name, values in arrays.items() if values is not None})


class NoPositionsError(InputError):
    """Among several files, such a one is left out."""


def check_sample_count(where: object, count: int) -> None:
    if count > MAX_SAMPLES:
        raise InputError(
            f"{where} has more positions than the limit of {MAX_SAMPLES:,}. Cut it down to the area or the "
            "time that you study, or sample it less often."
        )
