"""From physical quantities to actions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nifgym._settings import Settings
from nifgym._spaces import MARGIN_RANGE_DB, POWER_RANGE_DB
from nifgym._support.errors import InputError


def _require(settings: Settings, function: str, kinds: tuple[str, ...]) -> None:
    if settings.action not in kinds:
        wanted = " or ".join(repr(kind) for kind in kinds)
        raise InputError(f"{function} needs action={wanted}, but the environment has {settings.action!r}.")


def _require_shape(name: str, values: np.ndarray, shape: tuple[int, ...]) -> None:
    if values.shape[-len(shape) :] != shape:
        raise InputError(f"{name} has shape {values.shape}, which must end in {shape}.")


def _demand_action(settings: Settings, demand: np.ndarray, margin_db: ArrayLike, **more: Any) -> np.ndarray:
    margin = np.broadcast_to(np.divide(margin_db, MARGIN_RANGE_DB), demand.shape)
    blocks = {"demand": demand * (2 / settings.slots) - 1, "margin": margin}
    clipped = {name: np.minimum(np.maximum(values, -1), 1) for name, values in blocks.items()}
    return settings.action_layout.join(**clipped, **more)


def demand_action(settings: Settings, demand: ArrayLike, margin_db: ArrayLike = 0.0) -> np.ndarray:
    """The `full` or `compact` action that asks for `demand` (..., M) slots and vetoes nothing."""
    _require(settings, "demand_action", ("full", "compact"))
    demand = np.asarray(demand)
    _require_shape("demand", demand, (settings.users,))
    return _demand_action(settings, demand, margin_db)


def adjust_action(settings: Settings, more_slots: ArrayLike, more_db: ArrayLike = 0.0) -> np.ndarray:
    """The `adjust` action that asks for `more_slots` (..., M), negative for fewer, and adds `more_db`."""
    _require(settings, "adjust_action", ("adjust",))
    more_slots = np.asarray(more_slots)
    _require_shape("more_slots", more_slots, (settings.users,))
    return _demand_action(settings, more_slots + settings.slots / 2, more_db)


def schedule_action(settings: Settings, schedule: ArrayLike, margin_db: ArrayLike = 0.0) -> np.ndarray:
    """The `full` action that states `schedule` (..., M, N). A NIF schedule is served exactly."""
    _require(settings, "schedule_action", ("full",))
    served = np.asarray(schedule, bool)
    _require_shape("schedule", served, (settings.users, settings.slots))
    return _demand_action(settings, served.sum(axis=-1), margin_db, veto=served - np.float32(1))


def power_action(settings: Settings, power_w: ArrayLike, schedule: ArrayLike | None = None) -> np.ndarray:
    """The `power` action that sends `power_w` (..., M, N). Powers below the scale are raised onto it.

    With a `schedule` (..., M, N), `power_w` is (..., M): one power for all of a user's slots.
    """
    _require(settings, "power_action", ("power",))
    power_w, shape = np.asarray(power_w, float), (settings.users, settings.slots)
    _require_shape("power_w", power_w, shape if schedule is None else shape[:1])
    decibels = 10 * np.log10(np.maximum(power_w, 1e-300) / settings.max_power_w)
    entries = np.where(power_w <= 0, -1.0, np.clip(1 + 2 * decibels / POWER_RANGE_DB, -1 + 1e-6, 1))
    entries = entries.astype(np.float32)
    if schedule is not None:
        _require_shape("schedule", np.asarray(schedule), shape)
        entries = np.where(schedule, entries[..., None], np.float32(-1))
    return settings.action_layout.join(power=entries)
