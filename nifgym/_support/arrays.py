"""Checking the arrays that users and their code hand over."""

from typing import Any

import numpy as np

from nifgym._support.errors import InputError


def checked_array(what: str, values: Any, shape: tuple[int, ...], low: float, high: float) -> np.ndarray:
    """Return what the user's code produced as a float array, or raise an error that names `what`."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biuf":
            raise ValueError
    except ValueError:
        raise InputError(f"{what} must be an array of real numbers.") from None
    if array.shape != shape:
        raise InputError(f"{what} has shape {array.shape}, but the settings need {shape}.")
    outside = ~((array >= low) & (array <= high))
    if outside.any():
        index = np.argwhere(outside)[0].tolist()
        raise InputError(
            f"{what} is {array[tuple(index)]:g} at index {index}; it must lie between {low:g} and {high:g}."
        )
    return array.astype(float)
