"""The spaces that the declared parts add up to, and the scales of actions and features."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from nifgym._settings import Settings
from nifgym._settings.interface import CELL_ENTRY
from nifgym._settings.part import Entry
from nifgym._settings.scales import Binary, CellIndex
from nifgym._support.moved import former_tuples

Observation = dict[str, np.ndarray]
"""The type of a `Dict` observation, or of a batch of them."""

MARGIN_RANGE_DB = 6.0
"""The power margin that an action entry of 1 stands for."""
POWER_RANGE_DB = 40.0
VETO_BELOW = -0.9

FEATURE_BOUND = 6.0
NATS_PER_BIT = 0.693147  # As the features round it.
TYPICAL_LEAKAGE = 0.03  # Interference over signal, for the features to guess a need before any feedback.
_ADJUST_MARK = "nifgym_adjust"
GRAPH_ENTRIES = ("cross_gain", "graph")  # What `observation="graph"` keeps, beside cells and features.


class Features(NamedTuple):
    """The columns of `model.user_features`, in their order. The first ten do not depend on past actions."""

    snr: Any
    fair_rate: Any
    active: Any
    standing_need: Any
    fair_power_by_noise: Any
    neighbours: Any
    clique_fair_share: Any
    clique_standing_need: Any
    cell_need: Any
    fair_share: Any
    reported_need: Any
    felt_need: Any
    clique_felt_need: Any
    fair_power: Any
    own_power: Any
    interference: Any
    last_share: Any
    unserved: Any
    exact_margin: Any
    rate_met: Any
    rate_met_steeply: Any
    last_power: Any
    at_max_power: Any
    conflicts: Any


FEATURES, QUEUE_FEATURES = len(Features._fields), 4
COLUMN = Features._make(range(FEATURES))
# They also show when a saved model saw normalised features.
_TIGHTER_FEATURE_BOUNDS = {
    COLUMN.active: (-1, 0),
    COLUMN.neighbours: (0, FEATURE_BOUND),
    COLUMN.unserved: (0, 1),
    COLUMN.rate_met_steeply: (-1, 1),
    COLUMN.at_max_power: (0, 1),
    COLUMN.conflicts: (0, 2),
}


def dict_space(settings: Settings, rows: int | None = None) -> spaces.Dict:
    """The space of the whole `Dict` observation, or of a station's, which has `rows` users."""
    return spaces.Dict({name: _space_of(entry, settings, rows) for name, entry in settings._entries.items()})


def _space_of(entry: Entry, settings: Settings, rows: int | None) -> spaces.Space:
    if entry.owner == "cells":
        rows = 1 if rows else None  # A station sees its own cell.
    rows = rows or getattr(settings, entry.owner)
    shape = (rows, *([getattr(settings, entry.columns)] if entry.columns else []))
    if isinstance(entry.scale, Binary):
        return spaces.MultiBinary(shape if entry.columns else rows)
    if isinstance(entry.scale, CellIndex):  # Gymnasium's checker warns of a Box with one value.
        return spaces.Box(0, max(settings.cells - 1, 1), shape, entry.scale.dtype)
    return spaces.Box(entry.scale.low, entry.scale.high, shape, np.float32)


def feature_space(settings: Settings) -> spaces.Box:
    """The space of one user's row under `observation="users"`."""
    columns = range(FEATURES + QUEUE_FEATURES * settings.queued)
    bounds = [_TIGHTER_FEATURE_BOUNDS.get(column, (-FEATURE_BOUND, FEATURE_BOUND)) for column in columns]
    for entry in settings._feature_entries.values():
        width = getattr(settings, entry.columns) if entry.columns else 1
        bounds += [(entry.scale.low, entry.scale.high)] * width  # type: ignore[union-attr]
    low, high = np.array(bounds, np.float32).T
    return spaces.Box(low, high)


def observation_space(settings: Settings, rows: int | None = None) -> Any:
    """The space of the observation of the kind in `settings`, or of only `rows` of its users."""
    if settings.observation == "users":
        return batch_space(feature_space(settings), rows or settings.users)
    space = dict_space(settings, rows)
    if settings.observation == "graph":
        kept = {name: space[name] for name in GRAPH_ENTRIES if name in space.spaces}
        features = batch_space(feature_space(settings), rows or settings.users)
        return spaces.Dict({"cell": _space_of(CELL_ENTRY, settings, rows), "features": features, **kept})
    return spaces.flatten_space(space) if settings.observation == "flat" else space


def flattened(observation: Observation) -> np.ndarray:
    """What `gymnasium.spaces.flatten` gives, also for a batch."""
    leading = observation["power"].shape[:-1]
    return np.concatenate(
        [values.reshape(*leading, -1) for values in observation.values()], -1, dtype=np.float32
    )


def action_space(settings: Settings, shape: tuple[int, ...] | None = None) -> spaces.Box:
    """The space of the whole action, or of a part of that `shape`."""
    space = spaces.Box(-1.0, 1.0, shape or (settings.action_size,), np.float32)
    if settings.action == "adjust":  # It equals the `compact` space, and a saved model keeps this mark.
        setattr(space, _ADJUST_MARK, True)
    return space


def is_for_adjusting(space: spaces.Space) -> bool:
    return hasattr(space, _ADJUST_MARK)


__getattr__ = former_tuples("Decibels", "Multiples")
