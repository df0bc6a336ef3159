"""Scaling the observation's entries that are one number a user."""

import math

import numpy as np

from nifgym._jit import elementary
from nifgym._jit.kernel import lean_step_kernel
from nifgym._settings.scales import DB_PER_UNIT


@lean_step_kernel
def encode_rows(
    rows: np.ndarray, sources: tuple[np.ndarray, ...], scales: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` (entries, B, M) from `sources`, (B, M) each.

    Twin: the inverse of `model.observation.to_physical`.
    A row of `scales` holds an entry's bounds and its centre in dB, which is NaN for a linear scale.
    """
    for entry in range(len(sources)):
        source, low, high, centre_db = sources[entry], scales[entry, 0], scales[entry, 1], scales[entry, 2]
        for row in rows:
            if math.isnan(centre_db):
                for user in range(source.shape[1]):
                    out[entry, row, user] = min(source[row, user], high)
            else:
                for user in range(source.shape[1]):
                    decibels = elementary.log(source[row, user]) * (10.0 / math.log(10.0))
                    out[entry, row, user] = min(max((decibels - centre_db) / DB_PER_UNIT, low), high)
