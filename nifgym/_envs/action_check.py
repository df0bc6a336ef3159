"""The gate between a user's action and the kernels."""

from typing import Any

import numpy as np

from nifgym._kernels.actions import all_finite
from nifgym._support.errors import InputError


def checked_actions(action: Any, shape: tuple[int, ...], kind: str) -> np.ndarray:
    """Return `action` as a (B, size) float32 array for the kernels, or raise before anything changes."""
    if not (type(action) is np.ndarray and action.dtype == np.float32 and action.flags.carray):
        action = _as_float32(action)
    if action.shape != shape:
        raise InputError(f"The action has shape {action.shape}, but action={kind!r} needs shape {shape}.")
    batch = action[None] if len(shape) == 1 else action
    if not all_finite(batch):
        index = np.argwhere(~np.isfinite(action))[0]
        value = "NaN" if np.isnan(action[tuple(index)]) else "an infinity"
        raise InputError(f"The action has {value} at index {index.tolist()}; every entry must be finite.")
    return batch


def _as_float32(action: Any) -> np.ndarray:
    try:
        values = np.asarray(action)
        if values.dtype.kind not in "biuf":
            raise TypeError(f"got {type(action).__name__} with dtype {values.dtype}")
    except (TypeError, ValueError) as error:
        raise InputError(f"The action must be an array of real numbers: {error}.") from None
    # Clip first: a large finite float64 would become a float32 infinity.
    return np.array(np.where(np.isfinite(values), np.clip(values, -1.0, 1.0), values), np.float32, order="C")
