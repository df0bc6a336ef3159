"""Playing many episodes side by side, for a policy that says that this changes nothing."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from nifgym._envs.vector import NIFVectorEnv
from nifgym._evaluation.measurements import PolicyRecord
from nifgym._evaluation.player import EpisodePlayer
from nifgym._evaluation.recording import (
    Episodes,
    joined_records,
    rates_and_schedules,
    record_episodes,
    record_of,
    recorded_keys,
)
from nifgym._policies.adapter import PolicyAdapter
from nifgym._settings import Settings
from nifgym._support.errors import InputWarning

_TIMED_EPISODES = 2  # Of each chunk are played alone, since decision time is for one observation.
_MOST_ENTRIES = 2_000_000  # Of a batch's graphs and records.


class BatchPlayer:
    def __init__(
        self, single: EpisodePlayer, make_policy: Callable[[Any], Any], keywords: dict[str, Any]
    ) -> None:
        self._single, self._make_policy, self._keywords = single, make_policy, keywords
        self._ready: dict[int, tuple[NIFVectorEnv, Any]] = {}

    def record(self, seeds: range) -> PolicyRecord:
        timed = record_episodes(self._single, seeds[:_TIMED_EPISODES])
        size, decision_s = _batch_size(self._single.settings), timed.metrics["decision_s"].mean(axis=0)
        batches = [seeds[first : first + size] for first in range(_TIMED_EPISODES, len(seeds), size)]
        return joined_records([timed, *(self._record_batch(batch, decision_s) for batch in batches)])

    def _record_batch(self, seeds: range, decision_s: np.ndarray) -> PolicyRecord:
        envs, policy = self._ready[len(seeds)] = self._ready.get(len(seeds)) or self._make(len(seeds))
        names, by_period, snapshots = recorded_keys(envs.settings), [], []
        policy.seed(seeds[0])
        observations, _ = envs.reset(seed=list(seeds))
        adapter, state = PolicyAdapter(policy), None
        for period in range(envs.settings.periods):
            actions, state = adapter.decide(observations, state, np.full(len(seeds), period == 0))
            observations, rewards, _, _, infos = envs.step(actions)
            by_period.append([-rewards, *(infos[name] for name in names)])
            snapshots.append(rates_and_schedules(envs))
        figures = dict(zip(["cost", *names], np.stack(by_period, axis=-1), strict=True))
        figures["decision_s"] = np.tile(decision_s, (len(seeds), 1))
        arrays = (np.stack(values, axis=1) for values in zip(*snapshots, strict=True))
        return record_of(Episodes(figures, *arrays), envs.settings, self._single.privileged)

    def _make(self, size: int) -> tuple[NIFVectorEnv, Any]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # The benchmark has given them already.
            envs = NIFVectorEnv(size, threads=1, **self._keywords)
        return envs, self._make_policy(envs)


def _batch_size(settings: Settings) -> int:
    entries = settings.users * (settings.users + settings.slots * settings.periods // 4)
    return max(_MOST_ENTRIES // entries, 1)
