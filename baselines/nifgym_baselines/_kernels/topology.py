"""A graph with its cells, in the forms that the schemes need."""

from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import inline_kernel, kernel
from nifgym._kernels import placement
from nifgym._kernels.arrays import MAX_SLOTS as MAX_SLOTS
from nifgym._kernels.arrays import MAX_USERS as MAX_USERS
from nifgym._kernels.cells import CellLayout as CellLayout
from nifgym._kernels.cells import CellLayouts as CellLayouts
from nifgym._kernels.cliques import TOO_MANY_CLIQUES as TOO_MANY_CLIQUES
from nifgym._kernels.cliques import maximal_cliques
from nifgym._kernels.graph import list_neighbours, visiting_order


class Limits(NamedTuple):
    """P5's constraints b and c: the slots of `members[start[c]:start[c + 1]]` sum to at most `capacity[c]`.

    The maximal cliques come first, then the cells.
    """

    start: np.ndarray
    members: np.ndarray
    capacity: np.ndarray


@kernel
def is_plain(adjacency: np.ndarray, efficiency: np.ndarray) -> bool:
    """Whether a batch has simple undirected graphs (B, M, M), and no negative rate (B, M)."""
    plain = True
    for row in range(len(adjacency)):
        for user in range(adjacency.shape[1]):
            plain &= (adjacency[row, user, user] == 0) & (efficiency[row, user] >= 0.0)
            for other in range(user):
                edge = adjacency[row, user, other]
                plain &= (edge == adjacency[row, other, user]) & (edge >> 1 == 0)
    return plain


@kernel
def neighbour_lists(adjacency: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    users = len(adjacency)
    neighbours, degree = np.empty((users, users), np.uint16), np.empty(users, np.int64)
    list_neighbours(adjacency, neighbours, degree)
    return neighbours, degree


@kernel
def slot_limits(adjacency: np.ndarray, cells: CellLayout, slots: int) -> Limits:
    """The limits of a graph. There are none at all if it has too many cliques to list."""
    neighbours, degree = neighbour_lists(adjacency)
    cliques, clique_start, clique_members = maximal_cliques(neighbours, degree)
    count = cliques + len(cells.rf_chains) if cliques >= 0 else 0
    in_cliques = clique_start[max(cliques, 0)]
    start, capacity = np.zeros(count + 1, np.int64), np.zeros(count, np.int64)
    members = np.empty(in_cliques + len(degree), np.uint32)
    for index in range(len(members)):
        members[index] = clique_members[index] if index < in_cliques else cells.members[index - in_cliques]
    for limit in range(count):
        if limit < cliques:
            start[limit + 1], capacity[limit] = clique_start[limit + 1], slots
        else:
            start[limit + 1] = in_cliques + cells.first[limit - cliques + 1]
            capacity[limit] = cells.rf_chains[limit - cliques] * slots
    return Limits(start, members, capacity)


@inline_kernel
def total_in(limits: Limits, limit: int, values: np.ndarray) -> float:
    """The sum of per-user `values` over one limit's members."""
    total = 0.0
    for index in range(limits.start[limit], limits.start[limit + 1]):
        total += values[limits.members[index]]
    return total


@kernel
def placed(
    adjacency: np.ndarray,
    cells: CellLayout,
    demand: np.ndarray,
    slots: int,
    efficiency: np.ndarray,
    noise_over_gain_w: np.ndarray,
) -> np.ndarray:
    """The schedule (M, N) of Algorithms 3 and 5. With an `efficiency` of zero, Algorithm 5 adds nothing."""
    neighbours, degree = neighbour_lists(adjacency)
    order, schedule = np.empty(len(degree), np.int64), np.empty((len(degree), slots), np.int8)
    visiting_order(neighbours, degree, order)
    board = placement.new_board(cells, slots)
    placement.place_demands(board, neighbours, degree, cells, order, demand)
    placement.plan_powers(board, efficiency, noise_over_gain_w)
    placement.fill_empty(board, neighbours, degree, adjacency, cells, efficiency)
    placement.write_schedule(board, schedule)
    return schedule
