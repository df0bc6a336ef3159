"""The scales of the observation's entries."""

from typing import Any, NamedTuple

import numpy as np

from nifgym._support.errors import InputError

GAIN_CENTRE_DB = -85.0
I_TILDE_CENTRE_DBW = -110.0
DB_PER_UNIT = 10.0
MAX_EFFICIENCY = 64.0


class Decibels(NamedTuple):
    """Tens of decibels above a centre."""

    centre_db: float
    low: float = -12.0
    high: float = 12.0

    def encode(self, values: np.ndarray) -> np.ndarray:
        units = (10 * np.log10(np.maximum(values, 1e-300)) - self.centre_db) / DB_PER_UNIT
        return units.clip(self.low, self.high).astype(np.float32)

    def to_physical(self, values: Any, settings: Any) -> np.ndarray:
        return 10 ** ((np.asarray(values, float) * DB_PER_UNIT + self.centre_db) / 10)


class KeptInDecibels(Decibels):
    """For an entry so large that the state keeps it on this scale, and encodes it only when it changes."""

    encode = staticmethod(np.ndarray.copy)  # type: ignore[assignment]


class Multiples(NamedTuple):
    """Multiples of the setting named `unit`, or a plain number if that is None. The state holds them so."""

    unit: str | None
    high: float
    low: float = 0.0

    def encode(self, values: np.ndarray) -> np.ndarray:
        return np.maximum(np.minimum(values, self.high, dtype=np.float32), self.low)

    def to_physical(self, values: Any, settings: Any) -> np.ndarray:
        return np.asarray(values, float) * (getattr(settings, self.unit) if self.unit else 1)


class Binary:
    low, high = 0.0, 1.0
    encode = staticmethod(np.ndarray.copy)

    def to_physical(self, values: Any, settings: Any) -> np.ndarray:
        return np.asarray(values, bool)


class CellIndex:
    dtype = np.int16  # The widest that Gymnasium flattens to float32.

    def encode(self, values: np.ndarray) -> np.ndarray:
        return values.astype(self.dtype)

    def to_physical(self, values: Any, settings: Any) -> np.ndarray:
        values = np.asarray(values)
        if not ((values >= 0) & (values < settings.cells) & (values == np.floor(values))).all():
            raise InputError(
                f"The observation's 'cell' must hold whole numbers from 0 to {settings.cells - 1}, as the "
                "environment gives them, not normalised."
            )
        return values.astype(np.int64, order="C")


Scale = Decibels | Multiples | Binary | CellIndex
