"""Decoding actions into a schedule and its powers."""

import math

import numpy as np

from nifgym._core.arrays import Cells, Graphs, Knowledge
from nifgym._core.jit import kernel
from nifgym._core.placement import fill_empty, fit_demands, place_demands, power_needed_w

MARGIN_RANGE_DB = 6.0
POWER_RANGE_DB = 40.0
VETO_BELOW = -0.9

_NEPERS_PER_DB = math.log(10.0) / 10.0


@kernel
def all_finite(actions: np.ndarray) -> bool:
    bad = False
    for row in range(actions.shape[0]):
        for index in range(actions.shape[1]):
            bad |= not abs(actions[row, index]) < np.float32(np.inf)
    return not bad


@kernel
def _clipped(entry: float) -> float:
    return min(max(float(entry), -1.0), 1.0)


@kernel
def decode_demand_rows(
    rows: np.ndarray,
    actions: np.ndarray,
    cells: Cells,
    graphs: Graphs,
    known: Knowledge,
    max_power_w: float,
    schedules: np.ndarray,
    power_w: np.ndarray,
) -> None:
    """Decode `full` actions, or `compact` ones if they end before the vetoes."""
    _, users, slots = schedules.shape
    demand, noise_over_gain_w = np.empty(users, np.int64), np.empty(users)
    blocked = np.empty((users, slots), np.int8)
    flat_blocked = blocked.reshape(users * slots)
    load = np.empty((len(cells.rf_chains), slots), np.int64)
    for row in rows:
        schedule, efficiency = schedules[row], known.efficiency_required[row]
        neighbours, degree = graphs.neighbours[row], graphs.degree[row]
        schedule.fill(0)
        blocked.fill(0)
        load.fill(0)
        vetoes = actions[row, 2 * users :]
        for index in range(len(vetoes)):
            flat_blocked[index] = vetoes[index] < VETO_BELOW
        for user in range(users):
            demand[user] = int(np.rint((_clipped(actions[row, user]) + 1.0) / 2.0 * slots))
            noise_over_gain_w[user] = known.i_tilde_w[row, user] / known.gain[row, user]

        start, members = graphs.clique_start[row], graphs.clique_members[row]
        fit_demands(demand, cells, slots, graphs.clique_count[row], start, members)
        place_demands(demand, graphs.order[row], neighbours, degree, cells, schedule, blocked, load)
        fill_empty(efficiency, noise_over_gain_w, neighbours, degree, cells, schedule, blocked, load)

        for user in range(users):
            held = 0
            for slot in range(slots):
                held += schedule[user, slot]
            needed_w = power_needed_w(efficiency[user], noise_over_gain_w[user], max(held, 1) / slots)
            margin = math.exp(_NEPERS_PER_DB * MARGIN_RANGE_DB * _clipped(actions[row, users + user]))
            level_w = min(needed_w * margin, max_power_w)
            for slot in range(slots):
                power_w[row, user, slot] = level_w * schedule[user, slot]


@kernel
def decode_power_rows(
    rows: np.ndarray,
    actions: np.ndarray,
    cells: Cells,
    max_power_w: float,
    schedules: np.ndarray,
    power_w: np.ndarray,
) -> None:
    """Decode `power` actions: each cell serves its strongest entries of a slot, ties to the lowest index."""
    slots = schedules.shape[2]
    for row in rows:
        schedules[row].fill(0)
        power_w[row].fill(0.0)
        for cell in range(len(cells.rf_chains)):
            for slot in range(slots):
                for _ in range(cells.rf_chains[cell]):
                    best, best_entry = -1, -1.0
                    for user in range(cells.first_user[cell], cells.first_user[cell + 1]):
                        entry = _clipped(actions[row, user * slots + slot])
                        if entry > best_entry and not schedules[row, user, slot]:
                            best, best_entry = user, entry
                    if best < 0:
                        break
                    schedules[row, best, slot] = 1
                    below_max_db = POWER_RANGE_DB * (1.0 - best_entry) / 2.0
                    power_w[row, best, slot] = max_power_w * math.exp(-_NEPERS_PER_DB * below_max_db)
