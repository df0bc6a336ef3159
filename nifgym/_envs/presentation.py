"""The observation in the kind that the settings ask for."""

from typing import Any

import numpy as np

from nifgym._settings import Settings
from nifgym._settings.scales import CellIndex
from nifgym._simulation.user_features import user_features, with_further_features
from nifgym._spaces import GRAPH_ENTRIES, Observation, flattened
from nifgym.model.observation import cells_of


def features_of(observation: Observation, settings: Settings) -> np.ndarray:
    """Each user's row of `observation="users"`, for one observation or a batch."""
    cell = cells_of(observation, settings)
    features = user_features(observation, cell, settings.rf_chains, settings.max_power_w, settings.noise_w)
    return with_further_features(features, observation, cell, settings._feature_entries)


def presented(observation: Observation, settings: Settings) -> Any:
    """One `Dict` observation, or a batch, in the kind that `settings.observation` names."""
    if settings.observation == "dict":
        return observation
    if settings.observation == "graph":
        kept = {name: observation[name] for name in GRAPH_ENTRIES if name in observation}
        cell, features = cells_of(observation, settings), features_of(observation, settings)
        return dict(sorted({"cell": cell.astype(CellIndex.dtype), "features": features, **kept}.items()))
    return flattened(observation) if settings.observation == "flat" else features_of(observation, settings)
