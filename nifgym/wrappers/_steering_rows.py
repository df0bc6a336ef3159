"""What steering adds to the rows of users."""

import numpy as np

from nifgym._settings import Settings
from nifgym._settings.steering import A3
from nifgym._spaces import Observation
from nifgym.model.observation import cells_of, noise_over_gain_w, servable_efficiency
from nifgym.model.steering import commands_of


def overruled(base_entries: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """Commands do not add up. So a row's replaces the base's, unless it leaves the choice to A3."""
    return np.where(commands_of(entries) == A3, base_entries, entries)


def crowding(
    info: dict[str, np.ndarray], before: Observation, after: Observation, settings: Settings
) -> np.ndarray:
    """What the other users of each user's cell would have saved with its slots, (B, M).

    They share those in proportion to their own, where one that got none counts as having one slot.
    What such a user would have carried follows from its report, at P_max.
    """
    share, cell = after["schedule"].mean(axis=-1), cells_of(before, settings)
    required = servable_efficiency(before)
    weight = np.maximum(share, (required > 0) / settings.slots)
    is_pair = (cell[:, None] == cell[..., None]) & (share[..., None] * weight[:, None] > 0)
    network, user, other = np.nonzero(is_pair & ~np.eye(settings.users, dtype=bool))
    place, theirs = network * settings.users + user, (network, other)
    more = share[network, user] * weight[theirs] / np.bincount(place, weight[theirs])[place]
    more = np.minimum(more, 1 - share[theirs])

    served = {name: info[f"user_{name}"][theirs] for name in ("power_w", "rate_bps", "shortfall")}
    reported = np.log2(1 + settings.max_power_w / noise_over_gain_w(before)[theirs])
    saved = np.where(
        share[theirs] > 0,
        _saved_with_more(1 + more / weight[theirs], weight[theirs], settings, **served),
        settings.prices["shortfall"]
        * served["shortfall"]
        * np.minimum(more * reported / required[theirs].clip(1e-9), 1),
    )
    return np.bincount(place, saved, share.size).reshape(share.shape).astype(float)


def _saved_with_more(
    growth: np.ndarray,
    share: np.ndarray,
    settings: Settings,
    power_w: np.ndarray,
    rate_bps: np.ndarray,
    shortfall: np.ndarray,
) -> np.ndarray:
    """By the same rate at less power, as Shannon's formula has it, or by more rate at the same power."""
    nats = np.maximum(np.log(2) * rate_bps / (share * settings.bandwidth_hz), 1e-9)
    less_power = power_w / settings.max_power_w * (1 - growth * np.expm1(nats / growth) / np.expm1(nats))
    less_shortfall = np.minimum((growth - 1) * np.maximum(1 - shortfall, 0), shortfall)
    return np.maximum(settings.prices["power"] * less_power, settings.prices["shortfall"] * less_shortfall)
