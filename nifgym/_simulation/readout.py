"""Reading observations and `info` off the state, as the parts declare them."""

import functools
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from nifgym._kernels.encoding import encode_rows
from nifgym._kernels.features import Seen
from nifgym._settings import Settings
from nifgym._settings.interface import CORE
from nifgym._settings.part import InfoKey
from nifgym._simulation.state import State
from nifgym._simulation.user_features import PER_USER, features_seen, with_further_features
from nifgym._spaces import Observation
from nifgym._support.copying import OwnsArrays
from nifgym.model.observation import link_allowance

# These are in every observation and are one number a user, so one kernel scales them all.
_COMPILED = {name: entry for name, entry in CORE.entries.items() if not entry.columns}
_read_compiled = attrgetter(*(entry.source for entry in _COMPILED.values()))
_SCALES = np.array(
    [
        [getattr(entry.scale, name, np.nan) for name in ("low", "high", "centre_db")]
        for entry in _COMPILED.values()
    ]
)


def _reader(key: InfoKey) -> Callable[[State], np.ndarray]:
    return attrgetter(key.source) if key.column is None else functools.partial(_column, key)


def _column(key: InfoKey, state: State) -> np.ndarray:
    return attrgetter(key.source)(state)[:, key.column]


class Readout(OwnsArrays):
    """Everything that it returns is a fresh copy."""

    def __init__(self, settings: Settings, state: State) -> None:
        self._state = state
        self._scaled = np.zeros((len(_COMPILED), len(state.keys), settings.users), np.float32)
        places = {name: place for place, name in enumerate(_COMPILED)}
        self._entries = [
            (name, places.get(name), attrgetter(entry.source), entry.scale.encode)
            for name, entry in settings._entries.items()
        ]
        self._info_keys = [
            (name, _reader(key), key.owner is not None) for name, key in settings._info_keys.items()
        ]
        self._feature_entries = settings._feature_entries

    def refresh(self, rows: np.ndarray) -> None:
        """Call this when `rows` have changed, before they are observed."""
        encode_rows(rows, _read_compiled(self._state), _SCALES, self._scaled)

    def observation(self, index: int | slice) -> Observation:
        """The observation of one row, or of a batch."""
        scaled, observation = self._scaled[:, index].copy(), {}
        for name, place, read, encode in self._entries:
            observation[name] = encode(read(self._state)[index]) if place is None else scaled[place]
        return observation

    def features(self, settings: Settings, threads: int) -> np.ndarray:
        """Every row's `observation="users"`, without the copies that `observation` would make."""
        state, graphs = self._state, self._state.graphs
        scaled = dict(zip(_COMPILED, self._scaled, strict=True))
        further = {
            name: entry.scale.encode(attrgetter(entry.source)(state))
            for name, entry in self._feature_entries.items()
        }
        if settings.rate_model == "mcs":
            scaled["i_tilde"] = (scaled["i_tilde"] + link_allowance(further)).astype(np.float32)
        if settings.reach_varies:
            scaled["rate_required"] = scaled["rate_required"] * state.reachable
        per_user = (scaled[name] for name in PER_USER)
        seen = Seen(
            *per_user,
            state.periods.schedule,
            graphs.adjacency,
            graphs.neighbours,
            graphs.degree,
            state.reachable,
        )  # type: ignore[call-arg]
        backlog = settings._entries["backlog"].scale.encode(state.queues.backlog) if settings.queued else None
        layout = state.cells.of_user, state.cells.rf_chains, settings.max_power_w, settings.noise_w
        features = features_seen(seen, backlog, *layout, threads)
        return with_further_features(features, further, state.cells.of_user, self._feature_entries)

    def info(self, row: int) -> dict[str, Any]:
        state, info = self._state, {}
        for name, read, has_columns in self._info_keys:
            info[name] = read(state)[row].copy() if has_columns else read(state).item(row)
        return info

    def batched_info(self, mask: np.ndarray) -> dict[str, Any]:
        """The `info` of the rows in `mask`, in the form of Gymnasium's vector environments."""
        infos = {}
        for name, read, has_columns in self._info_keys if mask.any() else ():
            infos[name] = np.where(mask[:, None] if has_columns else mask, read(self._state), 0)
            infos[f"_{name}"] = mask.copy()
        return infos
