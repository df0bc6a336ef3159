"""What each decision turned out to be worth, from the true gains. Only training reads those.

Units are those of `inputs`, and rates are in bit/s/Hz.
"""

from typing import Any, NamedTuple

import numpy as np

from nifgym import Settings, model
from nifgym_agents._designs.scheduler.agent import Decision
from nifgym_agents._designs.scheduler.inputs import LN2

_PRICE_ROUNDS = 6
_HORIZON = 8  # Periods over which a bit sent early is followed.
_EXTRA_RATE = 0.02
# In files: what being late counts for beside the bits, and the loss at which half of that counts.
_LATE_FILES, _LATE_FROM_FILES = 3.0, 0.1


class Outcome(NamedTuple):
    """One period in hindsight, as arrays or tensors of shape (B, M)."""

    served: Any
    noise: Any  # as it really was
    price: Any  # of the user's power, with what its interference cost the others
    slot_value: Any  # what the whole period's slots would be worth to it, at the rate of one more
    due: Any  # the rate below which it fell short
    miss_cost: Any  # for each bit/s/Hz short of `due`
    waiting: Any  # the rate that would have emptied its queue
    early_value: Any  # for each bit/s/Hz between `due` and `waiting`


def harm_of_missing(lost: Any, settings: Settings) -> Any:
    """What losing so many bit/s/Hz counts for. The cost credits part of a file, but its user does not."""
    if not settings.queued:
        return lost
    file = settings.file_size_mbit * 1e6 / settings.period_bits
    return lost + _LATE_FILES * file * lost / (lost + _LATE_FROM_FILES * file)


def early_share(backlog: np.ndarray, achieved: np.ndarray, discount: float, settings: Settings) -> np.ndarray:
    """How much of one more bit, sent before it was due, would have saved a later loss, (T, B, M).

    It replays each queue from each period with the later rates as they were. A policy that is already best
    gains nothing, to first order, by changing those too. `backlog` is (T, B, M, D).
    """
    periods, saved = len(backlog), np.zeros(achieved.shape)
    rate = np.maximum(achieved, backlog[..., 0])
    queues = np.array([backlog, backlog]) * settings.period_bits
    rate_bps = np.array([rate, rate + _EXTRA_RATE]) * settings.bandwidth_hz
    for later in range(1, min(_HORIZON, periods) if discount else 0):
        unsent = model.unsent_bits(queues, rate_bps, settings)[:, :-1]
        arrived = np.broadcast_to(backlog[later:, ..., -1:] * settings.period_bits, unsent[..., :1].shape)
        queues = np.concatenate([unsent[..., 1:], arrived], -1)
        rate_bps = achieved[later:] * settings.bandwidth_hz
        missed = np.maximum(queues[..., 0] / settings.period_bits - achieved[later:], 0)
        lost = harm_of_missing(missed, settings)
        saved[:-later] += discount**later * (lost[0] - lost[1]) / _EXTRA_RATE
    return saved


def outcome(
    decision: Decision,
    gain: np.ndarray,
    achieved: np.ndarray,
    backlog: np.ndarray | None,
    early: np.ndarray | None,
    settings: Settings,
) -> Outcome:
    """`gain` (B, M, M) is each network's true one. `backlog` and `early` are None without queues."""
    served, power, share = decision.schedule.astype(np.float32), decision.power, decision.planned.share
    snr = (gain * (settings.max_power_w / settings.noise_w)).astype(np.float32)
    own = np.maximum(snr.diagonal(axis1=1, axis2=2), 1e-12)
    zero_forced = settings.precoding == "zf"
    group = decision.seen.cell if zero_forced else np.arange(settings.users)
    cross = snr * (group[..., None] != group[..., None, :])
    heard = 1 + cross @ (served * power[..., None])
    nats = (served * np.log1p((power * own)[..., None] / heard)).mean(axis=-1)
    sinr = np.expm1(np.clip((LN2 * achieved if zero_forced else nats) / share, 1e-6, 40))
    noise = np.maximum(power, 1e-9) / sinr

    due = waiting = decision.seen.required
    miss_cost, early_value = settings.prices["shortfall"] / np.maximum(due, 1e-6), np.zeros_like(due)
    if backlog is not None and early is not None:
        due, waiting = backlog[..., 0], backlog.sum(axis=-1)
        miss_cost = np.full_like(
            due, settings.prices["shortfall"] * settings.bandwidth_hz / settings.offered_rate_bps
        )
        early_value = miss_cost * early
    lost = np.maximum(due - achieved, 0)
    steepness = (harm_of_missing(lost + 1e-3, settings) - harm_of_missing(lost, settings)) / 1e-3
    felt_level = np.where(achieved < due, miss_cost * steepness, early_value * (achieved < waiting)) / LN2

    # A user with power to spare answers more interference with more power, and one without loses bits.
    sensitivity = served * (sinr / (1 + sinr))[..., None] / heard
    harm = cross * (sensitivity @ served.transpose(0, 2, 1)) / (share * settings.slots)[:, None]
    price = np.ones_like(power)
    for _ in range(_PRICE_ROUNDS):
        level = np.where(decision.at_limit, felt_level, np.minimum(price * (power + noise), miss_cost / LN2))
        price = 1 + (level[:, None] @ harm)[:, 0]
    slot_value = np.maximum(level * np.log1p(sinr) - price * power, -price * power)
    figures = (power > 0, noise, price, slot_value, due, miss_cost, waiting, early_value)
    return Outcome(*(np.asarray(values, np.float32) for values in figures))
