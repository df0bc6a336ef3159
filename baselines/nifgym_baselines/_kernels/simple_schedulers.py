"""The schedulers that the paper compares Algorithm 3 with, and the random demands that it uses."""

import numpy as np

from nifgym._jit.elementary import total
from nifgym._jit.kernel import kernel
from nifgym._kernels.cells import CellLayout


@kernel
def serve_in_turn(
    adjacency: np.ndarray, cells: CellLayout, demand: np.ndarray, turns: np.ndarray, offered: np.ndarray
) -> np.ndarray:
    """In each slot, serve the users `offered` (M, N) it that fit, in the order `turns` (N, M)."""
    users, slots = offered.shape
    schedule, left = np.zeros((users, slots), np.int8), demand.copy()
    for slot in range(slots):
        chains_left, blocked = cells.rf_chains.copy(), np.zeros(users, np.int8)
        for user in turns[slot]:
            if offered[user, slot] and left[user] and chains_left[cells.of_user[user]] and not blocked[user]:
                schedule[user, slot] = 1
                left[user] -= 1
                chains_left[cells.of_user[user]] -= 1
                for other in range(users):
                    blocked[other] |= adjacency[user, other]
    return schedule


@kernel
def deal(
    cells: CellLayout,
    slots: int,
    weight: np.ndarray,
    cliques: np.ndarray,
    element_cell: np.ndarray,
    draws: np.ndarray,
) -> np.ndarray:
    """Deal each resource element to a user of its cell that has room, chosen by `weight` and a draw.

    A user has room while it, and each of its `cliques` (count, M), holds fewer than `slots`.
    The users must be sorted by cell.
    """
    demand, clique_total = np.zeros(len(weight), np.int64), np.zeros(len(cliques), np.int64)
    chance = weight.copy()
    for element, cell in enumerate(element_cell):
        first, end = cells.first[cell], cells.first[cell + 1]
        mark, user = draws[element] * total(chance[first:end]), -1
        for candidate in range(first, end):
            if chance[candidate] > 0.0 and mark >= 0.0:
                user = candidate
                mark -= chance[candidate]
        if user < 0:
            continue
        demand[user] += 1
        if demand[user] == slots:
            chance[user] = 0.0
        for clique in range(len(cliques)):
            clique_total[clique] += cliques[clique, user]
            if cliques[clique, user] and clique_total[clique] == slots:
                for member in range(len(weight)):
                    chance[member] *= 1 - cliques[clique, member]
    return demand
