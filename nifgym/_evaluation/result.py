"""What a benchmark measured, and its JSON format."""

import math
import os
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from nifgym._evaluation.statistics import Estimate, mean_estimate, ratio_estimate
from nifgym._kernels.scoring import INFO_KEYS
from nifgym._support.errors import InputError, suggestion
from nifgym._support.files import read_record, replacing, write_record

METRICS = ("cost", *INFO_KEYS, "decision_s")
STEADY_FROM_PERIOD = 10
RATIO_BIN_EDGES = np.linspace(0.0, 3.0, 301)

_FORMAT = ("nifgym-benchmark", 1)
# A file may lack any metric that came later, and may hold some that this nifgym does not know.
_ALWAYS_STORED = ("cost", "power_w", "unmet", "shortfall", "energy_efficiency", "conflicts", "decision_s")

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
    """Each of `METRICS` as (episodes, periods)."""
    ratio_counts: np.ndarray
    """(periods, 301): users by achieved over required rate, in bins of 0.01. The last is 3 and above."""


@dataclass(frozen=True, eq=False)
class BenchmarkResult:
    """The result of `nifgym.benchmark`. Print it for the tables.

    A metric is one of `cost`, `power_w`, `unmet`, `shortfall`, `energy_efficiency`, `conflicts` and
    `decision_s`. The window `"episode"` is all periods, and `"steady"` is period 10 onwards.
    """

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
        return float(self.per_episode(policy, metric, window).mean())

    def difference(
        self, policy: str, metric: str, window: Window = "episode", against: str | None = None
    ) -> Estimate:
        """The policy's mean less the reference's (or `against`'s), with its paired 95% interval."""
        base = self.per_episode(against or self.reference, metric, window)
        return mean_estimate(self.per_episode(policy, metric, window) - base)

    def change(
        self, policy: str, metric: str, window: Window = "episode", against: str | None = None
    ) -> Estimate:
        """`difference` as a share of the reference's mean: -0.1 is 10% less."""
        base = self.per_episode(against or self.reference, metric, window)
        return ratio_estimate(self.per_episode(policy, metric, window) - base, base)

    def __str__(self) -> str:
        from nifgym._evaluation.report import as_text

        return as_text(self)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw power per period, the CDF of achieved over required rate, and power against unmet users."""
        from nifgym._evaluation.charts import result_figure

        with replacing(path) as scratch:
            result_figure(self).savefig(scratch, dpi=100)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON."""
        policies = {
            name: {
                "action": record.action,
                "privileged": record.privileged,
                "summary": {
                    "episode": self._summary(name, "episode"),
                    "steady": self._summary(name, "steady"),
                },
                "metrics": {metric: values.tolist() for metric, values in record.metrics.items()},
                "ratio_counts": record.ratio_counts.tolist(),
            }
            for name, record in self.policies.items()
        }
        write_record(path, *_FORMAT, {**vars(self), "policies": policies})

    def _summary(self, policy: str, window: Window) -> dict[str, Any]:
        summary: dict[str, Any] = {
            metric: {"mean": self.mean(policy, metric, window)} for metric in self.policies[policy].metrics
        }
        if policy != self.reference:
            for metric, entry in summary.items():
                estimate = self.difference(policy, metric, window)._asdict()
                entry["difference"] = {key: None if math.isnan(x) else x for key, x in estimate.items()}
        return summary

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "BenchmarkResult":
        """Read a file that `save` or `nifgym benchmark --json` wrote."""
        stored = read_record(path, *_FORMAT)
        try:
            policies = {
                name: PolicyRecord(
                    entry["action"],
                    entry["privileged"],
                    {
                        metric: np.array(entry["metrics"][metric], float)
                        for metric in (*_ALWAYS_STORED, *entry["metrics"])
                    },
                    np.array(entry["ratio_counts"], np.int64),
                )
                for name, entry in stored["policies"].items()
            }
            header = ("env_id", "settings", "seeds", "versions", "reference")
            return cls(**{name: stored[name] for name in header}, policies=policies)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{path} is damaged: {error!r}.") from None
