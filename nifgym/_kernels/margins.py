"""The cost of a period, kept up to date while one user's power changes at a time.

Twin: `model.user_cost` of `model.transmit`.
"""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import lean_kernel, lean_step_kernel
from nifgym._kernels.scoring import cost_of, shortfall_of


class Air(NamedTuple):
    """One network under a fixed schedule. G is 1, or N if the gains differ by slot."""

    leakage: np.ndarray  # (G, M, M): [source, victim], with a diagonal of 0
    own_gain: np.ndarray  # (G, M)
    sent_w: np.ndarray  # (N, M)
    heard_w: np.ndarray  # (N, M): interference plus noise
    users: np.ndarray  # (3, M): the bit/s/Hz that are due, and room for two sums
    least_sinr: float
    most_sinr: float
    whole_due: float  # As `Runner.owed` has it, or 0.
    power_price: float  # Of a watt in one slot.
    shortfall_price: float


@lean_kernel
def _summed_cost(air: Air) -> float:
    slots, due, growth, nats = len(air.sent_w), air.users[0], air.users[1], air.users[2]
    growth.fill(1.0)
    nats.fill(0.0)
    sent_w = 0.0
    for slot in range(slots):
        sent, heard, gain = air.sent_w[slot], air.heard_w[slot], air.own_gain[slot % len(air.own_gain)]
        for user in range(len(due)):
            sinr = sent[user] * gain[user] / heard[user]
            growth[user] *= 1.0 + (min(sinr, air.most_sinr) if sinr >= air.least_sinr else 0.0)
        for user in range(len(due)):
            sent_w += sent[user]
        if slot % 16 == 15 or slot == slots - 1:  # One logarithm serves as many slots as cannot overflow.
            for user in range(len(due)):
                nats[user] += math.log(growth[user])
                growth[user] = 1.0
    missed = 0.0
    for user in range(len(due)):
        share = shortfall_of(nats[user] / (math.log(2.0) * slots), due[user])
        missed += share * (due[user] / air.whole_due if air.whole_due else 1.0)
    return cost_of(air.power_price * sent_w, missed, air.shortfall_price)


@lean_step_kernel
def cost_after_change(air: Air, user: int, power_w: np.ndarray, level: int) -> float:
    """Let `user` send `power_w[level, user]`, of (levels, M, N). Return the sum of all users' costs."""
    for slot in range(len(air.sent_w)):
        more_w = power_w[level, user, slot] - air.sent_w[slot, user]
        if more_w != 0.0:
            air.sent_w[slot, user] = power_w[level, user, slot]
            heard, leakage = air.heard_w[slot], air.leakage[slot % len(air.leakage), user]
            for victim in range(len(heard)):
                heard[victim] += more_w * leakage[victim]
    return _summed_cost(air)
