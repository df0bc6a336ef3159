"""A graph with its cells, in the forms that the schemes need."""

from typing import NamedTuple

import numpy as np

from nifgym._core.arrays import Cells
from nifgym._core.cliques import maximal_cliques
from nifgym._core.graph import list_neighbours, visiting_order
from nifgym._core.jit import kernel
from nifgym._core.placement import fill_empty, place_demands


class Limits(NamedTuple):
    """P5's constraints b and c: the slots of `members[start[c]:start[c + 1]]` sum to at most `capacity[c]`.

    The maximal cliques come first, then the cells.
    """

    start: np.ndarray
    members: np.ndarray
    capacity: np.ndarray


@kernel
def neighbour_lists(adjacency: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    users = len(adjacency)
    neighbours, degree = np.empty((users, users), np.uint16), np.empty(users, np.int64)
    list_neighbours(adjacency, neighbours, degree)
    return neighbours, degree


@kernel
def slot_limits(adjacency: np.ndarray, cells: Cells, slots: int) -> Limits:
    """The limits of a graph. There are none at all if it has too many cliques to list."""
    neighbours, degree = neighbour_lists(adjacency)
    cliques, clique_start, clique_members = maximal_cliques(neighbours, degree)
    count = cliques + len(cells.rf_chains) if cliques >= 0 else 0
    in_cliques = clique_start[max(cliques, 0)]
    start, capacity = np.zeros(count + 1, np.int64), np.zeros(count, np.int64)
    members = np.empty(in_cliques + len(degree), np.uint32)
    for index in range(len(members)):
        members[index] = clique_members[index] if index < in_cliques else index - in_cliques
    for limit in range(count):
        if limit < cliques:
            start[limit + 1], capacity[limit] = clique_start[limit + 1], slots
        else:
            start[limit + 1] = in_cliques + cells.first_user[limit - cliques + 1]
            capacity[limit] = cells.rf_chains[limit - cliques] * slots
    return Limits(start, members, capacity)


@kernel
def total_in(limits: Limits, limit: int, values: np.ndarray) -> float:
    """The sum of per-user `values` over one limit's members."""
    total = 0.0
    for index in range(limits.start[limit], limits.start[limit + 1]):
        total += values[limits.members[index]]
    return total


@kernel
def placed(adjacency: np.ndarray, cells: Cells, demand: np.ndarray, slots: int) -> np.ndarray:
    """Algorithm 3's schedule (M, N) for `demand`."""
    neighbours, degree = neighbour_lists(adjacency)
    order = np.empty(len(degree), np.int64)
    visiting_order(neighbours, degree, order)
    schedule, blocked = np.zeros((len(degree), slots), np.int8), np.zeros((len(degree), slots), np.int8)
    load = np.zeros((len(cells.rf_chains), slots), np.int64)
    place_demands(demand, order, neighbours, degree, cells, schedule, blocked, load)
    return schedule


@kernel
def fill(
    neighbours: np.ndarray,
    degree: np.ndarray,
    cells: Cells,
    efficiency: np.ndarray,
    noise_over_gain_w: np.ndarray,
    schedule: np.ndarray,
) -> None:
    """Apply Algorithm 5 to any NIF `schedule`."""
    users, slots = schedule.shape
    blocked, load = np.zeros((users, slots), np.int8), np.zeros((len(cells.rf_chains), slots), np.int64)
    for user in range(users):
        for slot in range(slots):
            blocked[user, slot] |= schedule[user, slot]
            load[cells.of_user[user], slot] += schedule[user, slot]
        for link in range(degree[user]):
            for slot in range(slots):
                blocked[neighbours[user, link], slot] |= schedule[user, slot]
    fill_empty(efficiency, noise_over_gain_w, neighbours, degree, cells, schedule, blocked, load)
