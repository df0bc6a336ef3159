"""95% intervals over episodes and, where a policy was trained several times, over those runs.

Costs have a heavy tail, under which the percentile bootstrap is too narrow. So each side of the interval over
episodes is the widest of three: Student's t, the bootstrap-t, and the symmetric bootstrap-t. Too few runs are
trained to resample them, so their spread counts by Student's t. The parts add as squares.

SciPy has no bootstrap-t, and a table needs hundreds of intervals. Counting how often each resample draws each
episode gives all resamples in one matrix product.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

_RESAMPLES, _AT_ONCE = 2000, 100
_LEAST_ERROR = 0.1  # Of the sample's. A resample that misses every rare event has no spread of its own.


class Estimate(NamedTuple):
    """A figure with its 95% interval. The bounds are NaN where there is none, as for one episode."""

    value: float
    low: float
    high: float

    @classmethod
    def of_mean(cls, values: ArrayLike) -> "Estimate":
        """The mean of `values`, (episodes,) or (training runs, episodes)."""
        values = np.atleast_2d(np.asarray(values, float))
        value, low, high = difference_estimate(values, np.zeros_like(values[:1]))
        return cls(value, float(np.maximum(low, 0)) if values.min() >= 0 else low, high)

    @classmethod
    def of_ratio(cls, numerator: ArrayLike, denominator: ArrayLike) -> "Estimate":
        """The ratio of two means over the same episodes, which stay paired. Each side may have runs."""
        top, bottom = (np.atleast_2d(np.asarray(values, float)) for values in (numerator, denominator))
        ratio, episodes = float(top.mean() / (bottom.mean() or np.nan)), bottom.shape[1]
        # With so few non-zero values, some resample would hold none.
        is_dense = [np.count_nonzero(values.any(axis=0)) >= min(episodes, 15) for values in (top, bottom)]
        if episodes < 2 or not is_dense[1] or np.isnan(ratio):
            return cls(ratio, np.nan, np.nan)
        is_positive = min(top.min(), bottom.min()) >= 0
        in_logs = bool(is_positive and is_dense[0])  # A ratio of costs is nearer to normal there.
        with np.errstate(divide="ignore", invalid="ignore"):
            over_episodes = _ratio_reach(top.mean(axis=0), bottom.mean(axis=0), in_logs)
        over_runs = np.hypot(_runs_reach(top), ratio * _runs_reach(bottom)) / abs(bottom.mean())
        below, above = np.hypot(over_episodes, over_runs / ratio if in_logs else over_runs)
        if in_logs:
            return cls(ratio, float(ratio * np.exp(-below)), float(ratio * np.exp(min(above, 700))))
        return cls(
            ratio, float(np.maximum(ratio - below, 0 if is_positive else -np.inf)), float(ratio + above)
        )


def difference_estimate(values: np.ndarray, base: np.ndarray) -> Estimate:
    """The mean of `values` less that of `base`, (runs, episodes) each, over the same episodes."""
    value, episodes = float(values.mean() - base.mean()), values.shape[1]
    if episodes < 2:
        return Estimate(value, np.nan, np.nan)
    centred = values.mean(axis=0) - base.mean(axis=0) - value
    shift, square = _resampled_means(centred, centred**2)
    over_episodes = _reach(centred, shift, square - shift**2)
    below, above = np.hypot(over_episodes, np.hypot(_runs_reach(values), _runs_reach(base)))
    return Estimate(value, float(value - below), float(value + above))


def geometric_mean_of_ratios(pairs: Sequence[tuple[np.ndarray, np.ndarray]]) -> Estimate:
    """Each pair is a rival's costs (episodes,) and an entry's (runs, episodes), on episodes of its own.

    Errors over episodes are independent between the pairs. Those over runs need not be, since one trained
    model may play them all, so each run gets its own mean first.
    """
    ratios = np.log([Estimate.of_ratio(rival, own.mean(axis=0)) for rival, own in pairs])
    over_episodes = np.linalg.norm(ratios[:, 1:] - ratios[:, :1], axis=0) / len(pairs)
    by_run = np.broadcast_arrays(*(np.log(own.mean(axis=1)) for _, own in pairs))
    below, above = np.hypot(over_episodes, _runs_reach(np.transpose(by_run)))
    return Estimate(*np.exp(ratios[:, 0].mean() + np.array([0, -below, above])).tolist())


def _ratio_reach(top: np.ndarray, bottom: np.ndarray, in_logs: bool) -> np.ndarray:
    """By the delta method: the ratio errs as the mean of (top - ratio x bottom) over that of bottom does."""
    ratio = top.mean() / bottom.mean()
    rest = top - ratio * bottom
    rests, bottoms, rest_squares, products, bottom_squares = _resampled_means(
        rest, bottom, rest**2, rest * bottom, bottom**2
    )
    shift = rests / bottoms
    variance = (rest_squares - 2 * shift * products + shift**2 * bottom_squares) / bottoms**2
    if in_logs:
        return _reach(rest / top.mean(), np.log1p(shift / ratio), variance / (ratio + shift) ** 2)
    return _reach(rest / bottom.mean(), shift, variance)


def _reach(influence: np.ndarray, shift: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """How far the interval reaches below and above the figure.

    `influence` (episodes,) is each episode's centred part in the figure. `shift` is the figure's change in
    each resample, and `variance` that of the parts there.
    """
    freedom, deviation = len(influence) - 1, influence.std()
    if deviation == 0:
        return np.zeros(2)
    pivots = shift * np.sqrt(freedom / np.maximum(variance, (_LEAST_ERROR * deviation) ** 2))
    least, most = np.nanquantile(pivots, [0.025, 0.975])
    either_way = max(np.nanquantile(abs(pivots), 0.95), stdtrit(freedom, 0.975))
    return np.maximum([most, -least], either_way) * deviation / np.sqrt(freedom)


def _runs_reach(values: np.ndarray) -> float:
    runs = len(values)
    return stdtrit(runs - 1, 0.975) * values.mean(axis=1).std(ddof=1) / np.sqrt(runs) if runs > 1 else 0.0


def _resampled_means(*columns: np.ndarray) -> np.ndarray:
    """Each column's mean in each resample, (columns, resamples). All calls draw the same episodes."""
    table = np.column_stack(columns)
    return np.concatenate([counts @ table for counts in _draw_counts(len(table))]).T / len(table)


@functools.lru_cache(maxsize=8)
def _draw_counts(size: int) -> list[np.ndarray]:
    """How often each resample draws each of `size` things, in blocks of (resamples, size)."""
    rng, offsets = np.random.default_rng(0), size * np.arange(_AT_ONCE)[:, None]
    draws = (rng.integers(size, size=(_AT_ONCE, size)) + offsets for _ in range(_RESAMPLES // _AT_ONCE))
    return [
        np.bincount(block.ravel(), minlength=block.size).reshape(block.shape).astype(np.uint8)
        for block in draws
    ]
