"""The observation in the kind that the settings ask for."""

from typing import Any

import numpy as np

from nifgym._settings import Settings
from nifgym._simulation.user_features import user_features
from nifgym._spaces import Observation, flattened
from nifgym.model.observation import cells_of


def features_of(observation: Observation, settings: Settings) -> np.ndarray:
    """Each user's row of `observation="users"`, for one observation or a batch."""
    return user_features(
        observation,
        cells_of(observation, settings),
        settings.rf_chains,
        settings.max_power_w,
        settings.noise_w,
    )


def presented(observation: Observation, settings: Settings) -> Any:
    """One `Dict` observation, or a batch, in the kind that `settings.observation` names."""
    if settings.observation == "dict":
        return observation
    return flattened(observation) if settings.observation == "flat" else features_of(observation, settings)
