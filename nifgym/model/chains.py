"""The limit of RF chains, hard and soft, in any library that follows the Array API.

Powers are (..., M, N), as shares of P_max.
"""

import math
from typing import Any

from array_api_compat import array_namespace, device

from nifgym._spaces import POWER_RANGE_DB
from nifgym.model.seating import Seating

LEAST_POWER = 10 ** (-POWER_RANGE_DB * (1 - 5e-7) / 10)
"""The weakest that `power_action` states."""
_SILENT_DB = -120.0
_SURE = 20.0  # So many times the softness above the bar, a share is 1.


def has_a_chain(power: Any, seating: Seating, rf_chains: tuple[int, ...]) -> Any:
    """Whether an entry is among the strongest of its cell and slot, or is 0 beside a free chain.

    `power` is 0, or on the scale of the `power` action. Ties go to the first user, as in a step.
    """
    xp, seats = array_namespace(power), seating.user.shape[-1]
    # Whole numbers that rise with the action's entry, rounded as that is, and never tie. Silence is 0.
    entry = xp.astype(
        1 + xp.log10(power + xp.astype(power == 0, power.dtype)) * (20 / POWER_RANGE_DB), xp.float32
    )
    steps, is_on = 2 ** (29 - (seats - 1).bit_length()), xp.astype(power > 0, xp.int32)
    rank = (
        (xp.astype(entry * steps, xp.int32) + 2 * steps) * seats
        - xp.astype(seating.seat, xp.int32)[..., None]
    ) * is_on

    mates, chains = seating.seated(rank), xp.asarray(rf_chains, device=device(power))[:, None]
    bar = xp.max(mates, axis=-2)
    for chain in range(1, min(max(rf_chains), seats + 1)):
        weaker = xp.max(mates * xp.astype(mates < bar[..., None, :], xp.int32), axis=-2)
        bar = weaker if chain < min(rf_chains) else xp.where(chain < chains, weaker, bar)
    return rank >= seating.of_own_cell(bar)


def soft_shares(power: Any, seating: Seating, rf_chains: tuple[int, ...], softness_db: float) -> Any:
    """Each entry's share of its slot: a logistic function of its decibels above a bar.

    Each cell and slot has its own bar, at which the shares add up to the RF chains.
    """
    xp = array_namespace(power)
    height = seating.seated(decibels(power) / softness_db)
    is_taken = xp.astype(seating.is_taken[..., None], power.dtype)
    chains = xp.asarray(rf_chains, dtype=power.dtype, device=device(power))[:, None, None]

    def shares_at(bar: Any) -> tuple[Any, Any]:
        shares = logistic(height - bar) * is_taken
        return shares, xp.sum(shares, axis=-2, keepdims=True) - chains

    step = -_SILENT_DB / softness_db / 2 + _SURE
    bar = _SURE - step
    for _ in range(math.ceil(math.log2(step)) + 5):
        step /= 2
        bar = bar + step * (2 * xp.astype(shares_at(bar)[1] > 0, power.dtype) - 1)
    # Halving has no gradient. Newton's steps finish its work, and carry the gradient of the exact bar.
    for _ in range(3):
        shares, excess = shares_at(bar)
        slope = xp.sum(shares * (1 - shares), axis=-2, keepdims=True)
        bar = bar + excess / (slope + 1e-6)
    return seating.of_own_seat(shares_at(bar)[0])


def decibels(ratio: Any) -> Any:
    return 10 * array_namespace(ratio).log10(ratio + 10 ** (_SILENT_DB / 10))


def logistic(values: Any) -> Any:
    return 0.5 + 0.5 * array_namespace(values).tanh(0.5 * values)
