"""The interference graph and the order in which Algorithm 3 walks it."""

import numpy as np

from nifgym._jit.bits import lowest_bit
from nifgym._jit.kernel import kernel, lean_kernel
from nifgym._jit.lanes import LANES, set_lanes
from nifgym._kernels.arrays import Graphs
from nifgym._kernels.cliques import maximal_cliques


@lean_kernel
def _list_set(flags: np.ndarray, places: np.ndarray) -> int:
    """Put where the few `flags` that are set stand at the start of `places`, and return their number."""
    count, whole = 0, len(flags) // LANES * LANES
    for first in range(0, whole, LANES):
        left = set_lanes(flags, first)
        while left:
            places[count] = first + lowest_bit(left)
            count, left = count + 1, left & (left - 1)
    for index in range(whole, len(flags)):
        if flags[index]:
            places[count] = index
            count += 1
    return count


@kernel
def connect(direct_gain: np.ndarray, cross_gain: np.ndarray, threshold: float, adjacency: np.ndarray) -> None:
    """Equation (3), for one network."""
    users, bearable = len(direct_gain), threshold * direct_gain
    for source in range(users):
        leaked, disturbs = cross_gain[source], adjacency[source]
        for user in range(users):
            disturbs[user] = leaked[user] > bearable[user]
        disturbs[source] = 0
    disturbed = np.empty(users, np.uint16)
    for source in range(users):
        for index in range(_list_set(adjacency[source], disturbed)):
            adjacency[disturbed[index], source] = 1


@kernel
def list_neighbours(adjacency: np.ndarray, neighbours: np.ndarray, degree: np.ndarray) -> None:
    """Fill the first `degree[user]` entries of each row of `neighbours`."""
    for user in range(len(degree)):
        degree[user] = _list_set(adjacency[user], neighbours[user])


@kernel
def visiting_order(neighbours: np.ndarray, degree: np.ndarray, order: np.ndarray) -> None:
    """Fill `order` with the walk of Algorithms 2 and 3. Twin: `model.scheduling.visiting_order`."""
    users = len(degree)
    walk, frontier = np.zeros(users, np.int64), np.zeros(users, np.int64)
    visited_neighbours = np.zeros(users, np.int64)  # -1 once the user itself is visited
    component_size = np.zeros(users, np.int64)  # by position in the walk
    done = 0
    for root in range(users):
        if visited_neighbours[root] < 0:
            continue
        first, waiting = done, 1
        frontier[0] = root
        while waiting:
            best, best_rank = 0, -users
            for index in range(waiting):
                rank = visited_neighbours[frontier[index]] * users - frontier[index]
                if rank > best_rank:
                    best, best_rank = index, rank
            user = walk[done] = frontier[best]
            done, waiting = done + 1, waiting - 1
            frontier[best] = frontier[waiting]
            visited_neighbours[user] = -1
            for index in range(degree[user]):
                other = neighbours[user, index]
                if visited_neighbours[other] == 0:
                    frontier[waiting] = other
                    waiting += 1
                if visited_neighbours[other] >= 0:
                    visited_neighbours[other] += 1
        for index in range(first, done):
            component_size[index] = done - first

    # A counting sort by size keeps each walk whole and in order.
    position = np.zeros(users + 1, np.int64)
    for index in range(users):
        position[component_size[index] - 1] += 1
    for size in range(users - 1, -1, -1):
        position[size] += position[size + 1]
    for index in range(users):
        order[position[component_size[index]]] = walk[index]
        position[component_size[index]] += 1


@kernel
def connect_rows(
    rows: np.ndarray, direct_gain: np.ndarray, cross_gain: np.ndarray, threshold: float, adjacency: np.ndarray
) -> None:
    """Twin: `model.interference_graph`."""
    for row in rows:
        connect(direct_gain[row], cross_gain[row], threshold, adjacency[row])


@kernel
def neighbour_rows(rows: np.ndarray, graphs: Graphs) -> None:
    """The first part of `index_rows`. Twin: the nonzero entries of `model.interference_graph`."""
    for row in rows:
        list_neighbours(graphs.adjacency[row], graphs.neighbours[row], graphs.degree[row])


@kernel
def index_rows(rows: np.ndarray, graphs: Graphs) -> int:
    """Derive the rest of `graphs` from its adjacency. Twin: `model.scheduling.visiting_order`, and networkx.

    Return the room that the cliques need, or -1 beyond the limits. Cliques that do not fit are not stored.
    """
    room_needed = 0
    for row in rows:
        neighbours, degree = graphs.neighbours[row], graphs.degree[row]
        list_neighbours(graphs.adjacency[row], neighbours, degree)
        visiting_order(neighbours, degree, graphs.order[row])
        count, start, members = maximal_cliques(neighbours, degree)
        if count < 0:
            return -1
        room_needed = max(room_needed, start[count])
        if start[count] <= graphs.clique_members.shape[1]:
            graphs.clique_count[row] = count
            for index in range(count + 1):
                graphs.clique_start[row, index] = start[index]
            for index in range(start[count]):
                graphs.clique_members[row, index] = members[index]
    return room_needed
