"""One period on the air: the full SINR of equation (1), the rates of equation (2) and the measured CSI."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._core.arrays import Periods
from nifgym._core.jit import inline_kernel, kernel, lean_kernel, step_kernel
from nifgym._core.lanes import LANES, add_rows, prefetch

MIN_GAIN = 1e-30  # The least gain fed back: the power equation divides by it.


class Tally(NamedTuple):
    """One slot as each user meets it, and what the period's slots add up to so far. All are (M,)."""

    served: np.ndarray  # 0.0 or 1.0
    sent_w: np.ndarray
    gain: np.ndarray
    heard_w: np.ndarray  # interference plus noise
    growth: np.ndarray  # The product of (1 + SINR), less one: one logarithm then serves many slots.
    nats: np.ndarray
    worst_w: np.ndarray
    worst_gain: np.ndarray


@kernel
def new_tally(users: int) -> Tally:
    part = np.zeros((8, users))
    part[7].fill(math.inf)
    return Tally(part[0], part[1], part[2], part[3], part[4], part[5], part[6], part[7])


@inline_kernel
def open_slot(periods: Periods, row: int, slot: int, tally: Tally, served: np.ndarray) -> int:
    """List the slot's users in `served`, and return their number."""
    count = 0
    for user in range(len(served)):
        served[np.uint32(count)] = user
        count += periods.schedule[row, user, slot]
        tally.served[user] = periods.schedule[row, user, slot]
        tally.sent_w[user] = periods.power_w[row, user, slot]
    return count


@inline_kernel
def close_slot(tally: Tally, slot: int) -> None:
    for user in range(len(tally.served)):
        sinr = tally.sent_w[user] * tally.gain[user] / tally.heard_w[user]
        tally.growth[user] = tally.growth[user] * (1.0 + sinr) + sinr
    for user in range(len(tally.served)):
        tally.worst_w[user] = max(tally.worst_w[user], tally.heard_w[user] * tally.served[user])
    for user in range(len(tally.served)):
        tally.worst_gain[user] = min(
            tally.worst_gain[user], tally.gain[user] + (1 - tally.served[user]) * 1e300
        )
    if slot % 6 == 5:  # Six more slots cannot take a product below 1e60 out of range.
        for user in range(len(tally.served)):
            if tally.growth[user] > 1e60:
                tally.nats[user] += math.log(tally.growth[user])
                tally.growth[user] = 0.0


@lean_kernel
def close_period(tally: Tally, periods: Periods, row: int) -> None:
    """Store the rates and the feedback, and empty the tally."""
    for user in range(len(tally.served)):
        growth = tally.growth[user]
        nats = tally.nats[user] + (math.log(1.0 + growth) if growth > 0.01 else math.log1p(growth))
        periods.efficiency[row, user] = nats / (math.log(2.0) * periods.schedule.shape[2])
        if tally.worst_w[user] > 0.0:
            periods.i_tilde_w[row, user] = tally.worst_w[user]
            periods.gain[row, user] = max(tally.worst_gain[user], MIN_GAIN)
        tally.growth[user] = tally.nats[user] = tally.worst_w[user] = 0.0
        tally.worst_gain[user] = math.inf


@inline_kernel
def _hear_beams(leakage: np.ndarray, served: np.ndarray, count: int, noise_w: float, tally: Tally) -> None:
    """Set what each user hears to the noise plus the leakage of the first `count` beams in `served`."""
    users = len(served)
    if users >= LANES:
        for first in range(0, users, LANES):  # The last block overlaps the one before.
            add_rows(leakage, served, count, tally.sent_w, min(first, users - LANES), noise_w, tally.heard_w)
    else:
        tally.heard_w.fill(noise_w)
        for index in range(count):
            for user in range(users):
                tally.heard_w[user] += tally.sent_w[served[index]] * leakage[served[index], user]


@step_kernel
def transmit_rows(
    rows: np.ndarray, direct_gain: np.ndarray, cross_gain: np.ndarray, noise_w: float, periods: Periods
) -> None:
    """Transmit with analog beams alone."""
    _, users, slots = periods.schedule.shape
    served, tally = np.empty(users, np.uint32), new_tally(users)
    for row in rows:
        leakage = cross_gain[row]
        # A batch outgrows the cache, so each slot fetches a part of the next network, if that is small.
        ahead = users * users // slots if row < rows[-1] and users <= 128 else 0
        for user in range(users):
            tally.gain[user] = direct_gain[row, user]
        for slot in range(slots):
            for entry in range(slot * ahead, (slot + 1) * ahead, 8):
                prefetch(cross_gain, row + 1, 0, entry)
            _hear_beams(leakage, served, open_slot(periods, row, slot, tally, served), noise_w, tally)
            close_slot(tally, slot)
        close_period(tally, periods, row)
