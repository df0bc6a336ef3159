"""What an experiment is given, and what it returns."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import nifgym
from nifgym.toolkit import Workers
from nifgym_baselines._paper.claims import Claim
from nifgym_baselines._policies.independent_set import ISPolicy
from nifgym_baselines._policies.nif import NIFPolicy

SCHEMES: dict[str, Callable[[nifgym.NIFEnv], nifgym.Policy]] = {
    "NIF": NIFPolicy,
    "IS": ISPolicy,
    "IS, proportional split": functools.partial(ISPolicy, split="proportional"),
    "IS, least-power split": functools.partial(ISPolicy, split="least-power"),
}

_NETWORKS_PER_TASK = 25


class Outcome(NamedTuple):
    figure: Figure
    rows: list[dict[str, Any]]
    claims: list[Claim]


@dataclass(frozen=True)
class Sampler:
    """Repeats a measurement over the networks with the seeds 0 to `networks - 1`."""

    networks: int
    workers: Workers

    def measure(
        self, label: str, function: Callable[[nifgym.NIFEnv, int], dict[str, Any]], **keywords: Any
    ) -> dict[str, np.ndarray]:
        """Call `function(env, seed)` for each seed, and return each of its figures over the networks."""
        tasks = [functools.partial(_measure, function, seeds, keywords) for seeds in self._chunks()]
        parts = self.workers.run(tasks, label)
        rows = [row for part in parts for row in part]
        return {name: np.array([row[name] for row in rows], float) for name in rows[0]}

    def _chunks(self) -> Iterator[range]:
        for first in range(0, self.networks, _NETWORKS_PER_TASK):
            yield range(first, min(first + _NETWORKS_PER_TASK, self.networks))


def _measure(
    function: Callable[[nifgym.NIFEnv, int], dict[str, Any]], seeds: range, keywords: dict[str, Any]
) -> list[dict[str, Any]]:
    env = nifgym.NIFEnv(**keywords)
    return [function(env, seed) for seed in seeds]


def panels(count: int, **options: Any) -> tuple[Figure, list[Any]]:
    """A figure with `count` axes in a row. It needs no display."""
    figure = Figure(figsize=(max(4.6 * count, 6), 4.2), layout="constrained")
    axes = list(figure.subplots(1, count, squeeze=False, subplot_kw=options)[0])
    for panel in axes:
        panel.grid(alpha=0.3)
    return figure, axes


def plot_rows(panel: Any, rows: list[dict[str, Any]], x: str, series: str, **style: Any) -> None:
    """One line with error bars for each value of the column `series`."""
    for name in dict.fromkeys(row[series] for row in rows):
        at, value, low, high = np.array(
            [[row[x], row["value"], row["low"], row["high"]] for row in rows if row[series] == name], float
        ).T
        errors = np.maximum([value - low, high - value], 0)
        panel.errorbar(
            at, value, errors, label=name, **{"marker": "o", "markersize": 4, "capsize": 2, **style}
        )
    panel.legend(fontsize=8)
