"""What it costs to try a new entry of the schedule: for one period, its interference is not well known."""

import numpy as np

from nifgym_agents._designs.estimator.belief import Posterior
from nifgym_agents._designs.estimator.view import View
from nifgym_agents._search.kernels.water import Task, Water

# All were chosen on validation seeds.
_FOR_ANY_MOVE = 0.2  # In nats, times the root of the number of users: a move unsettles its whole slot.
_MOST_WORTH = 25.0  # A surprise costs up to so many times what the same interference would if it were known.
_OF_A_MISS = 0.1


def tolls(view: View, fit: Posterior, bound: np.ndarray, task: Task, water: Water) -> np.ndarray:
    """(N, M), for one period. The entries of the last schedule are free."""
    last = view.schedule
    together = last @ last.T / np.maximum(last.sum(axis=1), 1)[:, None]
    spread = np.minimum(fit.leak * np.sqrt(np.expm1(fit.log_variance)), bound)
    unsure = spread * (1 - together) * (1 - view.mates)
    # A user that falls short anyway loses no more by a surprise than by a known harm.
    miss_over_rate = task.drop_cost / np.maximum(task.nats * water.level, 1e-9)
    worth = np.clip(_OF_A_MISS * (miss_over_rate - 1), 0, _MOST_WORTH)
    held = np.maximum(water.served.sum(axis=0), 1)
    usual_floor = ((water.floor * water.served).sum(axis=0) + view.thermal) / held
    as_victim = worth * water.level * np.minimum(water.power @ unsure.T / usual_floor, 2)
    as_source = water.power.sum(axis=0) / held * (worth * water.harm @ unsure)
    for_moving = _FOR_ANY_MOVE * np.sqrt(len(last)) * last.any() * (water.level + water.level.mean()) / 2
    return (1 - last.T) * (as_victim + as_source + for_moving)
