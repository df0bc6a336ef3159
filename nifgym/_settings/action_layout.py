"""Where each entry lies in an action. No other code knows."""

import functools
import itertools
import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from nifgym._support.errors import InputError, suggestion

Owner = Literal["users", "cells"]
LaidBlock = tuple[str, Owner, tuple[int, ...]]  # Its name, whose rows it has, and its shape.


class ActionLayout:
    """An action's named blocks, which follow each other. Each has a row for every user, or for every cell.

    Example:
        >>> import nifgym
        >>> layout = nifgym.Settings(action="compact").action_layout
        >>> layout.shapes
        {'demand': (56,), 'margin': (56,)}
        >>> float(layout.split(layout.join(margin=0.5))["margin"][0])
        0.5
    """

    def __init__(self, blocks: tuple[LaidBlock, ...]) -> None:
        ends = list(itertools.accumulate(math.prod(shape) for _, _, shape in blocks))
        self._blocks, self.size = blocks, ends[-1]
        self._places = {
            name: (slice(end - math.prod(shape), end), shape)
            for (name, _, shape), end in zip(blocks, ends, strict=True)
        }

    def __repr__(self) -> str:
        return f"ActionLayout({self.shapes})"

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Each block's, in their order."""
        return {name: shape for name, _, shape in self._blocks}

    def split(self, action: Any) -> dict[str, Any]:
        """The blocks of one action or of a batch, as views of an array or a tensor."""
        action = action if hasattr(action, "reshape") else np.asarray(action)
        if tuple(action.shape[-1:]) != (self.size,):
            raise InputError(f"The action has shape {tuple(action.shape)}, which must end in {self.size}.")
        leading = tuple(action.shape[:-1])
        return {name: action[..., at].reshape(leading + shape) for name, (at, shape) in self._places.items()}

    def join(self, **blocks: ArrayLike) -> np.ndarray:
        """The float32 action, or the batch, that has `blocks` and 0 in the rest. A number fills its block."""
        leading: tuple[int, ...] = ()
        for name, values in blocks.items():
            if name not in self._places:
                raise InputError(f"This action has no block {name!r}. {suggestion(name, self._places)}")
            given, shape = np.shape(values), self._places[name][1]
            if given and given[-len(shape) :] != shape:
                raise InputError(f"{name} has shape {given}, which must end in {shape}.")
            if np.asarray(values).dtype.kind not in "biuf":
                raise InputError(f"{name} must hold numbers.")
            try:
                leading = np.broadcast_shapes(leading, given[: -len(shape)])
            except ValueError:
                raise InputError(
                    f"{name} has shape {given}, but the other blocks' batch is {leading}."
                ) from None
        action = np.zeros((*leading, self.size), np.float32)
        for name, block in self.split(action).items():
            if name in blocks:
                block[...] = blocks[name]
        return action

    def _starts(self, *names: str) -> Any:
        """For a kernel: where these blocks begin, or -1 for one that is not there."""
        return tuple(self._places[name][0].start if name in self._places else -1 for name in names)

    def _entries_of(self, owner: Owner, count: int) -> np.ndarray:
        """The places of the entries of each of `count` users or cells, (count, entries), block by block."""
        places = self.split(np.arange(self.size))
        own = [places[name].reshape(count, -1) for name, whose, _ in self._blocks if whose == owner]
        return np.hstack([np.zeros((count, 0), int), *own])


layout_of_blocks = functools.lru_cache(maxsize=64)(ActionLayout)
