"""What steering adds to the rows of users."""

import numpy as np

from nifgym._settings import Settings
from nifgym._settings.steering import A3
from nifgym.model.steering import commands_of


def overruled(base_entries: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """Commands do not add up. So a row's replaces the base's, unless it leaves the choice to A3."""
    return np.where(commands_of(entries) == A3, base_entries, entries)


def crowding(
    info: dict[str, np.ndarray], share: np.ndarray, cell: np.ndarray, settings: Settings
) -> np.ndarray:
    """What the other users of each user's cell would have saved with its slots, (B, M).

    They share those in proportion to their own `share` (B, M). One that was short of its rate would have
    carried more at the same power. Any other would have carried the same with less, by Shannon's formula.
    """
    network, user, other = np.nonzero(
        (cell[:, None] == cell[..., None]) & (share[:, None] * share[..., None] > 0)
    )
    network, user, other = (index[user != other] for index in (network, user, other))
    place, held = network * settings.users + user, share[network, other]
    growth = np.minimum(1 + share[network, user] / np.bincount(place, held)[place], 1 / held)

    power_w, rate_bps, shortfall = (
        info[f"user_{name}"][network, other] for name in ("power_w", "rate_bps", "shortfall")
    )
    nats = np.maximum(np.log(2) * rate_bps / (held * settings.bandwidth_hz), 1e-9)
    less_power = power_w / settings.max_power_w * (1 - growth * np.expm1(nats / growth) / np.expm1(nats))
    less_shortfall = np.minimum((growth - 1) * np.maximum(1 - shortfall, 0), shortfall)
    prices = settings.prices
    saved = np.maximum(prices["power"] * less_power, prices["shortfall"] * less_shortfall)
    return np.bincount(place, saved, share.size).reshape(share.shape)
