"""Bootstrap intervals over episodes and, where a policy was trained several times, over those runs.

SciPy's bootstrap resamples along one axis only, and a table needs hundreds of intervals. Counting how often
each resample draws each episode does both axes, in one matrix product.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_RESAMPLES, _AT_ONCE = 2000, 100


class Estimate(NamedTuple):
    """A figure with its 95% interval. The bounds are NaN where there is none, as for one episode."""

    value: float
    low: float
    high: float

    @classmethod
    def of_mean(cls, values: ArrayLike) -> "Estimate":
        """The mean of `values`, (episodes,) or (training runs, episodes), by the percentile bootstrap."""
        values = np.atleast_2d(np.asarray(values, float))
        return _estimate(values.mean(), _resampled_means(values, side=0), values.shape[1] > 1)

    @classmethod
    def of_ratio(cls, numerator: ArrayLike, denominator: ArrayLike) -> "Estimate":
        """The ratio of two means over the same episodes, resampled in pairs. Runs are resampled apart."""
        top, bottom = (np.atleast_2d(np.asarray(values, float)) for values in (numerator, denominator))
        episodes = bottom.shape[1]
        # With so few non-zero denominators, some resample would hold none.
        has_interval = episodes > 1 and np.count_nonzero(bottom.any(axis=0)) >= min(episodes, 15)
        with np.errstate(divide="ignore", invalid="ignore"):
            resampled = _resampled_means(top, side=0) / _resampled_means(bottom, side=1)
        return _estimate(top.mean() / (bottom.mean() or np.nan), resampled, bool(has_interval))


def difference_estimate(values: np.ndarray, base: np.ndarray) -> Estimate:
    """The mean of `values` less that of `base`, (runs, episodes) each, over the same episodes."""
    resampled = _resampled_means(values, side=0) - _resampled_means(base, side=1)
    return _estimate(values.mean() - base.mean(), resampled, values.shape[1] > 1)


def _estimate(value: float, resampled: np.ndarray, has_interval: bool) -> Estimate:
    if not (has_interval and np.isfinite(resampled).all()):
        return Estimate(float(value), np.nan, np.nan)
    low, high = np.quantile(resampled, [0.025, 0.975])
    return Estimate(float(value), float(low), float(high))


def _resampled_means(values: np.ndarray, side: int) -> np.ndarray:
    """The mean of (runs, episodes) `values` in each resample.

    All calls draw the same episodes, which pairs them. The two sides of a comparison draw different runs.
    """
    runs, episodes = values.shape
    by_run = np.concatenate([counts @ values.T for counts in _draw_counts(episodes, seed=0)])
    run_counts = np.concatenate(_draw_counts(runs, seed=1 + side))
    return (by_run * run_counts).sum(axis=1) / (runs * episodes)


@functools.lru_cache(maxsize=8)
def _draw_counts(size: int, seed: int) -> list[np.ndarray]:
    """How often each resample draws each of `size` things, in blocks of (resamples, size)."""
    rng, offsets = np.random.default_rng(seed), size * np.arange(_AT_ONCE)[:, None]
    draws = (rng.integers(size, size=(_AT_ONCE, size)) + offsets for _ in range(_RESAMPLES // _AT_ONCE))
    return [
        np.bincount(block.ravel(), minlength=block.size).reshape(block.shape).astype(np.uint8)
        for block in draws
    ]
