"""The annealer's weights. With zeros, all users share one temperature, which falls by a constant factor."""

import numpy as np

from nifgym_agents._search.kernels.temperatures import FEATURES

KNOTS = 3


def new_weights(rng: np.random.Generator) -> dict[str, np.ndarray]:
    """What each feature adds to a log temperature: in the first sweep, halfway, and in the last warm one."""
    return {"heat": np.zeros((KNOTS, FEATURES), np.float32)}
