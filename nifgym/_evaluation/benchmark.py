"""Playing several policies on the same seeded episodes."""

import contextlib
import functools
import platform
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import numpy as np

from nifgym._envs.recipe import EnvRecipe
from nifgym._evaluation.player import EpisodePlayer
from nifgym._evaluation.result import METRICS, RATIO_BIN_EDGES, BenchmarkResult, PolicyRecord
from nifgym._evaluation.seeds import BENCHMARK_SEED
from nifgym._evaluation.workers import Workers
from nifgym._kernels.scoring import INFO_KEYS
from nifgym._policies.naming import choose_environment, labelled
from nifgym._support.errors import check_count
from nifgym._support.references import plain_value

_EPISODES_PER_TASK = 10
_PACKAGES = ("nifgym", "gymnasium", "numpy", "numba", "scipy", "cvxpy", "stable-baselines3", "torch")


def benchmark(
    policies: Any,
    env_id: str | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    episodes: int = 100,
    seed: int = BENCHMARK_SEED,
    reference: str = "nif",
    jobs: int = 1,
    ray: str | None = None,
    progress: bool = True,
) -> BenchmarkResult:
    """Play `policies` on the episodes with the seeds `seed` to `seed + episodes - 1`.

    Args:
        policies: One policy, a list of them, or a dict from labels to them. A policy is a registered name
            with any options (`"nif,solver=cvxpy"`), `"module:object"`, the path of a saved model or a
            training run, a `Policy` subclass, a function of the observation, an object with `predict`,
            or a `Wrapped` or `PerStation`.
        env_id: Default `NIFmmWave-v0`, or the id and settings of a training run among `policies`.
        settings: Its keywords. Each policy gets the action kind that it needs, whatever `action` says.
        episodes: How many episodes each policy plays.
        seed: The first episode's seed. The default starts a range that training never uses.
        reference: The label that the others are compared with. It is added if it is not in `policies`.
        jobs: Worker processes. Only the decision times depend on it.
        ray: Run on the Ray cluster at this address instead; `"local"` starts one.
        progress: Show a progress bar if standard error is a terminal.
    """
    episodes, seed = check_count("episodes", episodes, 1), check_count("seed", seed, 0)
    workers = Workers.checked(jobs, ray, progress)
    named = labelled(policies)
    recipe = choose_environment(named, env_id, settings)
    used_settings = recipe.make().settings
    if reference not in named:
        named = {reference: reference, **named}
    # Made here even for workers, so that a wrong name fails before anything is played.
    players = [_ChunkPlayer(policy, recipe) for policy in named.values()]

    seeds = range(seed, seed + episodes)
    size = _EPISODES_PER_TASK if jobs == 1 else max(_EPISODES_PER_TASK, episodes // (4 * jobs))
    chunks = [seeds[first : first + size] for first in range(0, episodes, size)]
    tasks = [functools.partial(player.play, chunk) for chunk in chunks for player in players]
    records = workers.run(tasks, "Playing episodes")
    joined = {label: _joined(records[index :: len(players)]) for index, label in enumerate(named)}
    described = plain_value(dict(used_settings))
    return BenchmarkResult(recipe.env_id, described, list(seeds), versions(), reference, joined)


class _ChunkPlayer:
    """Plays chunks of episodes. It travels to a worker as the policy's name or object alone."""

    def __init__(self, policy: Any, recipe: EnvRecipe) -> None:
        self._policy, self._recipe = policy, recipe
        self._player: EpisodePlayer | None = EpisodePlayer(policy, recipe)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_player": None}

    def play(self, seeds: range) -> PolicyRecord:
        player = self._player = self._player or EpisodePlayer(self._policy, self._recipe)
        periods = player.settings.periods
        figures = []
        ratio_counts = np.zeros((periods, len(RATIO_BIN_EDGES)), np.int64)
        for seed in seeds:
            steps = player.play(seed, lambda env: env._simulator.rate_ratio[0].copy())
            figures += [
                (-step.reward, *(step.info[key] for key in INFO_KEYS), step.decision_s) for step in steps
            ]
            ratios = np.array([step.snapshot for step in steps])
            periods_of, users = np.nonzero(~np.isnan(ratios))
            bins = np.searchsorted(RATIO_BIN_EDGES, ratios[periods_of, users], side="right") - 1
            np.add.at(ratio_counts, (periods_of, bins), 1)
        table = np.reshape(figures, (len(seeds), periods, len(METRICS)))
        metrics = dict(zip(METRICS, np.moveaxis(table, -1, 0), strict=True))
        return PolicyRecord(player.settings.action, player.privileged, metrics, ratio_counts)


def _joined(records: list[PolicyRecord]) -> PolicyRecord:
    metrics = {name: np.concatenate([record.metrics[name] for record in records]) for name in METRICS}
    ratio_counts = np.sum([record.ratio_counts for record in records], axis=0)
    return PolicyRecord(records[0].action, records[0].privileged, metrics, ratio_counts)


@functools.cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
