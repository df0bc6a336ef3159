"""Keeping a schedule alive: mending what the network broke, and moving the few slots that clearly pay."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import int64, kernel, lean_kernel
from nifgym._kernels.cells import CellLayout, CellLayouts, layout_of
from nifgym._kernels.power import power_needed_w
from nifgym._kernels.scoring import cost_of, shortfall_of
from nifgym_baselines._kernels.topology import neighbour_lists, placed

_MAX_SWEEPS, _REPACKINGS, _HALVINGS = 8, 4, 7


class _Plan(NamedTuple):
    schedule: np.ndarray  # (M, N)
    held: np.ndarray  # (M,)
    cost: np.ndarray  # (M, N + 2): each user's expected cost by the number of slots it holds
    neighbours: np.ndarray
    degree: np.ndarray


@kernel
def cost_table(
    efficiency: np.ndarray, noise_over_gain_w: np.ndarray, max_power_w: float, weight: float, slots: int
) -> np.ndarray:
    """Each user's term of the environment's cost, with the power cap, for 0 to N + 1 slots."""
    table = np.zeros((len(efficiency), slots + 2))
    for user in range(len(efficiency)):
        if efficiency[user] > 0.0:
            best_efficiency = math.log2(1.0 + max_power_w / noise_over_gain_w[user])
            table[user, 0] = cost_of(0.0, 1.0, weight)
            for held in range(1, slots + 2):
                share = held / slots
                shortfall = shortfall_of(share * best_efficiency, efficiency[user])
                needed_w = power_needed_w(efficiency[user], noise_over_gain_w[user], share)
                mean_power = share if shortfall else share * needed_w / max_power_w
                table[user, held] = cost_of(mean_power, shortfall, weight)
    return table


@lean_kernel
def _loss(plan: _Plan, user: int) -> float:
    return plan.cost[user, plan.held[user] - 1] - plan.cost[user, plan.held[user]]


@lean_kernel
def _set(plan: _Plan, user: int, slot: int, served: int) -> None:
    plan.held[user] += served - plan.schedule[user, slot]
    plan.schedule[user, slot] = served


@lean_kernel
def _try_slot(plan: _Plan, cells: CellLayout, user: int, slot: int, least_gain: float) -> bool:
    """Give `user` the slot if that gains enough after evicting its neighbours and perhaps a cell mate."""
    cell = cells.of_user[user]
    gain, load = plan.cost[user, plan.held[user]] - plan.cost[user, plan.held[user] + 1], 0
    for link in range(plan.degree[user]):
        other = int64(plan.neighbours[user, link])
        if plan.schedule[other, slot]:
            gain -= _loss(plan, other)
            load -= cells.of_user[other] == cell
    mate, mate_loss = int64(-1), math.inf
    for other in cells.members[cells.first[cell] : cells.first[cell + 1]]:
        if plan.schedule[other, slot]:
            load += 1
            if _loss(plan, other) < mate_loss:
                mate, mate_loss = other, _loss(plan, other)
    full = load >= cells.rf_chains[cell]
    if gain - (mate_loss if full else 0.0) <= least_gain:
        return False
    for link in range(plan.degree[user]):
        _set(plan, int64(plan.neighbours[user, link]), slot, int64(0))
    if full:
        _set(plan, mate, slot, int64(0))
    _set(plan, user, slot, int64(1))
    return True


@kernel
def repair(
    schedule: np.ndarray, adjacency: np.ndarray, cells: CellLayout, cost: np.ndarray, least_gain: float
) -> float:
    """Make `schedule` NIF on this graph, apply every one-slot move that gains enough, and return its cost."""
    users, slots = schedule.shape
    neighbours, degree = neighbour_lists(adjacency)
    plan = _Plan(schedule, np.zeros(users, np.int64), cost, neighbours, degree)
    for user in range(users):
        for slot in range(slots):
            schedule[user, slot] &= cost[user, 0] > 0.0  # An idle user lets go of its slots.
            plan.held[user] += schedule[user, slot]
    for user in range(users):
        for link in range(degree[user]):
            other = int64(neighbours[user, link])
            for slot in range(slots):
                if schedule[user, slot] and schedule[other, slot]:
                    _set(plan, user if _loss(plan, user) < _loss(plan, other) else other, slot, int64(0))

    for _ in range(_MAX_SWEEPS):
        moved = False
        for slot in range(slots):
            for user in range(users):
                held = plan.held[user]
                if cost[user, held] - cost[user, held + 1] > least_gain and not schedule[user, slot]:
                    moved |= _try_slot(plan, cells, user, slot, least_gain)
        if not moved:
            break
    total = 0.0
    for user in range(users):
        total += cost[user, plan.held[user]]
    return total


@kernel
def _started(adjacency: np.ndarray, cells: CellLayout, cost: np.ndarray, schedule: np.ndarray) -> None:
    """Fill an empty `schedule`. Moves alone find good numbers of slots, and Algorithm 3 packs them better."""
    users, slots = schedule.shape
    least, no_filling = repair(schedule, adjacency, cells, cost, 1e-9), np.zeros(users)
    for _ in range(_REPACKINGS):
        demand = np.zeros(users, np.int64)
        for user in range(users):
            demand[user] = np.count_nonzero(schedule[user])
        packed = placed(adjacency, cells, demand, slots, no_filling, no_filling)
        packed_cost = repair(packed, adjacency, cells, cost, 1e-9)
        if packed_cost >= least:
            break
        least = packed_cost
        for user in range(users):
            for slot in range(slots):
                schedule[user, slot] = packed[user, slot]


@kernel
def improve_rows(
    schedules: np.ndarray,
    adjacency: np.ndarray,
    layouts: CellLayouts,
    cost: np.ndarray,
    least_gain: np.ndarray,
) -> None:
    """`repair` each of a batch of schedules in place, or start it if it is empty."""
    for row in range(len(schedules)):
        cells = layout_of(layouts, row)
        if np.count_nonzero(schedules[row]):
            repair(schedules[row], adjacency[row], cells, cost[row], least_gain[row])
        else:
            _started(adjacency[row], cells, cost[row], schedules[row])


@lean_kernel
def least_cost(cells: CellLayout, cost: np.ndarray) -> float:
    """A lower bound on any schedule's cost, from a price on each cell's slots. It ignores the graph."""
    slots, total = cost.shape[1] - 2, 0.0
    for cell in range(len(cells.rf_chains)):
        best, low, high = 0.0, 1e-7, 10.0
        for _ in range(_HALVINGS):
            price, spare = math.sqrt(low * high), cells.rf_chains[cell] * slots
            bound = -price * spare
            for user in cells.members[cells.first[cell] : cells.first[cell + 1]]:
                cheapest, bought = math.inf, 0
                for held in range(slots + 1):
                    paid = cost[user, held] + price * held
                    cheapest, bought = min(paid, cheapest), held if paid < cheapest else bought
                bound, spare = bound + cheapest, spare - bought
            best, low, high = max(best, bound), price if spare < 0 else low, high if spare < 0 else price
        total += best
    return total


@kernel
def repair_rows(
    schedules: np.ndarray, adjacency: np.ndarray, layouts: CellLayouts, cost: np.ndarray, least_gain: float
) -> np.ndarray:
    """`repair` each of a batch. Return (2, B): their costs, and the `least_cost` of any schedule."""
    costs = np.empty((2, len(schedules)))
    for row in range(len(schedules)):
        cells = layout_of(layouts, row)
        costs[0, row] = repair(schedules[row], adjacency[row], cells, cost[row], least_gain)
        costs[1, row] = least_cost(cells, cost[row])
    return costs
