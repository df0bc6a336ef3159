"""What the graph network sees: per-user features of the observation, free of the network's size."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nifgym import Settings
from nifgym.fast import user_features

STANDING_FEATURES = 10
FEATURES = 24

_STEER = 18  # This feature is four times the margin entry that the last rate would have called for.


class Layout(NamedTuple):
    """The settings that the features need, as plain numbers that any saved model can hold."""

    user_cell: tuple[int, ...]
    rf_chains: tuple[int, ...]
    max_power_w: float
    noise_w: float

    @classmethod
    def of(cls, settings: Settings) -> "Layout":
        return cls(
            tuple(settings.user_cell.tolist()), settings.rf_chains, settings.max_power_w, settings.noise_w
        )


class Inputs(NamedTuple):
    """NumPy arrays or torch tensors, all float32."""

    features: Any  # (B, M, FEATURES); the first STANDING_FEATURES do not depend on past actions
    links: Any  # (B, M, M): the graph, scaled down by degree
    steer: Any  # (B, M): the margin entry that the last rate would have called for


class CellMatrices(NamedTuple):
    """NumPy arrays or torch tensors, all float32."""

    member: Any  # (M, K)
    mean: Any  # (K, M)
    fair_share: Any  # (M,): of the slots, if a cell shares its RF chains evenly

    @classmethod
    def of(cls, layout: Layout) -> "CellMatrices":
        member = np.equal.outer(layout.user_cell, range(len(layout.rf_chains))).astype(np.float32)
        sizes = member.sum(axis=0)
        return cls(
            member,
            (member / sizes).T.copy(),
            member @ np.minimum(np.array(layout.rf_chains, np.float32) / sizes, 1),
        )


def read_inputs(observations: Mapping[str, np.ndarray], layout: Layout) -> Inputs:
    """Turn a batch of observations into the network's inputs."""
    features = user_features(observations, *layout)
    graph = np.asarray(observations["graph"], np.float32)
    return Inputs(features, graph / np.sqrt(1 + graph.sum(axis=-1))[..., None], features[..., _STEER] / 4)
