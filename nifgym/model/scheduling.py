"""From slot demands to a near interference-free schedule.

Throughout, `adjacency` (M, M) is the interference graph, `cell` (M,) gives each user's station, `rf_chains`
(K,) each station's chains, and a schedule is (M, N) booleans. `allowed` (M, N) is False where an action has
vetoed a slot; by default nothing is vetoed.
"""

from collections.abc import Sequence

import numpy as np

from nifgym.model.power import power_needed_w


def fit_demands(
    demand: np.ndarray, adjacency: np.ndarray, cell: np.ndarray, rf_chains: Sequence[int], slots: int
) -> np.ndarray:
    """Scale demands (M,) down until they fit each clique and cell, as constraints (23b) and (23c) ask.

    Each is divided by the worst overload of its user's cell and cliques, and keeps at least one slot.
    """
    import networkx as nx

    overload = (np.bincount(cell, demand, len(rf_chains)) / (np.array(rf_chains) * slots))[cell]
    for clique in nx.find_cliques(nx.from_numpy_array(adjacency)):
        overload[clique] = np.maximum(overload[clique], demand[clique].sum() / slots)
    scaled = np.floor(demand / np.maximum(overload, 1) + 1e-9)
    return np.where(demand > 0, np.maximum(scaled, 1), 0).astype(int)


def visiting_order(adjacency: np.ndarray) -> list[int]:
    """Lines 1 and 5 of Algorithm 3: the order in which users are scheduled.

    The largest component comes first. Within one, the next user is the one with most neighbours already
    scheduled. Ties go to the lowest index.
    """
    walks, waiting = [], np.ones(len(adjacency), bool)
    while waiting.any():
        walk = [int(waiting.argmax())]
        waiting[walk] = False
        while (scheduled_neighbours := adjacency[walk].sum(axis=0) * waiting).any():
            walk.append(int(scheduled_neighbours.argmax()))
            waiting[walk] = False
        walks.append(walk)
    return [user for walk in sorted(walks, key=len, reverse=True) for user in walk]


def place_demands(
    demand: np.ndarray,
    adjacency: np.ndarray,
    cell: np.ndarray,
    rf_chains: Sequence[int],
    slots: int,
    allowed: np.ndarray | None = None,
) -> np.ndarray:
    """Algorithm 3: give each user `demand` (M,) slots, as far as its neighbours and its station allow."""
    adjacency = np.asarray(adjacency, bool)
    schedule = np.zeros((len(cell), slots), bool)
    allowed = np.ones_like(schedule) if allowed is None else allowed
    for user in visiting_order(adjacency):
        free_of_neighbours = ~schedule[adjacency[user]].any(axis=0)  # Equation (11)
        chains_in_use = schedule[cell == cell[user]].sum(axis=0)  # Equation (12)
        available = np.flatnonzero(
            allowed[user] & free_of_neighbours & (chains_in_use < rf_chains[cell[user]])
        )
        least_loaded_first = available[np.argsort(chains_in_use[available], kind="stable")]
        schedule[user, least_loaded_first[: demand[user]]] = True
    return schedule


def fill_empty_elements(
    schedule: np.ndarray,
    adjacency: np.ndarray,
    cell: np.ndarray,
    rf_chains: Sequence[int],
    efficiency: np.ndarray,
    noise_over_gain_w: np.ndarray,
    allowed: np.ndarray | None = None,
) -> np.ndarray:
    """Algorithm 5: give each idle RF chain of each slot to the user whose power falls most.

    `efficiency` and `noise_over_gain_w` are (M,), as in `power_needed_w`. Cells take turns, and an element
    that no user with a required rate may take stays empty. `schedule` itself is not changed.
    """
    adjacency, schedule = np.asarray(adjacency, bool), np.array(schedule, bool)
    allowed = np.ones_like(schedule) if allowed is None else allowed
    slots = schedule.shape[1]

    def mean_power_w(user: int, held: int) -> float:
        """The user's term of objective (22), over N."""
        share = held / slots
        return (
            share * float(power_needed_w(efficiency[user], noise_over_gain_w[user], share))
            if held
            else np.inf
        )

    def saving_w(user: int) -> float:
        held = schedule[user].sum()
        return abs(mean_power_w(user, held) - mean_power_w(user, held + 1))

    for station, chains in enumerate(rf_chains):
        for slot in range(slots):
            while schedule[cell == station, slot].sum() < chains:
                ruled_out = schedule[:, slot] | adjacency[schedule[:, slot]].any(axis=0)
                candidates = np.flatnonzero(
                    (cell == station) & allowed[:, slot] & (efficiency > 0) & ~ruled_out
                )
                if len(candidates) == 0:
                    break
                schedule[max(candidates.tolist(), key=saving_w), slot] = True
    return schedule
