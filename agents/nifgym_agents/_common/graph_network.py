"""Message passing, written once for NumPy arrays and torch tensors alike."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from nifgym_agents._common.inputs import CellMatrices

Weights = Mapping[str, Any]


def new_part(
    name: str, inputs: int, width: int, rounds: int, outputs: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Random weights for one part, whose outputs start at zero."""
    shapes = {"in": (inputs, width), "out": (width, outputs)}
    shapes |= {
        f"{kind}{index}": (width, width) for index in range(rounds) for kind in ("own", "link", "cell")
    }
    scales = {"in": 1.0, "out": 0.0}
    weights = {
        f"{name}_{key}": rng.normal(0, scales.get(key, 0.4) / np.sqrt(shape[0]), shape)
        for key, shape in shapes.items()
    }
    biased = {"in": width, "out": outputs, **{f"own{index}": width for index in range(rounds)}}
    weights |= {f"{name}_{key}_bias": np.zeros(size) for key, size in biased.items()}
    return {key: values.astype(np.float32) for key, values in weights.items()}


def array_module(values: Any) -> Any:
    """NumPy or torch, whichever `values` belongs to. Acting never imports torch."""
    return np if isinstance(values, np.ndarray) else sys.modules["torch"]


def relu(values: Any) -> Any:
    return np.maximum(values, 0) if isinstance(values, np.ndarray) else values.relu()


def run_part(name: str, weights: Weights, features: Any, links: Any, cells: CellMatrices) -> Any:
    """Pass messages along the graph and within cells, and return (B, M, outputs)."""
    first = weights[f"{name}_in"]
    state = features[..., : len(first)] @ first
    state += weights[f"{name}_in_bias"]  # In place, since new arrays would cost as much as the products.
    state = relu(state)
    index = 0
    while f"{name}_own{index}" in weights:
        own, link, cell = (weights[f"{name}_{kind}{index}"] for kind in ("own", "link", "cell"))
        from_cell = cells.member @ (cells.mean @ state @ cell + weights[f"{name}_own{index}_bias"])
        heard = state @ own
        heard += links @ state @ link
        heard += from_cell
        state = state + relu(heard)
        index += 1
    return state @ weights[f"{name}_out"] + weights[f"{name}_out_bias"]
