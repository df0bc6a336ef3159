"""Bootstrap intervals over episodes."""

from typing import NamedTuple

import numpy as np

_RESAMPLES = 2000


class Estimate(NamedTuple):
    """A figure with its 95% interval. The bounds are NaN where there is none, as for one episode."""

    value: float
    low: float
    high: float

    @classmethod
    def of_mean(cls, values: np.ndarray) -> "Estimate":
        """The mean of per-episode `values`, by the percentile bootstrap."""
        return cls.of_ratio(values, np.ones(len(values)))

    @classmethod
    def of_ratio(cls, numerator: np.ndarray, denominator: np.ndarray) -> "Estimate":
        """The ratio of two means over the same episodes, resampled in pairs."""
        return _bootstrap_ratio(np.asarray(numerator, float), np.asarray(denominator, float))


def _bootstrap_ratio(numerator: np.ndarray, denominator: np.ndarray) -> Estimate:
    from scipy.stats import bootstrap

    def ratio(top: np.ndarray, bottom: np.ndarray, axis: int = -1) -> np.ndarray:
        total = bottom.sum(axis)
        return top.sum(axis) / np.where(total == 0, np.nan, total)

    value = float(ratio(numerator, denominator))
    # With so few non-zero denominators, some resample would hold none.
    if len(numerator) < 2 or np.count_nonzero(denominator) < min(len(numerator), 15):
        return Estimate(value, np.nan, np.nan)
    interval = bootstrap(
        (numerator, denominator),
        ratio,
        paired=True,
        n_resamples=_RESAMPLES,
        batch=100,
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return Estimate(value, float(interval.low), float(interval.high))
