"""Reading observations and `info` off the state, as the tables in `_spaces` and `_metrics` declare them."""

from typing import Any

import numpy as np

from nifgym._kernels.encoding import encode_rows
from nifgym._metrics import info_keys
from nifgym._settings import Settings
from nifgym._simulation.state import State
from nifgym._spaces import ENTRIES, Observation, observation_entries

# These are in every observation and are one number a user, so one kernel scales them all.
_COMPILED = {name: entry for name, entry in ENTRIES.items() if not (entry.columns or entry.only_with)}
_READERS = [entry.read for entry in _COMPILED.values()]
_SCALES = np.array(
    [
        [getattr(entry.scale, name, np.nan) for name in ("low", "high", "centre_db")]
        for entry in _COMPILED.values()
    ]
)


class Readout:
    """Everything that it returns is a fresh copy. A pickle holds only its arguments."""

    def __init__(self, settings: Settings, batch: int) -> None:
        self._settings, self._batch = settings, batch
        self._scaled = np.zeros((len(_COMPILED), batch, settings.users), np.float32)
        places = {name: place for place, name in enumerate(_COMPILED)}
        self._entries = [
            (name, places.get(name), entry.read, entry.scale.encode)
            for name, entry in observation_entries(settings).items()
        ]
        self._info_keys = [(name, key.read, key.per_user) for name, key in info_keys(settings).items()]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._settings, self._batch), self._scaled

    def __setstate__(self, scaled: np.ndarray) -> None:
        self._scaled[...] = scaled

    def refresh(self, state: State, rows: np.ndarray) -> None:
        """Call this when `rows` have changed, before they are observed."""
        encode_rows(rows, tuple([read(state) for read in _READERS]), _SCALES, self._scaled)

    def observation(self, state: State, index: int | slice) -> Observation:
        """The observation of one row, or of a batch."""
        scaled = self._scaled[:, index].copy()
        return {
            name: encode(read(state)[index]) if place is None else scaled[place]
            for name, place, read, encode in self._entries
        }

    def info(self, state: State, row: int) -> dict[str, Any]:
        settings = self._settings
        return {
            name: read(state, settings)[row].copy() if per_user else read(state, settings).item(row)
            for name, read, per_user in self._info_keys
        }

    def batched_info(self, state: State, mask: np.ndarray) -> dict[str, Any]:
        """The `info` of the rows in `mask`, in the form of Gymnasium's vector environments."""
        infos = {}
        for name, read, per_user in self._info_keys if mask.any() else ():
            infos[name] = np.where(mask[:, None] if per_user else mask, read(state, self._settings), 0)
            infos[f"_{name}"] = mask.copy()
        return infos
