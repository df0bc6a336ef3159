"""How a Stable-Baselines3 model shows the environment that it last trained on.

A model keeps the action space of its first environment for life, and so our record of what its actions mean.
But it also keeps, and saves, the last arrays that training gave it. So those carry a stamp, in the metadata
of their dtype, which changes no value and survives copies and pickles.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

_KEY = "nifgym_training"


class Stamp(NamedTuple):
    action_space: spaces.Space
    steps: int
    seeds: Sequence[int]


def stamped(arrays: Any, action_space: spaces.Space, steps: int, seeds: Sequence[int] = ()) -> Any:
    """An array, or a dict of them, marked as coming from a Stable-Baselines3 `VecEnv`.

    A `VecEnv` of your own can return its observations and its `dones` so, with the `steps` since its last
    `reset` and the `seeds` that its networks last got. The benchmark then plays a model as it was last
    trained, also from a file.
    """
    if isinstance(arrays, Mapping):
        return {name: stamped(values, action_space, steps, seeds) for name, values in arrays.items()}
    return arrays.view(np.dtype(arrays.dtype.str, metadata={_KEY: (action_space, steps, seeds)}))


def stamp_of(arrays: Any) -> Stamp | None:
    if isinstance(arrays, Mapping):
        return next(filter(None, map(stamp_of, arrays.values())), None)
    metadata = getattr(getattr(arrays, "dtype", None), "metadata", None) or {}
    return Stamp(*metadata[_KEY]) if _KEY in metadata else None
