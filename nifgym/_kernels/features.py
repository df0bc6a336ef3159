"""The 24 features of each user. Twin: `model.user_features`, which says what they mean.

Logarithms and exponentials are gathered into flat lists, since a loop over one array vectorises.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nifgym._jit import elementary
from nifgym._jit.bits import count_bits
from nifgym._jit.kernel import inline_kernel, int64, lean_kernel, lean_step_kernel, step_kernel
from nifgym._jit.lanes import prefetch
from nifgym._kernels.graph import list_neighbours
from nifgym._kernels.placement import WORD
from nifgym._settings.scales import DB_PER_UNIT, GAIN_CENTRE_DB, I_TILDE_CENTRE_DBW
from nifgym._spaces import COLUMN, FEATURE_BOUND, MARGIN_RANGE_DB, NATS_PER_BIT, TYPICAL_LEAKAGE

_NEPERS_PER_DB = math.log(10.0) / 10.0
_LEAST_SINR, _MOST_SINR = math.exp(-20.0), math.exp(40.0)
_AT_MAX_POWER = float(np.float32(0.999))
_BOUND = np.float32(FEATURE_BOUND)

# The rows of `_Work.levels`: three SINRs, three rates at P_max, and the rest.
_FELT, _FOR_FAIR, _FOR_OWN, _STANDING_RATE, _REPORTED_RATE, _FELT_RATE, _POWER, _MET, _DEGREE = range(9)
_MET_SIGN = 9


class Seen(NamedTuple):
    """A batch of observations, and each graph as lists."""

    gain: np.ndarray  # (B, M) float32, and so are the next four
    i_tilde: np.ndarray
    required: np.ndarray
    achieved: np.ndarray
    power: np.ndarray
    schedule: np.ndarray  # (B, M, N) int8
    graph: np.ndarray  # (B, M, M) int8
    neighbours: np.ndarray  # (B, M, M): the first `degree` entries of each row count
    degree: np.ndarray  # (B, M)
    reachable: np.ndarray  # (B, M) int8


class _Work(NamedTuple):
    """One network."""

    fair: np.ndarray  # (M,): a user's share of the slots, if its cell divides them evenly
    share: np.ndarray  # (M,): its share in the last period
    served: np.ndarray  # (M, W): its slots, as bits
    log_snr: np.ndarray  # (M,), at P_max
    log_sinr: np.ndarray  # (M,), likewise, by the reported I_tilde
    levels: np.ndarray  # (10, M): first exponents, then ratios, and at last their logarithms
    needs: np.ndarray  # (M, 3): the fair share if it is active, the standing need and the felt need
    cell_need: np.ndarray  # (K,)


@lean_step_kernel
def list_neighbour_rows(rows: np.ndarray, seen: Seen) -> bool:
    """Return whether `feature_rows` can take these: every edge goes both ways, and no rate is negative.

    Twin: the matrix products in `model.user_features`, which need no lists.
    """
    is_usual = True
    for row in rows:
        list_neighbours(seen.graph[row], seen.neighbours[row], seen.degree[row])
        for user in range(seen.degree.shape[1]):
            is_usual &= seen.required[row, user] >= 0.0
            for other in seen.neighbours[row, user, : seen.degree[row, user]]:
                is_usual &= seen.graph[row, other, user] != 0
    return is_usual


@inline_kernel
def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inline_kernel
def _read(seen: Seen, row: int, user: int) -> tuple[Any, Any, Any, Any]:
    """The required and the achieved rate, the power, and whether the last two say anything."""
    achieved, power = np.float64(seen.achieved[row, user]), np.float64(seen.power[row, user])
    return np.float64(seen.required[row, user]), achieved, power, (achieved > 0.0) & (power > 0.0)


@inline_kernel
def _nats(efficiency: float, share: float) -> float:
    return _clip(NATS_PER_BIT * efficiency / max(share, 1e-3), 1e-6, 40.0)


@lean_kernel
def _share_out(
    cell: np.ndarray,
    reachable: np.ndarray,
    rf_chains: np.ndarray,
    sizes: np.ndarray,
    fair: np.ndarray,
    per_mate: np.ndarray,
) -> None:
    """Fill in each cell's size, each user's fair share, and the weight of its need in its cell's mean."""
    sizes.fill(0.0)
    for user in range(len(cell)):
        sizes[cell[user]] += reachable[user]
    for user in range(len(cell)):
        size = max(sizes[cell[user]], 1.0)
        fair[user] = min(rf_chains[cell[user]] / size, 1.0)
        per_mate[user] = 1.0 / (fair[user] * size)


@lean_kernel
def _count_slots(schedule: np.ndarray, work: _Work) -> None:
    users, slots = schedule.shape
    for user in range(users):
        held = 0
        for word in range(work.served.shape[1]):
            entries, bits = schedule[user, WORD * word : WORD * (word + 1)], 0
            for bit in range(len(entries)):
                bits |= int64(entries[bit]) << bit
            work.served[user, word] = bits
            held += count_bits(bits)
        work.share[user] = held / slots


@lean_kernel
def _fill_levels(seen: Seen, row: int, log_max_power: float, log_noise: float, work: _Work) -> None:
    users, levels, flat = len(work.fair), work.levels, work.levels.reshape(-1)
    for user in range(users):
        gain_db = np.float64(seen.gain[row, user]) * DB_PER_UNIT + GAIN_CENTRE_DB
        i_tilde_dbw = np.float64(seen.i_tilde[row, user]) * DB_PER_UNIT + I_TILDE_CENTRE_DBW
        work.log_snr[user] = gain_db * _NEPERS_PER_DB + log_max_power - log_noise
        work.log_sinr[user] = (gain_db - i_tilde_dbw) * _NEPERS_PER_DB + log_max_power
    for user in range(users):
        required, achieved, _, _ = _read(seen, row, user)
        levels[_FELT, user] = _nats(achieved, work.share[user])
        levels[_FOR_FAIR, user] = _nats(required, work.fair[user])
        levels[_FOR_OWN, user] = _nats(required, work.share[user])
        levels[_STANDING_RATE, user], levels[_REPORTED_RATE, user] = -work.log_snr[user], work.log_sinr[user]
    for index in range(_FELT_RATE * users):
        flat[index] = elementary.expm1(flat[index])
    for user in range(users):
        required, achieved, power, heard = _read(seen, row, user)
        standing = 1.0 / (levels[_STANDING_RATE, user] + (1.0 + TYPICAL_LEAKAGE))
        reported, power = levels[_REPORTED_RATE, user] + 1.0, max(power, 1e-12)
        felt = levels[_FELT, user] / power
        levels[_STANDING_RATE, user] = 1.0 + _clip(standing, _LEAST_SINR, _MOST_SINR)
        levels[_REPORTED_RATE, user] = 1.0 + _clip(reported, _LEAST_SINR, _MOST_SINR)
        levels[_FELT_RATE, user] = 1.0 + _clip(felt if heard else reported, _LEAST_SINR, _MOST_SINR)
        levels[_FELT, user], levels[_POWER, user] = felt, power
        met = max(achieved, 1e-9) / max(required, 1e-9)
        levels[_MET, user] = met if heard & (required > 0.0) else 1.0
        levels[_DEGREE, user] = 1.0 + seen.degree[row, user]
    for index in range(_MET_SIGN * users):
        flat[index] = elementary.log(flat[index])
    log_met, sign = levels[_MET], levels[_MET_SIGN]
    for user in range(users):
        growth = elementary.expm1(60.0 * log_met[user])
        sign[user] = growth / (growth + 2.0)  # tanh(30 log_met)


@inline_kernel
def _need(required: float, nats_at_max_power: float) -> float:
    return min(NATS_PER_BIT * required / nats_at_max_power, 2.0)


@lean_kernel
def _fill_needs(seen: Seen, row: int, cell: np.ndarray, per_mate: np.ndarray, work: _Work) -> None:
    work.cell_need.fill(0.0)
    for user in range(len(cell)):
        required = np.float64(seen.required[row, user])
        work.needs[user, 0] = work.fair[user] if required > 0.0 else 0.0
        work.needs[user, 1] = _need(required, work.levels[_STANDING_RATE, user])
        work.needs[user, 2] = _need(required, work.levels[_FELT_RATE, user])
        work.cell_need[cell[user]] += work.needs[user, 1] * per_mate[user]


@inline_kernel
def _among_neighbours(seen: Seen, row: int, user: int, work: _Work) -> tuple[float, float, float, int]:
    """`_worst_clique` of each of the `needs`, and the slots that the user shares with its neighbours."""
    needs, neighbours = work.needs, seen.neighbours[row, user, : seen.degree[row, user]]
    most_fair, most_standing, most_felt, conflicts = 0.0, 0.0, 0.0, 0
    for other in neighbours:
        fair, standing, felt = needs[other, 0], needs[other, 1], needs[other, 2]
        for third in neighbours:
            common = np.float64(seen.graph[row, other, third])
            fair += common * needs[third, 0]
            standing += common * needs[third, 1]
            felt += common * needs[third, 2]
        most_fair, most_standing = max(most_fair, fair), max(most_standing, standing)
        most_felt = max(most_felt, felt)
        for word in range(work.served.shape[1]):
            conflicts += count_bits(work.served[user, word] & work.served[other, word])
    return needs[user, 0] + most_fair, needs[user, 1] + most_standing, needs[user, 2] + most_felt, conflicts


@lean_kernel
def _fill_columns(seen: Seen, row: int, cell: np.ndarray, work: _Work, out: np.ndarray) -> None:
    levels, needs = work.levels, work.needs
    for user in range(len(cell)):
        fair, standing, felt, conflicts = _among_neighbours(seen, row, user, work)
        out[user, COLUMN.clique_fair_share] = fair - 0.8
        out[user, COLUMN.clique_standing_need] = 3.0 * (standing - 0.5)
        out[user, COLUMN.clique_felt_need] = 3.0 * (felt - 0.5)
        out[user, COLUMN.conflicts] = min(conflicts * (4.0 / seen.schedule.shape[2]), 2.0)
    for user in range(len(cell)):
        required, _, power, is_heard = _read(seen, row, user)
        active, heard, per_fair = 1.0 * (required > 0.0), 1.0 * is_heard, 1.0 / work.fair[user]
        log_snr, log_sinr = work.log_snr[user], work.log_sinr[user]
        log_felt = levels[_FELT, user] if is_heard else log_sinr
        out[user, COLUMN.snr] = (log_snr - 5.0) * (1 / 1.5)
        out[user, COLUMN.fair_rate] = required * per_fair - 2.5
        out[user, COLUMN.active] = active - 1.0
        out[user, COLUMN.standing_need] = 4.0 * (needs[user, 1] * per_fair - 0.5)
        out[user, COLUMN.fair_power_by_noise] = active * (levels[_FOR_FAIR, user] - log_snr + 3.5) * (1 / 1.5)
        out[user, COLUMN.neighbours] = levels[_DEGREE, user]
        out[user, COLUMN.cell_need] = 8.0 * (work.cell_need[cell[user]] - 0.5)
        out[user, COLUMN.fair_share] = 2.0 * work.fair[user] - 1.0
        out[user, COLUMN.reported_need] = 4.0 * (
            _need(required, levels[_REPORTED_RATE, user]) * per_fair - 0.5
        )
        out[user, COLUMN.felt_need] = 4.0 * (needs[user, 2] * per_fair - 0.5)
        out[user, COLUMN.fair_power] = active * (levels[_FOR_FAIR, user] - log_felt + 3.0) * (1 / 1.5)
        out[user, COLUMN.own_power] = active * heard * (levels[_FOR_OWN, user] - log_felt + 3.0) * (1 / 1.5)
        out[user, COLUMN.interference] = log_snr - log_sinr - 1.0
        out[user, COLUMN.last_share] = 2.0 * (work.share[user] * per_fair - 1.0) * heard
        out[user, COLUMN.unserved] = 1.0 - heard
        out[user, COLUMN.exact_margin] = (log_sinr - log_felt) * (4.0 / (MARGIN_RANGE_DB * _NEPERS_PER_DB))
        out[user, COLUMN.rate_met] = 4.0 * levels[_MET, user]
        out[user, COLUMN.rate_met_steeply] = levels[_MET_SIGN, user]
        out[user, COLUMN.last_power] = heard * (levels[_POWER, user] + 3.0) * (1 / 1.5)
        out[user, COLUMN.at_max_power] = power > _AT_MAX_POWER


@step_kernel
def feature_rows(
    rows: np.ndarray,
    seen: Seen,
    cell: np.ndarray,
    rf_chains: np.ndarray,
    max_power_w: float,
    noise_w: float,
    out: np.ndarray,
) -> None:
    """Fill 24 columns of `out` (B, M, 24 or more), given `cell` (B, M). Twin: `model.user_features`."""
    _, users, slots = seen.schedule.shape
    sizes, fair, per_mate = np.empty(len(rf_chains)), np.empty(users), np.empty(users)
    served = np.empty((users, (slots + WORD - 1) // WORD), np.int64)
    levels, needs = np.empty((10, users)), np.empty((users, 3))
    share, log_snr, log_sinr = np.empty(users), np.empty(users), np.empty(users)
    work = _Work(fair, share, served, log_snr, log_sinr, levels, needs, np.empty(len(rf_chains)))
    log_max_power, log_noise = math.log(max_power_w), math.log(noise_w)
    for row in rows:
        for user in range(users):  # A batch outgrows the cache, and these are needed last.
            prefetch(seen.neighbours, row, user, 0)
            prefetch(seen.graph, row, user, 0)
            prefetch(out, row, user, 0)
            prefetch(out, row, user, 16)
        _share_out(cell[row], seen.reachable[row], rf_chains, sizes, fair, per_mate)
        _count_slots(seen.schedule[row], work)
        _fill_levels(seen, row, log_max_power, log_noise, work)
        _fill_needs(seen, row, cell[row], per_mate, work)
        _fill_columns(seen, row, cell[row], work, out[row])
        flat = out[row].reshape(-1)
        for index in range(len(flat)):
            flat[index] = min(max(flat[index], -_BOUND), _BOUND)
