"""What the graph network sees: per-user features of the observation, free of the network's size."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nifgym import Settings, model
from nifgym.fast import user_features

STANDING_FEATURES = 10
FEATURES = 24

_STEER = 18  # This feature is four times the margin entry that the last rate would have called for.


class Layout(NamedTuple):
    """The settings that the features need, as plain numbers that any saved model can hold."""

    user_cell: tuple[int, ...]  # All -1 if each observation says it.
    rf_chains: tuple[int, ...]
    max_power_w: float
    noise_w: float

    @classmethod
    def of(cls, settings: Settings) -> "Layout":
        user_cell = [-1] * settings.users if settings.cells_vary else settings.user_cell.tolist()
        return cls(tuple(user_cell), settings.rf_chains, settings.max_power_w, settings.noise_w)

    def cell_in(self, observations: Mapping[str, np.ndarray]) -> np.ndarray:
        """Each user's cell k, (B, M), as float32. While it is out of reach, -1 - k stands for it."""
        if self.user_cell[0] < 0:
            cell = np.asarray(observations["cell"], np.float32)
            return np.where(np.equal(observations.get("reachable", 1), 0), -1 - cell, cell)
        return np.tile(np.array(self.user_cell, np.float32), (len(observations["graph"]), 1))


class Inputs(NamedTuple):
    """NumPy arrays or torch tensors, all float32."""

    features: Any  # (B, M, FEATURES); the first STANDING_FEATURES do not depend on past actions
    links: Any  # (B, M, M): the graph, scaled down by degree
    steer: Any  # (B, M): the margin entry that the last rate would have called for
    cell: Any  # (B, M), as `Layout.cell_in` gives it


class CellMatrices(NamedTuple):
    """NumPy arrays or torch tensors, all float32. They have a leading B unless all networks share them."""

    member: Any  # (M, K)
    mean: Any  # (K, M)
    fair_share: Any  # (M,): of the slots, if a cell shares its RF chains evenly

    @classmethod
    def of(cls, layout: Layout, cell: Any) -> "CellMatrices":
        """For `cell` (B, M), in its array library and on its device."""
        if isinstance(cell, np.ndarray):
            return _shared_matrices(layout) if layout.user_cell[0] >= 0 else _matrices(cell, layout.rf_chains)
        return cls(*map(cell.new_tensor, cls.of(layout, cell.cpu().numpy())))

    def total(self, amount: Any) -> Any:
        """The sums of `amount` (B, M, columns) over each cell, (B, K, columns)."""
        return self.member.swapaxes(-1, -2) @ amount


@functools.lru_cache(16)
def _shared_matrices(layout: Layout) -> CellMatrices:
    return _matrices(np.array(layout.user_cell), layout.rf_chains)


def _own_cell(cell: np.ndarray) -> np.ndarray:
    return np.maximum(cell, -1 - cell)


def _matrices(cell: np.ndarray, rf_chains: tuple[int, ...]) -> CellMatrices:
    member, in_reach = (
        np.equal.outer(each, range(len(rf_chains))).astype(np.float32) for each in (_own_cell(cell), cell)
    )
    sizes = np.maximum(in_reach.sum(axis=-2, keepdims=True), 1)
    fair = model.fair_share(_own_cell(cell).astype(int), rf_chains, cell >= 0)
    return CellMatrices(member, (in_reach / sizes).swapaxes(-1, -2).copy(), fair)


def slot_sum(values: np.ndarray) -> np.ndarray:
    """Over the last axis. A product is faster than `sum` over so short a one."""
    return values @ np.ones(values.shape[-1], np.float32)


def read_inputs(observations: Mapping[str, np.ndarray], layout: Layout) -> Inputs:
    """Turn a batch of observations into the network's inputs."""
    cell, graph = layout.cell_in(observations), np.asarray(observations["graph"], np.float32)
    features = user_features(
        observations, _own_cell(cell), layout.rf_chains, layout.max_power_w, layout.noise_w
    )
    links = graph / np.sqrt(1 + graph.sum(axis=-1))[..., None]
    return Inputs(features, links, features[..., _STEER] / 4, cell)
