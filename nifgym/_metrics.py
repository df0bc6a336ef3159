"""The benchmark's metrics beyond the keys of `info`."""

import numpy as np

MET_FROM = 0.99  # A user is unmet below this share of its required rate.


def _sum_rate_bps(rate_bps: np.ndarray, required_bps: np.ndarray) -> np.ndarray:
    return rate_bps.sum(axis=-1)


def _p5_rate_bps(rate_bps: np.ndarray, required_bps: np.ndarray) -> np.ndarray:
    """The 5th percentile over the users that require a rate, interpolated as NumPy does; 0 if none does."""
    ordered = np.sort(np.where(required_bps > 0, rate_bps, np.inf), axis=-1)
    position = 0.05 * np.maximum(np.count_nonzero(required_bps, axis=-1, keepdims=True) - 1, 0)
    below, above = (
        np.nan_to_num(np.take_along_axis(ordered, rounded(position).astype(int), -1), posinf=0)
        for rounded in (np.floor, np.ceil)
    )
    return (below + (above - below) * (position % 1))[..., 0]


def _jain_index(rate_bps: np.ndarray, required_bps: np.ndarray) -> np.ndarray:
    """Of achieved over required rate, for the users that require one: 1 if none does, 0 if none gets any."""
    met = np.divide(rate_bps, required_bps, out=np.zeros(rate_bps.shape), where=required_bps > 0)
    active = np.count_nonzero(required_bps, axis=-1)
    spread = active * (met**2).sum(axis=-1)
    return np.divide(met.sum(axis=-1) ** 2, spread, out=1.0 * (active == 0), where=spread > 0)


# The benchmark works these out for each period, from the users' achieved and required rates, (..., M) each.
RATE_METRICS = {"sum_rate_bps": _sum_rate_bps, "p5_rate_bps": _p5_rate_bps, "jain_index": _jain_index}
