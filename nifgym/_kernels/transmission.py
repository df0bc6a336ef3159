"""One period on the air: the full SINR of equation (1), the rates of equation (2) and the measured CSI."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import inline_kernel, int64, kernel, lean_kernel, step_kernel
from nifgym._jit.lanes import LANES, add_rows, prefetch
from nifgym._kernels.arrays import MIN_GAIN, Periods
from nifgym._settings import FLOOR_REACHED_FROM


class Tally(NamedTuple):
    """A period slot by slot, and what its slots add up to for each user."""

    load: np.ndarray  # (N,): the number of users served
    listed: np.ndarray  # (N, M): the first `load` entries are those users
    served: np.ndarray  # (N, M): 0 or 1
    sent_w: np.ndarray  # (N, M)
    heard_w: np.ndarray  # (N, M): interference plus noise
    growth: np.ndarray  # (M,): the product of (1 + SINR), less one: one logarithm then serves many slots.
    nats: np.ndarray  # (M,)
    worst_w: np.ndarray  # (M,)
    worst_gain: np.ndarray  # (M,)
    least_sinr: float  # Below it, a slot carries nothing.
    most_sinr: float  # Above it, a slot carries no more.


@kernel
def new_tally(users: int, slots: int, efficiency_range: tuple[float, float]) -> Tally:
    by_slot, sums = np.zeros((2, slots, users)), np.zeros((4, users))
    sums[3].fill(math.inf)
    load, listed = np.empty(slots, np.int64), np.empty((slots, users), np.uint32)
    served = np.empty((slots, users), np.int8)
    least, most = 2.0 ** (FLOOR_REACHED_FROM * efficiency_range[0]) - 1.0, 2.0 ** efficiency_range[1] - 1.0
    return Tally(
        load, listed, served, by_slot[0], by_slot[1], sums[0], sums[1], sums[2], sums[3], least, most
    )


@lean_kernel
def open_period(tally: Tally, periods: Periods, row: int) -> None:
    schedule, power_w = periods.schedule[row], periods.power_w[row]
    for slot in range(len(tally.load)):
        listed, served, sent_w, count = tally.listed[slot], tally.served[slot], tally.sent_w[slot], 0
        for user in range(len(listed)):
            is_served = schedule[user, slot]
            listed[np.uint64(count)], served[user], sent_w[user] = user, is_served, power_w[user, slot]
            count += int64(is_served)
        tally.load[slot] = count


@inline_kernel
def close_slot(tally: Tally, slot: int, gain: np.ndarray) -> None:
    """Add a slot in which each user hears its own beam with `gain`."""
    served, sent_w, heard_w = tally.served[slot], tally.sent_w[slot], tally.heard_w[slot]
    for user in range(len(gain)):
        sinr = sent_w[user] * gain[user] / heard_w[user]
        sinr = min(sinr, tally.most_sinr) if sinr >= tally.least_sinr else 0.0
        tally.growth[user] = tally.growth[user] * (1.0 + sinr) + sinr
    for user in range(len(gain)):
        tally.worst_w[user] = max(tally.worst_w[user], heard_w[user] * served[user])
    for user in range(len(gain)):
        tally.worst_gain[user] = min(tally.worst_gain[user], gain[user] + (1.0 - served[user]) * 1e300)
    if slot % 6 == 5:  # Six more slots cannot take a product below 1e60 out of range.
        for user in range(len(gain)):
            if tally.growth[user] > 1e60:
                tally.nats[user] += math.log(tally.growth[user])
                tally.growth[user] = 0.0


@inline_kernel
def store_sinr(tally: Tally, slot: int, gain: np.ndarray, sinr: np.ndarray) -> None:
    for user in range(len(gain)):
        sinr[user] = tally.sent_w[slot, user] * gain[user] / tally.heard_w[slot, user]


@lean_kernel
def close_period(tally: Tally, periods: Periods, row: int) -> None:
    """Store the rates and the feedback, and empty the sums."""
    for user in range(len(tally.growth)):
        growth = tally.growth[user]
        nats = tally.nats[user] + (math.log(1.0 + growth) if growth > 0.01 else math.log1p(growth))
        periods.efficiency[row, user] = nats / (math.log(2.0) * len(tally.load))
        if tally.worst_w[user] > 0.0:
            periods.i_tilde_w[row, user] = tally.worst_w[user]
            periods.gain[row, user] = max(tally.worst_gain[user], MIN_GAIN)
        tally.growth[user] = tally.nats[user] = tally.worst_w[user] = 0.0
        tally.worst_gain[user] = math.inf


@lean_kernel
def _hear_beams(tally: Tally, cross_gain: np.ndarray, row: int, noise_w: float, fetch_next: bool) -> None:
    """Set what each user hears to the noise plus the leakage of the beams in use."""
    (slots, users), leakage = tally.heard_w.shape, cross_gain[row]
    if users < LANES:
        tally.heard_w.fill(noise_w)
        for slot in range(slots):
            for source in tally.listed[slot, : tally.load[slot]]:
                for user in range(users):
                    tally.heard_w[slot, user] += tally.sent_w[slot, source] * leakage[source, user]
        return
    # A block of columns stays in the cache through all slots. The last one overlaps the one before.
    for block in range(0, users, LANES):
        first = min(block, users - LANES)
        ahead = users * LANES // slots * fetch_next
        for slot in range(slots):
            for entry in range(slot * ahead, (slot + 1) * ahead, 8):
                prefetch(cross_gain, row + 1, first, entry)
            listed, sent_w, heard_w = tally.listed[slot], tally.sent_w[slot], tally.heard_w[slot]
            add_rows(leakage, listed, tally.load[slot], sent_w, first, noise_w, heard_w)


@step_kernel
def transmit_rows(
    rows: np.ndarray,
    direct_gain: np.ndarray,
    cross_gain: np.ndarray,
    noise_w: float,
    efficiency_range: tuple[float, float],
    periods: Periods,
    sinr: np.ndarray,
) -> None:
    """Transmit with analog beams alone. Twin: `model.transmit`.

    `sinr` (B, N, M) is filled for a link of another kind, unless it is empty.
    """
    _, users, slots = periods.schedule.shape
    tally = new_tally(users, slots, efficiency_range)
    for row in rows:
        open_period(tally, periods, row)
        # A batch outgrows the cache, so the next network is fetched meanwhile, if it is small.
        _hear_beams(tally, cross_gain, row, noise_w, row < rows[-1] and users <= 128)
        gain = direct_gain[row]
        for slot in range(slots):
            close_slot(tally, slot, gain)
        for slot in range(slots if len(sinr) else 0):
            store_sinr(tally, slot, gain, sinr[row, slot])
        close_period(tally, periods, row)
