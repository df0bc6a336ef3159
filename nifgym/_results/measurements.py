"""What a benchmark measured."""

import contextlib
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from nifgym._metrics import RATE_METRICS
from nifgym._policies.base import Tuning
from nifgym._policies.forms import HowPlayed
from nifgym._results.service import (
    FILE_METRICS,
    OF_ACTIVE_USERS,
    OF_PRESENT_USERS,
    SERVICE_METRICS,
    UNDEFINED_WHEN_IDLE,
)
from nifgym._results.statistics import Estimate, difference_estimate
from nifgym._settings import PARTS
from nifgym._settings.mcs import MCS_LINK
from nifgym._support.errors import InputError, InputWarning, suggestion

_PART_OF = {name: part for part in PARTS for name, key in part.info.items() if not key.owner}
METRICS = (
    "cost",
    *_PART_OF,
    *dict.fromkeys(f"cost_{name}" for part in PARTS for name in part.terms),
    *SERVICE_METRICS,
    *FILE_METRICS,
    *RATE_METRICS,
    "geometric_rate_bps",
    "active_users",
    "present_users",
    "drawn_power_w",
    "decision_s",
)
STEADY_FROM_PERIOD = 10
THESE_SETTINGS = "these settings"  # What a policy was tuned for under `tune=True`.
RATIO_BIN_EDGES = np.linspace(0.0, 3.0, 301)

_UNUSED_CAPACITY = (
    "With queues, this counts what the links could carry, even when there was nothing to send. Use "
    "throughput_bps, late_files or satisfied."
)
_MIXED_KINDS = (
    "This mixes full buffers with other users. Use a metric of one class, such as full-buffer.p5_rate_bps."
)
_RADIATED_ONLY = (
    "This counts the radiated power, which ranks policies otherwise than the drawn one. Use drawn."
)
_OF_WHOLE_EPISODES = ("cost", "cost_utility", "geometric_rate_bps", *RATE_METRICS)
_NO_STEADY_WINDOW = "With full buffers, the utility and the users' rates are those of whole episodes."
SENT_AHEAD = (
    "With queues, the steady window flatters the power of a policy that sends ahead, and hides its "
    "throughput. Compare whole episodes."
)

Window = Literal["episode", "steady"]


class CaveatWarning(InputWarning):
    """A metric does not mean here what its name says."""


@contextlib.contextmanager
def without_caveats() -> Iterator[None]:
    """For writing out every metric, which is no request for a misleading one."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CaveatWarning)
        yield


def _mean_where(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """By episode. It is NaN for one in which no period counts."""
    return values.sum(axis=1, where=counted) / np.where(counted.any(axis=1), counted.sum(axis=1), np.nan)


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
    runs: tuple["PolicyRecord", ...] = ()
    """For several training runs of one method, each run's record. `metrics` is then their mean."""
    tuning: Tuning | None = None
    """The constants or weights that it played with, if it says so. Each of several runs has its own."""
    how: HowPlayed | None = None
    """Its class, statistics, masks and files, likewise. A result from before nifgym 0.4 does not have it."""
    user_rates_bps: np.ndarray | None = None
    """(episodes, users with a full buffer): their mean rates. Several runs follow each other."""

    @classmethod
    def of_runs(cls, runs: Sequence["PolicyRecord"]) -> "PolicyRecord":
        """One record for several training runs that played the same episodes."""
        if len(runs) == 1:
            return runs[0]
        metrics = {name: np.mean([run.metrics[name] for run in runs], axis=0) for name in runs[0].metrics}
        ratio_counts = np.sum([run.ratio_counts for run in runs], axis=0)
        figures = runs[0].action, any(run.privileged for run in runs), metrics, ratio_counts
        return cls(*figures, tuple(runs), user_rates_bps=joined_rates(runs))

    def __repr__(self) -> str:
        return f"<PolicyRecord of {self.action!r} actions, with {', '.join(self.metrics)}>"


def joined_rates(records: Sequence[PolicyRecord]) -> np.ndarray | None:
    rates = [record.user_rates_bps for record in records if record.user_rates_bps is not None]
    return np.concatenate(rates) if rates else None


@dataclass(frozen=True, eq=False)
class Measurements:
    """The figures of a benchmark and their statistics: all that its tables and charts are made from."""

    env_id: str
    settings: dict[str, Any]
    seeds: list[int]
    versions: dict[str, str]
    reference: str
    policies: dict[str, PolicyRecord]
    overloaded: float | None = None
    """The share of the first networks that no power can serve. A result of nifgym 0.2 does not have it."""
    dependent_runs: Sequence[str] = ()
    """The policies whose training runs share networks."""
    behind_equal: Sequence[str] = ()
    """The models for a whole network that cost more than `equal`, the zero action."""
    input_sha256: Mapping[str, str] | None = None
    """Of each file that the settings name. A result from before nifgym 0.4 does not have it."""

    @property
    def steady_from(self) -> int:
        """The first period of the steady window, counted from 1. A short episode has only its last."""
        return min(STEADY_FROM_PERIOD, self.settings["periods"])

    @property
    def _is_queued(self) -> bool:
        return bool(self.settings.get("file_rate_hz") or self._kinds & {"ftp", "xr"})

    @property
    def _kinds(self) -> set[str]:
        """Of the classes of `traffic`."""
        return {each["kind"] for each in self.settings.get("traffic") or ()}

    @property
    def _is_all_episode(self) -> bool:
        """Whether tables show every figure over the whole episode."""
        return self._is_queued or bool(self._kinds)

    def _caveat(self, metric: str, window: Window = "episode") -> str:
        if window == "steady" and "full-buffer" in self._kinds and metric in _OF_WHOLE_EPISODES:
            return _NO_STEADY_WINDOW
        if metric == "energy_efficiency" and self.settings.get("power_model") is not None:
            return _RADIATED_ONLY
        if metric in RATE_METRICS and "full-buffer" in self._kinds and len(self._kinds) > 1:
            return _MIXED_KINDS
        return _UNUSED_CAPACITY if self._is_queued and metric in RATE_METRICS else ""

    def per_episode(self, policy: str, metric: str, window: Window = "episode") -> np.ndarray:
        """The metric's mean over the window, for each episode. Training runs are averaged."""
        return self.per_run(policy, metric, window).mean(axis=0)

    def per_run(self, policy: str, metric: str, window: Window = "episode") -> np.ndarray:
        """The metric's mean over the window, as (training runs, episodes). Most policies have one run.

        A metric of users is NaN for an episode whose window has none.
        """
        _check_known("policy", policy, self.policies)
        _check_known("window", window, ("episode", "steady"))
        if metric in METRICS and metric not in self.policies[policy].metrics:
            raise InputError(f"This benchmark did not measure {metric!r}: {self._why_unmeasured(metric)}.")
        _check_known("metric", metric, self.policies[policy].metrics)
        if caveat := self._caveat(metric, window):
            warnings.warn(f"{metric}: {caveat}", CaveatWarning, stacklevel=2)
        record, first = self.policies[policy], self.steady_from - 1 if window == "steady" else 0
        return np.array([self._window_mean(run.metrics, metric, first) for run in record.runs or [record]])

    def _window_mean(self, metrics: Mapping[str, np.ndarray], metric: str, first: int) -> np.ndarray:
        """By episode. A period without users has no percentile, fairness, efficiency or share of users."""
        values = metrics[metric][:, first:]
        users = metrics.get("present_users" if metric in OF_PRESENT_USERS else "active_users")
        if metric in MCS_LINK.info:  # A period that sends no block has no share of errors.
            return _mean_where(values, metrics["power_w"][:, first:] > 0)
        if users is None:
            return values.mean(axis=1)
        if metric in (*OF_ACTIVE_USERS, *OF_PRESENT_USERS) or (metric == "starved" and not self._is_queued):
            return _mean_where(values, users[:, first:] > 0)
        return np.where(users.any(axis=1) | (metric not in UNDEFINED_WHEN_IDLE), values.mean(axis=1), np.nan)

    def _why_unmeasured(self, metric: str) -> str:
        if metric == "present_users" and self.settings.get("user_trace") is None:
            return "it needs user_trace"
        if metric == "geometric_rate_bps":
            return "it needs users with a full buffer"
        if metric in (*SERVICE_METRICS, *OF_PRESENT_USERS, "cost_shortfall") and self._kinds == {
            "full-buffer"
        }:
            return "a full buffer has no rate to meet"
        if metric in ("upt_bps", "p5_upt_bps") and self._kinds:
            return "under traffic, a class of files has its own, such as ftp.upt_bps"
        if metric in FILE_METRICS:
            return "it is newer" if self._is_queued else "it needs queues"
        if metric == "drawn_power_w" and self.settings.get("power_model") not in (None, "earth"):
            return "its power_model has no watts, so take 'drawn'"
        if metric.startswith("cost_"):
            return (
                "the cost is split only into its own terms, and only if it has more than power and shortfall"
            )
        part = _PART_OF.get(metric)
        return (
            f"it needs {part.switch or part.name}" if part and (part.runner or part.switch) else "it is newer"
        )

    def mean(self, policy: str, metric: str, window: Window = "episode") -> float:
        """The metric's mean over the window and over all episodes that have it. If none has, NaN."""
        values = self.per_episode(policy, metric, window)
        return float(np.nanmean(values)) if not np.isnan(values).all() else np.nan

    def _repeats_one_episode(self, policy: str) -> bool:
        """As on a fixed network where nothing is random. It is one sample, however often it is played."""
        record = self.policies[policy]
        figures = (run.metrics[name] for run in record.runs or [record] for name in ("cost", "power_w"))
        return len(self.seeds) > 1 and all((values == values[0]).all() for values in figures)

    def _samples(self, policies: Sequence[str], metric: str, window: Window) -> list[np.ndarray]:
        """Each policy's `per_run`, cut down to one episode if all only repeat that, with one run each."""
        values = [self.per_run(name, metric, window) for name in policies]
        if (counted := ~np.isnan(np.vstack(values)).any(axis=0)).any():
            values = [own[:, counted] for own in values]
        else:
            values = [np.full((1, 1), np.nan)] * len(values)
        if all(map(self._repeats_one_episode, policies)) and all(len(own) == 1 for own in values):
            return [own[:, :1] for own in values]
        return values

    def _mean_estimate(self, policy: str, metric: str, window: Window) -> Estimate:
        return Estimate.of_mean(*self._samples([policy], metric, window))

    def difference(
        self, policy: str, metric: str, window: Window = "episode", against: str | None = None
    ) -> Estimate:
        """The policy's mean less the reference's (or `against`'s), with its paired 95% interval."""
        return difference_estimate(*self._pair(policy, against or self.reference, metric, window))

    def change(
        self, policy: str, metric: str, window: Window = "episode", against: str | None = None
    ) -> Estimate:
        """`difference` as a share of the size of the reference's mean: -0.1 is 10% less."""
        ours, theirs = self._pair(policy, against or self.reference, metric, window)
        if theirs.mean() < 0:  # As under a positive `reward`. The larger ratio is then the lower cost.
            value, low, high = Estimate.of_ratio(-ours, -theirs)
            return Estimate(1 - value, 1 - high, 1 - low)
        return Estimate(*(figure - 1 for figure in Estimate.of_ratio(ours, theirs)))

    def _pair(self, policy: str, other: str, metric: str, window: Window) -> tuple[np.ndarray, np.ndarray]:
        ours, theirs = self._samples([policy, other], metric, window)
        # A policy equals itself, however much its runs differ.
        return (ours[:1], ours[:1]) if policy == other else (ours, theirs)
