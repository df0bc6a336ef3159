"""From slot demands to a near interference-free schedule: the paper's Algorithms 3 and 5.

The kernels share three arrays: `schedule` (M, N) of 0 and 1, `blocked` (M, N), which is 1 where a veto, a
neighbour or the user itself rules a slot out, and `load` (K, N), the RF chains in use.
"""

import math

import numpy as np

from nifgym._core.arrays import Cells
from nifgym._core.jit import kernel

_LN2 = math.log(2.0)
_MAX_EXPONENT = 400.0  # Keeps the power for an absurd rate finite; it is capped at P_max afterwards.


@kernel
def power_needed_w(efficiency: float, noise_over_gain_w: float, share: float) -> float:
    """The paper's power equation: watts that carry `efficiency` bit/s/Hz in a `share` of the slots."""
    return noise_over_gain_w * math.expm1(min(_LN2 * efficiency / share, _MAX_EXPONENT))


@kernel
def mean_power_w(efficiency: float, noise_over_gain_w: float, share: float) -> float:
    """One user's term of P4 and P5 as a time average. It is infinite if a needed rate gets no slot."""
    if share <= 0.0:
        return math.inf if efficiency > 0.0 else 0.0
    return share * power_needed_w(efficiency, noise_over_gain_w, share)


@kernel
def fit_demands(
    demand: np.ndarray, cells: Cells, slots: int, cliques: int, start: np.ndarray, members: np.ndarray
) -> None:
    """Scale each demand down by the worst overload of its cell and cliques, keeping at least one slot."""
    overload = np.ones(len(demand))
    for cell in range(len(cells.rf_chains)):
        asked = 0
        for user in range(cells.first_user[cell], cells.first_user[cell + 1]):
            asked += demand[user]
        for user in range(cells.first_user[cell], cells.first_user[cell + 1]):
            overload[user] = asked / (cells.rf_chains[cell] * slots)
    for clique in range(cliques):
        asked = 0
        for index in range(start[clique], start[clique + 1]):
            asked += demand[members[index]]
        for index in range(start[clique], start[clique + 1]):
            overload[members[index]] = max(overload[members[index]], asked / slots)
    for user in range(len(demand)):
        if overload[user] > 1.0 and demand[user] > 0:
            demand[user] = max(1, int(demand[user] / overload[user] + 1e-9))


@kernel
def place_demands(
    demand: np.ndarray,
    order: np.ndarray,
    neighbours: np.ndarray,
    degree: np.ndarray,
    cells: Cells,
    schedule: np.ndarray,
    blocked: np.ndarray,
    load: np.ndarray,
) -> None:
    """Algorithm 3: give each user in `order` its demand, from the free slots least loaded in its cell."""
    slots = schedule.shape[1]
    free = np.empty(slots, np.uint32)
    taken = np.empty(slots + 1, np.uint32)
    for user in order:
        cell = cells.of_user[user]
        chains, wanted = cells.rf_chains[cell], demand[user]
        # Append and then advance, in place of a branch: which slots are free is unpredictable.
        free_count, level = 0, chains
        for slot in range(slots):
            free[free_count] = slot
            free_count += blocked[user, slot] == 0
            level = min(level, load[cell, slot])
        count = 0
        while level < chains and count < min(wanted, free_count):
            for index in range(free_count):
                taken[count] = free[index]
                count += load[cell, free[index]] == level
            level += 1
        count = min(count, wanted)
        for index in range(count):
            schedule[user, taken[index]] = blocked[user, taken[index]] = 1
            load[cell, taken[index]] += 1
        for link in range(degree[user]):
            for index in range(count):
                blocked[neighbours[user, link], taken[index]] = 1


@kernel
def fill_empty(
    efficiency: np.ndarray,
    noise_over_gain_w: np.ndarray,
    neighbours: np.ndarray,
    degree: np.ndarray,
    cells: Cells,
    schedule: np.ndarray,
    blocked: np.ndarray,
    load: np.ndarray,
) -> None:
    """Algorithm 5: give each empty resource element to the user whose power falls most.

    An element stays empty if no user that needs a rate may take it.
    """
    users, slots = schedule.shape
    saving_w = np.full(users, -1.0)  # Negative until needed: most users are never candidates.
    for cell in range(len(cells.rf_chains)):
        for slot in range(slots):
            while load[cell, slot] < cells.rf_chains[cell]:
                best, best_saving_w = -1, -1.0
                for user in range(cells.first_user[cell], cells.first_user[cell + 1]):
                    if blocked[user, slot] or efficiency[user] <= 0.0:
                        continue
                    if saving_w[user] < 0.0:
                        held = 0
                        for other_slot in range(slots):
                            held += schedule[user, other_slot]
                        now_w = mean_power_w(efficiency[user], noise_over_gain_w[user], held / slots)
                        then_w = mean_power_w(efficiency[user], noise_over_gain_w[user], (held + 1) / slots)
                        saving_w[user] = abs(now_w - then_w)  # `abs` matters only at the exponent's cap.
                    if saving_w[user] > best_saving_w:
                        best, best_saving_w = user, saving_w[user]
                if best < 0:
                    break
                schedule[best, slot] = blocked[best, slot] = 1
                load[cell, slot] += 1
                saving_w[best] = -1.0
                for link in range(degree[best]):
                    blocked[neighbours[best, link], slot] = 1
