"""The estimator's two small networks, written once for NumPy arrays and torch tensors alike.

With outputs of zero they keep the hand-written prior, and a margin of `_PLAIN_MARGIN` deviations.
"""

from typing import Any, NamedTuple

import numpy as np

from nifgym_agents._common.graph_network import Weights, array_module, relu
from nifgym_agents._designs.estimator.belief import Belief

PAIR_FEATURES, USER_FEATURES = 41, 28
_PLAIN_MARGIN, _MOST_MARGIN = 1.5, 3.0
_BLOCK = 384
_LARGEST_FEATURE, _LARGEST_OUTPUT = 6, 12


class Risk(NamedTuple):
    """What sets each user's margin, (..., M) each unless stated."""

    features: Any  # (..., M, USER_FEATURES)
    doubt: Any  # the deviation of its log floor
    planned: Any  # the margin that the plan has already
    coupling: Any  # (..., M, M): how far its log power must follow each other user's


def new_weights(rng: np.random.Generator) -> dict[str, np.ndarray]:
    weights = {}
    for name, sizes in {"pairs": (PAIR_FEATURES, 80, 48, 3), "margins": (USER_FEATURES, 48, 48, 1)}.items():
        for layer, scale in enumerate([1.0, 1.4, 0.0]):
            shape = sizes[layer : layer + 2]
            weights[f"{name}_{layer}"] = rng.normal(0, scale / np.sqrt(shape[0]), shape)
            weights[f"{name}_{layer}_bias"] = np.zeros(sizes[layer + 1])
    return {name: values.astype(np.float32) for name, values in weights.items()}


def stacked(columns: dict[str, Any], shape: tuple[int, ...]) -> np.ndarray:
    """Features that broadcast to `shape`, along a new last axis. Stored weights rely on their order."""
    features = np.empty((len(columns), *shape), np.float32)
    for index, column in enumerate(columns.values()):
        features[index] = column
    return np.moveaxis(features.clip(-_LARGEST_FEATURE, _LARGEST_FEATURE, out=features), 0, -1)


def _outputs(name: str, weights: Weights, features: Any) -> Any:
    state = features.reshape(-1, features.shape[-1])
    layers = [(weights[f"{name}_{layer}"], weights[f"{name}_{layer}_bias"]) for layer in range(3)]
    if isinstance(state, np.ndarray) and len(state) > _BLOCK:
        state = _in_blocks(layers, state.T).T
    else:
        for layer, (matrix, bias) in enumerate(layers):
            state = (relu(state) if layer else state) @ matrix + bias
    return (state / (1 + abs(state) / _LARGEST_OUTPUT)).reshape(*features.shape[:-1], -1)


def _in_blocks(layers: list[tuple[np.ndarray, np.ndarray]], features: np.ndarray) -> np.ndarray:
    """The same layers for many columns of `features`, so few at a time that they stay in the cache.

    As relu(x + b) = max(x, -b) + b, each bias passes through the next layer, and is added only at the end.
    """
    matrices, floors, passed = [], [], np.zeros(len(features), np.float32)
    for matrix, bias in layers:
        passed = passed @ matrix + bias
        matrices.append(matrix.T.copy())
        floors.append(-passed[:, None].repeat(_BLOCK, axis=1))
    hidden, count = [np.empty_like(floor) for floor in floors], features.shape[1]
    outputs = np.empty((len(passed), count), np.float32)
    for first in (*range(0, count - _BLOCK, _BLOCK), count - _BLOCK):
        state = features[:, first : first + _BLOCK]
        for matrix, floor, room in zip(matrices[:-1], floors, hidden, strict=False):
            state = np.maximum(np.matmul(matrix, state, out=room), floor, out=room)
        np.matmul(matrices[-1], state, out=outputs[:, first : first + _BLOCK])
    return outputs + passed[:, None]


def believed(weights: Weights, features: Any, plain: Belief, deviation: Any) -> Belief:
    """The prior for the next fit. `plain` has the last fit's mean, and `deviation` is that mean's."""
    xp, outputs = array_module(features), _outputs("pairs", weights, features)
    own, shared = (plain[index] * xp.exp(outputs[..., index].clip(max=2)) for index in (1, 2))
    return Belief(plain.mean + (deviation + 0.3) * outputs[..., 0], own + 0.02, shared)


def log_margin(weights: Weights, risk: Risk) -> Any:
    """What each user adds to its log power."""
    outputs = _outputs("margins", weights, risk.features)[..., 0]
    wanted = _PLAIN_MARGIN * (risk.doubt + 0.001) * array_module(outputs).exp(outputs)
    margin = own = wanted / (1 + wanted / _MOST_MARGIN) - risk.planned
    for _ in range(2):
        margin = own + (risk.coupling @ margin[..., None])[..., 0]
    return margin
