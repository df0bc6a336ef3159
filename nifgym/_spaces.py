"""The observation and action spaces, and the ways between them and physical units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from nifgym._kernels import features
from nifgym._kernels.actions import MARGIN_RANGE_DB, POWER_RANGE_DB, all_finite
from nifgym._settings import ActionKind, Settings
from nifgym._support.errors import InputError

Observation = dict[str, np.ndarray]


def observation_space(settings: Settings, rows: int | None = None) -> Any:
    """The space of the whole observation, or of one that has only `rows` of the users."""
    users = rows or settings.users
    entries: dict[str, spaces.Space] = {
        name: spaces.Box(low, high, (users,), np.float32)
        for name, (low, high) in features.FEATURE_BOUNDS.items()
    }
    entries["schedule"] = spaces.MultiBinary((users, settings.slots))
    entries["graph"] = spaces.MultiBinary((users, settings.users))
    return spaces.Dict(entries)


def action_sizes(settings: Settings) -> dict[ActionKind, int]:
    users, slots = settings.users, settings.slots
    return {"full": users * (slots + 2), "compact": 2 * users, "power": users * slots}


def action_space(settings: Settings) -> spaces.Box:
    return spaces.Box(-1.0, 1.0, (action_sizes(settings)[settings.action],), np.float32)


def checked_actions(action: Any, shape: tuple[int, ...], kind: str) -> np.ndarray:
    """Return `action` as a (B, size) float32 array for the kernels, or raise before anything changes."""
    if not (type(action) is np.ndarray and action.dtype == np.float32 and action.flags.carray):
        action = _as_float32(action)
    if action.shape != shape:
        raise InputError(f"The action has shape {action.shape}, but action={kind!r} needs shape {shape}.")
    batch = action.reshape(-1, shape[-1])
    if not all_finite(batch):
        index = np.argwhere(~np.isfinite(action))[0]
        value = "NaN" if np.isnan(action[tuple(index)]) else "an infinity"
        raise InputError(f"The action has {value} at index {index.tolist()}; every entry must be finite.")
    return batch


def _as_float32(action: Any) -> np.ndarray:
    try:
        values = np.asarray(action)
        if values.dtype.kind not in "biuf":
            raise TypeError(f"got {type(action).__name__} with dtype {values.dtype}")
    except (TypeError, ValueError) as error:
        raise InputError(f"The action must be an array of real numbers: {error}.") from None
    # Clip first: a large finite float64 would become a float32 infinity.
    return np.array(np.where(np.isfinite(values), np.clip(values, -1.0, 1.0), values), np.float32, order="C")


def to_physical(observation: Mapping[str, Any], settings: Settings) -> Observation:
    """Return one observation, or a batch, in SI units.

    `channel_gain` becomes a linear power ratio, `i_tilde` watts, the rates bit/s, and `power` the mean
    watts over the slots in which the user was served. `schedule` and `graph` become boolean.
    """

    def linear(name: str, centre_db: float) -> np.ndarray:
        return 10 ** ((np.asarray(observation[name], float) * features.DB_PER_UNIT + centre_db) / 10)

    return {
        "channel_gain": linear("channel_gain", features.GAIN_CENTRE_DB),
        "i_tilde": linear("i_tilde", features.I_TILDE_CENTRE_DBW),
        "rate_required": np.asarray(observation["rate_required"], float) * settings.bandwidth_hz,
        "rate_achieved": np.asarray(observation["rate_achieved"], float) * settings.bandwidth_hz,
        "power": np.asarray(observation["power"], float) * settings.max_power_w,
        "schedule": np.asarray(observation["schedule"], bool),
        "graph": np.asarray(observation["graph"], bool),
    }


def noise_over_gain_w(observation: Mapping[str, Any]) -> np.ndarray:
    """I_tilde over the channel gain: the power that gives an SINR of 1."""
    units = np.subtract(observation["i_tilde"], observation["channel_gain"], dtype=float, order="C")
    return 10 ** (
        (units * features.DB_PER_UNIT + (features.I_TILDE_CENTRE_DBW - features.GAIN_CENTRE_DB)) / 10
    )


def _require(settings: Settings, function: str, kinds: tuple[str, ...]) -> None:
    if settings.action not in kinds:
        wanted = " or ".join(repr(kind) for kind in kinds)
        raise InputError(f"{function} needs action={wanted}, but the environment has {settings.action!r}.")


def _require_shape(name: str, values: np.ndarray, shape: tuple[int, ...]) -> None:
    if values.shape[-len(shape) :] != shape:
        raise InputError(f"{name} has shape {values.shape}, which must end in {shape}.")


def _blank_action(settings: Settings, demand: np.ndarray, margin_db: ArrayLike) -> np.ndarray:
    users = settings.users
    action = np.zeros((*demand.shape[:-1], action_sizes(settings)[settings.action]), np.float32)
    action[..., :users] = demand * (2 / settings.slots) - 1
    action[..., users : 2 * users] = np.divide(margin_db, MARGIN_RANGE_DB)
    action[..., : 2 * users] = np.minimum(np.maximum(action[..., : 2 * users], -1), 1)
    return action


def demand_action(settings: Settings, demand: ArrayLike, margin_db: ArrayLike = 0.0) -> np.ndarray:
    """The `full` or `compact` action that asks for `demand` (..., M) slots and vetoes nothing."""
    _require(settings, "demand_action", ("full", "compact"))
    demand = np.asarray(demand)
    _require_shape("demand", demand, (settings.users,))
    return _blank_action(settings, demand, margin_db)


def schedule_action(settings: Settings, schedule: ArrayLike, margin_db: ArrayLike = 0.0) -> np.ndarray:
    """The `full` action that states `schedule` (..., M, N). A NIF schedule is served exactly."""
    _require(settings, "schedule_action", ("full",))
    served = np.asarray(schedule, bool)
    _require_shape("schedule", served, (settings.users, settings.slots))
    action = _blank_action(settings, served.sum(axis=-1), margin_db)
    action[..., 2 * settings.users :] -= ~served.reshape(*served.shape[:-2], -1)
    return action


def power_action(settings: Settings, power_w: ArrayLike) -> np.ndarray:
    """The `power` action that sends `power_w` (..., M, N). Powers below the scale are raised onto it."""
    _require(settings, "power_action", ("power",))
    power_w = np.asarray(power_w, float)
    _require_shape("power_w", power_w, (settings.users, settings.slots))
    decibels = 10 * np.log10(np.maximum(power_w, 1e-300) / settings.max_power_w)
    entries = np.where(power_w <= 0, -1.0, np.clip(1 + 2 * decibels / POWER_RANGE_DB, -1 + 1e-6, 1))
    return entries.reshape(*power_w.shape[:-2], -1).astype(np.float32)
