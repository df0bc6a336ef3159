"""The independent-set scheme, reconstructed from the paper's summary of Niu et al."""

import math
from typing import Any

import numpy as np

from nifgym._jit.elementary import total
from nifgym._jit.kernel import int64, kernel, lean_kernel
from nifgym._kernels import placement
from nifgym._kernels.cells import CellLayout
from nifgym._kernels.placement import WORD, Board
from nifgym._kernels.power import mean_power_w
from nifgym_baselines._kernels.p5 import slots_at_max_power
from nifgym_baselines._kernels.topology import neighbour_lists

SPLITS = ("searched", "proportional", "least-power")

_SEARCHED, _LEAST_POWER = SPLITS.index("searched"), SPLITS.index("least-power")
_MAX_MOVES = 1000
_OUT = 1 << 30  # Added to the degree of a user that the current set cannot take.


@kernel
def _group_users(
    neighbours: np.ndarray, degree: np.ndarray, cells: CellLayout, efficiency: np.ndarray
) -> tuple[np.ndarray, int]:
    """Split the users that need a rate into minimum-degree greedy independent sets that fit the RF chains.

    Return each user's set, or -1, and the number of sets.
    """
    users = len(degree)
    group, rank = np.full(users, -1), np.empty(users, np.int64)

    def rule_out(user: Any) -> None:
        if rank[user] < _OUT:
            rank[user] += 2 * _OUT
            for link in range(degree[user]):
                rank[neighbours[user, link]] -= 1

    for current in range(users + 1):
        for user in range(users):
            rank[user] = degree[user]
        for user in range(users):
            if group[user] >= 0 or efficiency[user] <= 0.0:
                rule_out(user)
        chosen = rank.argmin()
        if rank[chosen] >= _OUT:
            return group, current
        chains_left = cells.rf_chains.copy()
        while rank[chosen] < _OUT:
            group[chosen], cell = current, cells.of_user[chosen]
            rule_out(chosen)
            for index in range(degree[chosen]):
                rule_out(int64(neighbours[chosen, index]))
            chains_left[cell] -= 1
            if chains_left[cell] == 0:
                for user in cells.members[cells.first[cell] : cells.first[cell + 1]]:
                    rule_out(user)
            chosen = rank.argmin()
    return group, users


@kernel
def _split_in_proportion(need: np.ndarray, slots: int) -> np.ndarray:
    """One slot to each set while they last, then each slot to the set furthest below its proportion."""
    share, in_all = np.zeros(len(need), np.int64), total(need)
    for given in range(slots):
        best = min(given, len(need) - 1)
        if given >= len(need):
            for index in range(len(need)):
                if need[index] * slots / in_all - share[index] > need[best] * slots / in_all - share[best]:
                    best = index
        share[best] += 1
    return share


@kernel
def _split_for_least_power(
    group: np.ndarray, need: np.ndarray, efficiency: np.ndarray, noise_over_gain_w: np.ndarray, slots: int
) -> np.ndarray:
    """The split with the least power before Algorithm 5. The sum is convex, so greedy steps are exact."""
    share, least_total = np.zeros(len(need), np.int64), 0
    for index in range(len(need)):
        least_total += math.ceil(need[index])
    for index in range(min(len(need), slots)):
        share[index] = math.ceil(need[index]) if least_total <= slots else 1
    for _ in range(slots - share.sum()):
        saving_w = np.zeros(len(need))
        for user in range(len(group)):
            if group[user] >= 0:
                held = share[group[user]]
                saving_w[group[user]] += mean_power_w(efficiency[user], noise_over_gain_w[user], held / slots)
                saving_w[group[user]] -= mean_power_w(
                    efficiency[user], noise_over_gain_w[user], (held + 1) / slots
                )
        share[saving_w.argmax()] += 1
    return share


@lean_kernel
def _try_split(
    board: Board,
    neighbours: np.ndarray,
    degree: np.ndarray,
    adjacency: np.ndarray,
    cells: CellLayout,
    group: np.ndarray,
    share: np.ndarray,
    first_slot: np.ndarray,
    efficiency: np.ndarray,
    need: np.ndarray,
) -> tuple[float, float]:
    """Give each set its share of consecutive slots, and apply Algorithm 5.

    Return the planned shortfall at P_max, and then the power that the rates would take. Less is better.
    """
    placement.clear(board)
    for index in range(len(share)):
        first_slot[index + 1] = first_slot[index] + share[index]
    for user in range(len(group)):
        for word in range(board.served.shape[1] if group[user] >= 0 else 0):
            first = min(max(first_slot[group[user]] - WORD * word, 0), WORD)
            end = min(max(first_slot[group[user] + 1] - WORD * word, 0), WORD)
            placement.serve(board, neighbours, degree, cells, user, word, (1 << end) - (1 << first))
    placement.fill_empty(board, neighbours, degree, adjacency, cells, efficiency)
    shortfall, power_w = 0.0, 0.0
    for user in range(len(group)):
        if board.held[user] < need[user]:
            shortfall += 1.0 - board.held[user] / need[user]
        power_w += board.power_w[board.held[user], user]
    return shortfall, power_w


@lean_kernel
def _remember(tried: np.ndarray, count: int, share: np.ndarray) -> int:
    """Add `share` to the first `count` rows of `tried` unless it is among them. Return the new count."""
    for row in range(count):
        same = True
        for index in range(len(share)):
            same &= tried[row, index] == share[index]
        if same:
            return count
    for index in range(len(share)):
        tried[count, index] = share[index]
    return count + 1


@kernel
def schedule_by_sets(
    adjacency: np.ndarray,
    cells: CellLayout,
    efficiency: np.ndarray,
    noise_over_gain_w: np.ndarray,
    max_power_w: float,
    slots: int,
    split: int,
) -> np.ndarray:
    """The schedule (M, N): independent sets, their slots by the rule `SPLITS[split]`, then Algorithm 5."""
    neighbours, degree = neighbour_lists(adjacency)
    group, sets = _group_users(neighbours, degree, cells, efficiency)
    best = np.zeros((len(group), slots), np.int8)
    if sets == 0:
        return best
    need, set_need = np.zeros(len(group)), np.zeros(sets)
    for user in range(len(group)):
        if group[user] >= 0:
            need[user] = slots_at_max_power(efficiency[user], noise_over_gain_w[user], max_power_w, slots)
            set_need[group[user]] = max(set_need[group[user]], need[user])
    if split == _LEAST_POWER:
        share = _split_for_least_power(group, set_need, efficiency, noise_over_gain_w, slots)
    else:
        share = _split_in_proportion(set_need, slots)
    board = placement.new_board(cells, slots)
    placement.plan_powers(board, efficiency, noise_over_gain_w)
    first_slot = np.zeros(sets + 1, np.int64)
    trial = (board, neighbours, degree, adjacency, cells, group, share, first_slot, efficiency, need)
    score = _try_split(*trial)
    placement.write_schedule(board, best)
    if split != _SEARCHED or not 1 < sets <= slots:
        return best

    # Move one slot from set to set for as long as that improves the schedule after Algorithm 5.
    moves, failures, tried = sets * sets, 0, np.empty((_MAX_MOVES + 1, sets), np.int64)
    count = _remember(tried, int64(0), share)
    for attempt in range(_MAX_MOVES):
        taker, giver = divmod(attempt % moves, sets)
        failures += 1
        if taker != giver and share[giver] > 0:
            share[giver] -= 1
            share[taker] += 1
            known, count = count, _remember(tried, count, share)
            trial_score = score if count == known else _try_split(*trial)  # One met before is no better.
            if trial_score < score:
                score, failures = trial_score, 0
                placement.write_schedule(board, best)
            else:
                share[giver] += 1
                share[taker] -= 1
        if failures == moves:
            break
    return best
