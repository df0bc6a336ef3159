"""The annealer's temperature for each user, in the units of `water`."""

import math

import numpy as np

from nifgym_agents._search.kernels.compiling import compiled
from nifgym_agents._search.kernels.water import LEAST_POWER, Task, Water

FEATURES = 5
_TYPICAL_LOG_WORTH = 1.5  # Of a user's rate, over its power.
_MOST_LOG_CHANGE = 5.0


@compiled
def temperatures(task: Task, water: Water, cell: np.ndarray, heat: float, weights: np.ndarray) -> np.ndarray:
    """(1, M): `heat` times a typical user's power, corrected by `weights` (FEATURES,) on ratios of costs."""
    users = len(cell)
    own, worth, typical = np.empty(users), np.empty(users), 0.0
    for user in range(users):
        own[user], worth[user] = LEAST_POWER, water.level[user] * task.nats[user] + LEAST_POWER
        for slot in range(len(water.power)):
            own[user] += water.power[slot, user]
        typical += own[user] / users

    result = np.empty((1, users))
    for user in range(users):
        mates, cell_power, cell_worth = 0, 0.0, 0.0
        for mate in range(users):
            if cell[mate] == cell[user]:
                mates, cell_power, cell_worth = mates + 1, cell_power + own[mate], cell_worth + worth[mate]
        log_change = (
            weights[0]
            + weights[1] * math.log(cell_power / mates / typical)
            + weights[2] * math.log(own[user] * mates / cell_power)
            + weights[3] * (math.log(worth[user] / own[user]) - _TYPICAL_LOG_WORTH)
            + weights[4] * (math.log(cell_worth / cell_power) - _TYPICAL_LOG_WORTH)
        )
        result[0, user] = heat * typical * math.exp(min(max(log_change, -_MOST_LOG_CHANGE), _MOST_LOG_CHANGE))
    return result
