"""The keys of `info`, each declared once. The benchmark records those that are one number."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nifgym._settings import Settings

MET_FROM = 0.99  # A user is unmet below this share of its required rate.


class InfoKey(NamedTuple):
    read: Callable[[Any, Settings], np.ndarray]
    """From the simulator's `State` and the settings to (B,), or to (B, M) if it is `per_user`."""
    per_user: bool = False
    only_with: str | None = None
    """The setting that switches the key on, if it is not always there."""


def _detail(read: Callable[[Any, Settings], np.ndarray]) -> InfoKey:
    return InfoKey(read, per_user=True, only_with="detailed_info")


INFO_KEYS = {
    "power_w": InfoKey(lambda state, settings: state.totals.power_w),
    "unmet": InfoKey(lambda state, settings: state.totals.unmet),
    "shortfall": InfoKey(lambda state, settings: state.totals.shortfall),
    "energy_efficiency": InfoKey(lambda state, settings: state.totals.energy_efficiency),
    "conflicts": InfoKey(lambda state, settings: state.conflicts),
    "user_cost": _detail(lambda state, settings: state.scores.cost),
    "user_power_w": _detail(lambda state, settings: state.scores.mean_power_w),
    "user_rate_bps": _detail(lambda state, settings: state.periods.efficiency * settings.bandwidth_hz),
    "user_shortfall": _detail(lambda state, settings: state.scores.shortfall),
}


def info_keys(settings: Settings) -> dict[str, InfoKey]:
    return {
        name: key
        for name, key in INFO_KEYS.items()
        if key.only_with is None or getattr(settings, key.only_with)
    }
