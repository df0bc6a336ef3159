"""Moving single slots of a schedule towards the numbers that users wish for. The paper has no such step.

The arguments are those of `model.scheduling`.
"""

from collections.abc import Sequence

import numpy as np

_TIE = 1e-4  # In slots. Keeps the rounding of an action's entries from deciding a move.


def adjust_schedule(
    schedule: np.ndarray,
    wished: np.ndarray,
    adjacency: np.ndarray,
    cell: np.ndarray,
    rf_chains: Sequence[int],
) -> np.ndarray:
    """Mend `schedule` for the graph, and move slots while that brings the users nearer to `wished` (M,).

    Nearer means a smaller sum of squared differences, so a user that wishes for two more slots can take one
    from a user that wishes for no change. `schedule` itself is not changed.
    """
    schedule, adjacency = np.array(schedule, bool), np.asarray(adjacency, bool)
    for user, other in np.argwhere(np.triu(adjacency)):
        for slot in np.flatnonzero(schedule[user] & schedule[other]):
            lack = wished - schedule.sum(axis=1)
            schedule[user if lack[user] < lack[other] - _TIE else other, slot] = False

    users = range(len(cell))
    while sum(_take_slot(schedule, wished, user, adjacency, cell, rf_chains) for user in users):
        pass

    for user in users:
        while schedule[user].any() and wished[user] - schedule[user].sum() < -0.5 - _TIE:
            schedule[user, np.flatnonzero(schedule[user])[-1]] = False
    return schedule


def _take_slot(
    schedule: np.ndarray,
    wished: np.ndarray,
    user: int,
    adjacency: np.ndarray,
    cell: np.ndarray,
    rf_chains: Sequence[int],
) -> bool:
    """Give `user` the one slot that helps most, if any does. Those in its way lose that slot."""
    lack = wished - schedule.sum(axis=1)
    if lack[user] <= 0.5 + _TIE:
        return False
    best_gain, best = 0.0, None
    for slot in np.flatnonzero(~schedule[user]):
        losers = np.flatnonzero(schedule[:, slot] & adjacency[user]).tolist()
        mates = np.flatnonzero(schedule[:, slot] & (cell == cell[user]) & ~adjacency[user])
        if len(mates) >= rf_chains[cell[user]]:
            losers.append(mates[np.argmax(lack[mates] <= lack[mates].min() + _TIE)])
        gain = (lack[user] - 0.5) - sum(lack[loser] + 0.5 for loser in losers)  # Half the fall in the sum.
        if gain > best_gain + _TIE:
            best_gain, best = gain, (slot, losers)
    if best is not None:
        slot, losers = best
        schedule[losers, slot], schedule[user, slot] = False, True
    return best is not None
