"""The power that the stations draw. The paper counts only what they radiate."""

import itertools
from typing import Any

import numpy as np

from nifgym._settings import Settings
from nifgym._settings.power_models import POWER_MODELS, ROUNDING, PowerModel
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError
from nifgym.model.network import Period

__all__ = ["POWER_MODELS", "PowerModel", "drawn", "slept_periods", "slot_power"]

# A micro station of the EARTH model (Auer et al., 2011) with one transceiver.
_EARTH_AWAKE_W, _EARTH_DRAWN_PER_RADIATED, _EARTH_ASLEEP_W = 56.0, 2.6, 39.0


def slot_power(chain_share: np.ndarray, power_share: np.ndarray, settings: Settings) -> np.ndarray:
    """What each cell draws in each slot, (..., K, N), in the unit of `power_model`, before any light sleep.

    Args:
        chain_share: The share of the cell's RF chains that are in use, (..., K, N).
        power_share: What it radiates, over P_max on all its chains, (..., K, N).
        settings: With a `power_model`.
    """
    if settings.power_model is None:
        raise InputError("These settings have no power_model.")
    if settings._sleep_levels:
        return settings._sleep_levels(chain_share, power_share)
    if isinstance(settings.power_model, str):
        radiated_w = power_share * np.array(settings.rf_chains)[:, None] * settings.max_power_w
        return np.where(
            chain_share > 0, _EARTH_AWAKE_W + _EARTH_DRAWN_PER_RADIATED * radiated_w, _EARTH_ASLEEP_W
        )
    return _own_power(settings.power_model, chain_share, power_share)


def _own_power(function: Any, chain_share: np.ndarray, power_share: np.ndarray) -> np.ndarray:
    try:
        power = function(np.array(chain_share), np.array(power_share))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"power_model must take two arrays, chain_share and power_share, but raised {error!r}."
        ) from error
    return checked_array("The result of power_model", power, np.shape(chain_share), 0, 1e30)


def full_load_power(settings: Settings) -> np.ndarray:
    """What each cell draws with all its chains at P_max, (K,)."""
    everything = np.ones((settings.cells, 1))
    if not (power := slot_power(everything, everything, settings)[:, 0]).all():
        raise InputError("power_model gives 0 at full load, of which `drawn` is a share.")
    return power


def drawn(period: Period, settings: Settings) -> np.ndarray:
    """Each cell's mean power in `period`, over its power at full load, (K,).

    An RF chain is in use if it sends any power. A run of idle slots takes the cheaper of micro and light
    sleep, if it is long enough for the second. A deep sleep is charged its extra energy in its first period.
    """
    member, chains = np.equal.outer(range(settings.cells), period.cell), np.array(settings.rf_chains)[:, None]
    chain_share = member @ (period.power > 0).astype(float) / chains
    power_share = member @ period.power / (chains * settings.max_power_w)
    slot_ms, levels = settings.period_ms / settings.slots, settings._sleep_levels
    energy = slot_power(chain_share, power_share, settings).sum(axis=1) * slot_ms
    for cell, in_use in enumerate(chain_share > 0):
        for is_busy, run in itertools.groupby(in_use):
            run_ms = len(list(run)) * slot_ms
            if levels and not is_busy and run_ms >= levels.light_ms * (1 - ROUNDING):
                energy[cell] -= max((levels.micro - levels.light) * run_ms - levels.light_extra, 0)
    if levels and period.slept is not None:
        asleep = levels.deep * settings.period_ms + levels.deep_extra * (period.slept == 1)
        energy = np.where(period.slept > 0, asleep, energy)
    return energy / settings.period_ms / full_load_power(settings)


def slept_periods(told_to_sleep: np.ndarray, settings: Settings) -> np.ndarray:
    """`Period.slept` of one cell in each period of an episode, (T,), from its commands, (T,).

    A sleep starts in the period of its command. From the first command to wake, it goes on for
    `settings.wake_periods`, whatever the cell is told then, and until it has lasted `least_sleep_periods`.
    """
    slept, period = np.zeros(len(told_to_sleep), int), 0
    while period < len(slept):
        commanded = len(list(itertools.takewhile(bool, told_to_sleep[period:])))
        length = max(commanded + settings.wake_periods, settings.least_sleep_periods) if commanded else 0
        slept[period : period + length] = np.arange(1, length + 1)[: len(slept) - period]
        period += max(length, 1)
    return slept


def earth_power_w(
    schedule: np.ndarray, cell: np.ndarray, radiated_w: np.ndarray, settings: Settings
) -> np.ndarray:
    """What all cells draw under EARTH, given `schedule` (..., M, N) and `cell` (..., M)."""
    member = np.equal(cell[..., None, :], np.arange(settings.cells)[:, None]).astype(np.float32)
    awake = (member @ schedule.astype(np.float32) > 0).mean(axis=-1).sum(axis=-1)
    return (
        _EARTH_AWAKE_W * awake
        + _EARTH_ASLEEP_W * (settings.cells - awake)
        + _EARTH_DRAWN_PER_RADIATED * radiated_w
    )
