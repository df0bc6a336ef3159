"""Zero-forcing within each cell, as in Section V-C."""

import numpy as np


def zero_forcing_gain(channel: np.ndarray, cell: np.ndarray, served: np.ndarray) -> np.ndarray:
    """The power gains of one slot, when each station precodes the beams of the users that it serves.

    Args:
        channel: (M, M) complex amplitudes, from the analog beam of column j to the user of row i.
        cell: (M,), each user's station.
        served: (M,) booleans.

    Returns:
        (M, M), from the precoded beam of column j to the user of row i. Columns not served are 0.
    """
    gain = np.zeros(channel.shape)
    for station in np.unique(cell[served]):
        users = np.flatnonzero(served & (cell == station))
        precoder = _inverse(channel[np.ix_(users, users)])
        precoder /= np.linalg.norm(precoder, axis=0)  # So that precoding leaves each beam's power alone.
        gain[:, users] = abs(channel[:, users] @ precoder) ** 2
    return gain


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """A singular matrix is nudged, and so gives finite beams with next to no useful gain."""
    try:
        return np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return np.linalg.inv(matrix + 1e-12 * (abs(matrix).max() or 1) * np.eye(len(matrix)))
