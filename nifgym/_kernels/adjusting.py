"""Decoding `adjust` actions, from an episode's second period on."""

import math

import numpy as np

from nifgym._jit.kernel import int64, kernel, lean_kernel
from nifgym._kernels.actions import clipped
from nifgym._kernels.arrays import Graphs, Periods
from nifgym._kernels.cells import CellLayout, CellLayouts, layout_of
from nifgym._kernels.power import planned_power_w
from nifgym._spaces import MARGIN_RANGE_DB

_TIE = 1e-4


@lean_kernel
def _set(schedule: np.ndarray, lack: np.ndarray, user: int, slot: int, served: int) -> None:
    lack[user] += schedule[user, slot] - served
    schedule[user, slot] = served


@lean_kernel
def _mate_to_drop(
    schedule: np.ndarray, lack: np.ndarray, is_neighbour: np.ndarray, cells: CellLayout, cell: int, slot: int
) -> int:
    """Who must free an RF chain once the neighbours have left the slot, or -1 if nobody."""
    mates, least = 0, math.inf
    for mate in cells.members[cells.first[cell] : cells.first[cell + 1]]:
        if schedule[mate, slot] and not is_neighbour[mate]:
            mates, least = mates + 1, min(least, lack[mate])
    if mates >= cells.rf_chains[cell]:
        for mate in cells.members[cells.first[cell] : cells.first[cell + 1]]:
            if schedule[mate, slot] and lack[mate] <= least + _TIE:
                return mate
    return -1


@lean_kernel
def _take_slot(
    schedule: np.ndarray, lack: np.ndarray, graphs: Graphs, row: int, cells: CellLayout, user: int
) -> bool:
    neighbours = graphs.neighbours[row, user, : graphs.degree[row, user]]
    best_gain, best_slot, best_mate = 0.0, int64(-1), int64(-1)
    for slot in range(schedule.shape[1]):
        if not schedule[user, slot]:
            mate = _mate_to_drop(
                schedule, lack, graphs.adjacency[row, user], cells, cells.of_user[user], slot
            )
            gain = lack[user] - 0.5 - (lack[mate] + 0.5 if mate >= 0 else 0.0)
            for other in neighbours:
                gain -= schedule[other, slot] * (lack[other] + 0.5)
            if gain > best_gain + _TIE:
                best_gain, best_slot, best_mate = gain, slot, mate
    if best_slot < 0:
        return False
    for other in neighbours:
        _set(schedule, lack, int64(other), best_slot, int64(0))
    if best_mate >= 0:
        _set(schedule, lack, best_mate, best_slot, int64(0))
    _set(schedule, lack, user, best_slot, int64(1))
    return True


@lean_kernel
def _adjust_schedule(
    schedule: np.ndarray, lack: np.ndarray, graphs: Graphs, row: int, cells: CellLayout
) -> None:
    """`lack` (M,) is the slots that each user wishes for beyond its own. Twin: `model.adjust_schedule`."""
    users, slots = schedule.shape
    for user in range(users):
        for other in graphs.neighbours[row, user, : graphs.degree[row, user]]:
            for slot in range(slots):
                if schedule[user, slot] and schedule[other, slot]:
                    _set(
                        schedule,
                        lack,
                        user if lack[user] < lack[other] - _TIE else int64(other),
                        slot,
                        int64(0),
                    )
    moved = True
    while moved:
        moved = False
        for user in range(users):
            if lack[user] > 0.5 + _TIE:
                moved |= _take_slot(schedule, lack, graphs, row, cells, user)
    for user in range(users):
        for slot in range(slots - 1, -1, -1):
            if lack[user] < -0.5 - _TIE:
                _set(schedule, lack, user, slot, int64(0))


@kernel
def decode_adjust_rows(
    rows: np.ndarray,
    actions: np.ndarray,
    starts: tuple[int, int, int],
    layouts: CellLayouts,
    graphs: Graphs,
    known_gain: np.ndarray,
    known_i_tilde_w: np.ndarray,
    efficiency_required: np.ndarray,
    reachable: np.ndarray,
    efficiency_range: tuple[float, float],
    steps: np.ndarray,
    margin_db: float,
    max_power_w: float,
    periods: Periods,
) -> None:
    """Change the last period's schedule and powers in place. Twin: `model.decode_action`."""
    _, users, slots = periods.schedule.shape
    lack, last_held = np.empty(users), np.empty(users, np.int64)
    for row in rows:
        schedule, power_w = periods.schedule[row], periods.power_w[row]
        for user in range(users):
            lack[user] = clipped(actions[row, starts[0] + user]) * slots / 2.0
            last_held[user] = np.count_nonzero(schedule[user])
            if not reachable[row, user]:
                lack[user] = 0.0
                schedule[user].fill(0)
        _adjust_schedule(schedule, lack, graphs, row, layout_of(layouts, row))
        for user in range(users):
            efficiency, held = efficiency_required[row, user], int(np.count_nonzero(schedule[user]))
            noise_w = known_i_tilde_w[row, user] / known_gain[row, user]
            needed_w = planned_power_w(efficiency, noise_w, held, slots, efficiency_range, steps)
            level_w, common_margin = power_w[user].max(), 1.0
            if level_w == 0.0:
                level_w, common_margin = needed_w, 10.0 ** (margin_db / 10.0)
            elif needed_w > 0.0:
                level_w *= needed_w / planned_power_w(
                    efficiency, noise_w, last_held[user], slots, efficiency_range, steps
                )
            more_db = MARGIN_RANGE_DB * clipped(actions[row, starts[1] + user])
            level_w = min(min(level_w * 10.0 ** (more_db / 10.0), max_power_w) * common_margin, max_power_w)
            for slot in range(slots):
                power_w[user, slot] = level_w * schedule[user, slot]
