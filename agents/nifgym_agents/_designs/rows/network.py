"""A multilayer perceptron in NumPy."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from nifgym import InputError
from nifgym_agents._common.graph_network import Weights

ACTIVATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Tanh": np.tanh,
    "ReLU": lambda values: np.maximum(values, 0),
}


class RowNetwork:
    """From rows to their actions: the index of the largest output, or for a `Box` the outputs themselves."""

    def __init__(self, weights: Weights, header: dict[str, Any]) -> None:
        self._layers = [(weights[f"weight_{at}"], weights[f"bias_{at}"]) for at in range(len(weights) // 2)]
        self._activation, self._is_discrete = header["activation"], bool(header["correction"]["levels"])

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        inputs = len(self._layers[0][0])
        if rows.shape[-1] != inputs:
            raise InputError(
                f"These weights take rows of {inputs} numbers, but the environment's have {rows.shape[-1]}."
            )
        values = rows[:, None]  # One product for each row, so that its digits do not depend on the batch.
        for at, (weight, bias) in enumerate(self._layers):
            values = (ACTIVATIONS[self._activation](values) if at else values) @ weight + bias
        return values[:, 0].argmax(axis=1) if self._is_discrete else values[:, 0].clip(-1, 1)


def is_whole(weights: Weights, header: dict[str, Any]) -> bool:
    shapes = [np.shape(weights.get(f"weight_{at}", 0)) for at in range(len(weights) // 2)]
    return (
        header["activation"] in ACTIVATIONS
        and isinstance(header["correction"], dict)
        and {len(shape) for shape in shapes} == {2}
        and all(np.shape(weights.get(f"bias_{at}", 0)) == shape[1:] for at, shape in enumerate(shapes))
        and all(before[1] == after[0] for before, after in itertools.pairwise(shapes))
    )
