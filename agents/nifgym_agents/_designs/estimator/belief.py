"""What one network's feedback says about its cross gains.

A *leak* is a cross gain over the victim's own gain, as [victim, source]. A user's *floor* is its
interference plus noise over its own gain, in P_max. Each period gives a user two equations in its leaks: its
worst floor, and its rate. Arrays are float32.
"""

from typing import Any, NamedTuple

import numpy as np

from nifgym_agents._common.inputs import slot_sum
from nifgym_agents._designs.estimator.view import View
from nifgym_agents._search.kernels.fitting import Problem, fit

_PERIODS_KEPT = 5
_WORST_ERROR, _RATE_ERROR = 0.01, 0.002  # Of a log floor. They allow for what linearising misses.
_PRECODED_ERROR = 0.03
_MOST_DEVIATION = 2.5


class Belief(NamedTuple):
    """Normal log leaks, as (M, M) arrays or tensors. A victim's leaks from one station share an error."""

    mean: Any
    own: Any  # The deviation of each pair's own error.
    shared: Any  # That of the station's.


class Evidence(NamedTuple):
    """The last periods that had different schedules, the latest first."""

    power: np.ndarray  # (H, M, N), 0 where there was no such period
    log_worst: np.ndarray  # (H, M): the worst floor that was reported
    nats: np.ndarray  # (H, M): the rate, summed over the slots

    @classmethod
    def none(cls, users: int, slots: int) -> "Evidence":
        shapes = (users, slots), (users,), (users,)
        return cls(*(np.zeros((_PERIODS_KEPT, *shape), np.float32) for shape in shapes))

    def after(self, power: np.ndarray, view: View) -> "Evidence":
        kept = slice(1, None) if np.array_equal(power > 0, self.power[0] > 0) else slice(-1)
        parts = zip((power, view.log_worst, view.achieved), self, strict=True)
        return Evidence(*(np.concatenate([new[None], old[kept]], dtype=np.float32) for new, old in parts))


class Forecast(NamedTuple):
    """What given leaks say about given powers."""

    floor: np.ndarray  # (M, N)
    nats: np.ndarray  # (M,)
    response: np.ndarray  # (M,): the nats that are lost if all log floors rise by 1
    slope: np.ndarray  # (M, M): of the log floor that explains the rate, by each log leak

    @classmethod
    def of(cls, leak: np.ndarray, power: np.ndarray, thermal: np.ndarray) -> "Forecast":
        floor = leak @ power + thermal[:, None]
        sinr = power / floor
        weight = sinr / (1 + sinr)
        response = slot_sum(weight) + 1e-12
        slope = (weight / (floor * response[..., None])) @ power.T * leak
        return cls(floor, slot_sum(np.log1p(sinr)), response, slope)

    def surprise(self, nats: np.ndarray) -> np.ndarray:
        """How far the log floor lay above the forecast, if the rate was `nats`."""
        return ((self.nats - nats) / self.response).clip(-3, 3)


class Posterior:
    """`prior`, moved until it explains the `evidence`. `deviation` (M, M) is that of each log leak."""

    def __init__(self, prior: Belief, evidence: Evidence, view: View) -> None:
        periods = max(int(evidence.power.any(axis=(1, 2)).sum()), 1)
        power, log_worst, nats = (values[:periods] for values in evidence)
        errors = np.tile([_WORST_ERROR, _RATE_ERROR], periods) + _PRECODED_ERROR * view.is_precoded
        self._prior = prior = Belief._make(np.array(values, np.float32, order="C") for values in prior)
        self._member, self.mean = view.member, prior.mean.copy()
        self._spread = np.empty((len(self.mean), len(errors), len(self.mean)), np.float32)
        measured = power.swapaxes(1, 2).copy(), log_worst, nats, errors
        fit(Problem(*prior, view.heard, view.cell, view.thermal, *measured), self.mean, self._spread)
        self.leak = np.exp(self.mean) * view.heard
        explained = np.einsum("ves,ves->vs", self._spread, self._spread)
        self.deviation = np.sqrt(np.maximum(prior.own**2 + prior.shared**2 - explained, 1e-4))

    @property
    def belief(self) -> Belief:
        """For the next fit. Equations this exact can be met again without counting twice."""
        return self._prior._replace(mean=self.mean)

    @property
    def log_variance(self) -> np.ndarray:
        """`deviation` squared, but bounded, since a leak's tail is not as long as a log-normal one."""
        return np.minimum(self.deviation, _MOST_DEVIATION) ** 2

    def doubt(self, slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The deviation of each user's log floor, by its `Forecast.slope`: without evidence, and with."""
        _, own, shared = self._prior
        before = np.square(slope * own).sum(axis=1) + np.square(slope * shared @ self._member).sum(axis=1)
        explained = np.square(self._spread @ slope[..., None]).sum(axis=(1, 2))
        return np.sqrt(before), np.sqrt(np.maximum(before - explained, 0))
