"""The keys of `info`, each declared once. The benchmark records those that are one number."""

from typing import NamedTuple

from nifgym._settings import Settings

MET_FROM = 0.99  # A user is unmet below this share of its required rate.


class InfoKey(NamedTuple):
    source: str
    """The attribute of the simulator's `State` that holds it: (B,), or (B, M) if it is `per_user`."""
    per_user: bool = False
    only_with: str | None = None
    """The setting that switches the key on, if it is not always there."""


INFO_KEYS = {
    "power_w": InfoKey("totals.power_w"),
    "unmet": InfoKey("totals.unmet"),
    "shortfall": InfoKey("totals.shortfall"),
    "energy_efficiency": InfoKey("totals.energy_efficiency"),
    "conflicts": InfoKey("conflicts"),
    "user_cost": InfoKey("scores.cost", True, "detailed_info"),
    "user_power_w": InfoKey("scores.mean_power_w", True, "detailed_info"),
    "user_rate_bps": InfoKey("rate_bps", True, "detailed_info"),
    "user_shortfall": InfoKey("scores.shortfall", True, "detailed_info"),
}


def info_keys(settings: Settings) -> dict[str, InfoKey]:
    return {
        name: key
        for name, key in INFO_KEYS.items()
        if key.only_with is None or getattr(settings, key.only_with)
    }
