"""Keeping compiled code safe from what copying does to arrays."""

from typing import Any

import numpy as np

from nifgym._support.trees import map_leaves


class OwnsArrays:
    """Takes its own copy of every array when it is unpickled.

    joblib and Ray hand over arrays that are read-only, mapped from a file or shared with other processes.
    The kernels write through raw pointers and would crash, or change another environment's state.
    """

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: map_leaves(_owned, value) for name, value in state.items()})


def _owned(value: Any) -> Any:
    return np.array(value, order="C") if isinstance(value, np.ndarray) else value
