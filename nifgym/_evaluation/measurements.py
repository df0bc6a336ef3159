"""What a benchmark measured."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from nifgym._evaluation.statistics import Estimate
from nifgym._metrics import INFO_KEYS
from nifgym._support.errors import InputError, suggestion

METRICS = ("cost", *(name for name, key in INFO_KEYS.items() if not key.per_user), "decision_s")
STEADY_FROM_PERIOD = 10
RATIO_BIN_EDGES = np.linspace(0.0, 3.0, 301)

Window = Literal["episode", "steady"]


def _check_known(what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise InputError(f"Unknown {what} {name!r}. {suggestion(name, known)}")


@dataclass(frozen=True, eq=False)
class PolicyRecord:
    """One policy's figures."""

    action: str
    """The action kind that it played."""
    privileged: bool
    metrics: dict[str, np.ndarray]
    """Each metric as (episodes, periods)."""
    ratio_counts: np.ndarray
    """(periods, 301): users by achieved over required rate, in bins of 0.01. The last is 3 and above."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """The figures of a benchmark and their statistics: all that its tables and charts are made from."""

    env_id: str
    settings: dict[str, Any]
    seeds: list[int]
    versions: dict[str, str]
    reference: str
    policies: dict[str, PolicyRecord]

    @property
    def steady_from(self) -> int:
        """The first period of the steady window, counted from 1. A short episode has only its last."""
        return min(STEADY_FROM_PERIOD, self.settings["periods"])

    def per_episode(self, policy: str, metric: str, window: Window = "episode") -> np.ndarray:
        """The metric's mean over the window, for each episode."""
        _check_known("policy", policy, self.policies)
        _check_known("window", window, ("episode", "steady"))
        if metric in METRICS and metric not in self.policies[policy].metrics:
            raise InputError(f"This result was stored by a nifgym that did not measure {metric!r}.")
        _check_known("metric", metric, self.policies[policy].metrics)
        first = self.steady_from - 1 if window == "steady" else 0
        return self.policies[policy].metrics[metric][:, first:].mean(axis=1)

    def mean(self, policy: str, metric: str, window: Window = "episode") -> float:
        """The metric's mean over the window and over all episodes."""
        return float(self.per_episode(policy, metric, window).mean())

    def difference(
        self, policy: str, metric: str, window: Window = "episode", against: str | None = None
    ) -> Estimate:
        """The policy's mean less the reference's (or `against`'s), with its paired 95% interval."""
        base = self.per_episode(against or self.reference, metric, window)
        return Estimate.of_mean(self.per_episode(policy, metric, window) - base)

    def change(
        self, policy: str, metric: str, window: Window = "episode", against: str | None = None
    ) -> Estimate:
        """`difference` as a share of the reference's mean: -0.1 is 10% less."""
        base = self.per_episode(against or self.reference, metric, window)
        return Estimate.of_ratio(self.per_episode(policy, metric, window) - base, base)
