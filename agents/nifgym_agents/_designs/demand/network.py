"""The demand agent's graph network, for NumPy arrays and torch tensors alike.

It has two parts. The planner gives each user's demand, and the controller its power margin. A changed
demand reshuffles the schedule and so spoils the feedback. Where nothing moves, the planner is therefore
`steady`: it sees only the features that past actions do not touch, and its demands stay put.
"""

from typing import Any

import numpy as np

from nifgym_agents._common.graph_network import Weights, new_part, run_part
from nifgym_agents._common.inputs import FEATURES, STANDING_FEATURES, CellMatrices, Inputs


def new_weights(rng: np.random.Generator, steady: bool) -> dict[str, np.ndarray]:
    planner = new_part("planner", STANDING_FEATURES if steady else FEATURES, 48, 3, 1, rng)
    return planner | new_part("controller", FEATURES, 32, 1, 2, rng)


def demand_entries(weights: Weights, inputs: Inputs, cells: CellMatrices) -> Any:
    """The action's first M entries, (B, M). An output of zero asks for the fair share."""
    output = run_part("planner", weights, inputs.features, inputs.links, cells)
    return 2 * cells.fair_share * (1 + 0.25 * output[..., 0]) - 1


def margin_entries(weights: Weights, inputs: Inputs, cells: CellMatrices) -> Any:
    """The action's next M entries, (B, M): a learned gain on the rate feedback, and a learned offset."""
    output = run_part("controller", weights, inputs.features, inputs.links, cells)
    return output[..., 0] * inputs.steer + 0.1 * output[..., 1]
