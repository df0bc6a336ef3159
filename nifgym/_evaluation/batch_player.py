"""Playing many episodes side by side, for a policy that says that this changes nothing."""

import functools
import math
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from nifgym._envs.vector import NIFVectorEnv
from nifgym._evaluation.player import Player
from nifgym._evaluation.recording import (
    Episodes,
    joined_records,
    rates_and_schedules,
    record_episodes,
    record_of,
    recorded_keys,
)
from nifgym._evaluation.repeatable import repeatable
from nifgym._policies.adapter import PolicyAdapter
from nifgym._results.measurements import PolicyRecord
from nifgym._settings import Settings, keywords_with
from nifgym._simulation.threads import abandonable
from nifgym._support.errors import InputWarning
from nifgym._support.keyword_types import Role
from nifgym._support.one_thread import one_blas_thread

_TIMED_EPISODES = 2  # Of each chunk are played alone, since decision time is for one observation.
_MOST_ENTRIES = 2_000_000  # Of a batch's graphs and records.
_SMALLEST_BATCH, _LARGEST_BATCH = 20, 100  # Less is not worth a thread; more outgrows the cache.


class BatchPlayer:
    def __init__(self, single: Player, make_policy: Callable[[Any], Any], keywords: dict[str, Any]) -> None:
        self._single, self._make_policy, self._keywords = single, make_policy, keywords
        self._ready: dict[tuple[int, int], tuple[NIFVectorEnv, Any]] = {}  # By thread and size.

    def record(self, seeds: range, cores: int) -> PolicyRecord:
        timed = record_episodes(self._single, seeds[:_TIMED_EPISODES])
        decision_s, threads = timed.metrics["decision_s"].mean(axis=0), cores if self._is_thread_safe() else 1
        size = _batch_size(self._single.settings, math.ceil((len(seeds) - _TIMED_EPISODES) / threads))
        batches = [seeds[first : first + size] for first in range(_TIMED_EPISODES, len(seeds), size)]
        records = [timed]
        # Once glibc has freed a block this large, it stops handing each temporary array back to the system.
        np.empty(30 * 2**20, np.uint8)
        with repeatable(seeds[0]):
            for first in range(0, len(batches), threads):
                records += abandonable(
                    functools.partial(self._record_batch, *self._made(thread, len(batch)), batch, decision_s)
                    for thread, batch in enumerate(batches[first : first + threads])
                )
        return joined_records(records)

    def _record_batch(
        self,
        envs: NIFVectorEnv,
        policy: Any,
        seeds: range,
        decision_s: np.ndarray,
        abandoned: threading.Event,
    ) -> PolicyRecord:
        names, by_period, snapshots = recorded_keys(envs.settings), [], []
        policy.seed(seeds[0])
        observations, _ = envs.reset(seed=list(seeds))
        adapter, state = PolicyAdapter(policy), None
        for period in range(envs.settings.periods):
            if abandoned.is_set():
                raise CancelledError
            with one_blas_thread():  # Under OpenMP, each thread has a limit of its own.
                actions, state = adapter.decide(observations, state, np.full(len(seeds), period == 0))
            observations, rewards, _, _, infos = envs.step(actions)
            by_period.append([-rewards, *(infos[name] for name in names)])
            snapshots.append(rates_and_schedules(envs))
        figures = dict(zip(["cost", *names], np.stack(by_period, axis=-1), strict=True))
        figures["decision_s"] = np.tile(decision_s, (len(seeds), 1))
        arrays = (np.stack(values, axis=1) for values in zip(*snapshots, strict=True))
        return record_of(Episodes(figures, *arrays), envs.settings, self._single)

    def _is_thread_safe(self) -> bool:
        """Code in the settings is the user's own, which is only ever called from one thread."""
        code = (getattr(self._single.settings, name) for name in keywords_with(Role.CODE))
        return self._single.thread_safe and all(isinstance(each, str | None) or each == () for each in code)

    def _made(self, thread: int, size: int) -> tuple[NIFVectorEnv, Any]:
        if (thread, size) not in self._ready:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # The benchmark has given them already.
                envs = NIFVectorEnv(size, threads=1, **self._keywords)
            self._ready[thread, size] = envs, self._make_policy(envs)
        return self._ready[thread, size]


def _batch_size(settings: Settings, episodes_a_thread: int) -> int:
    a_period = max(settings.slots, settings._longest_deadline * settings.queued // 4)
    entries = settings.users * (settings.users + a_period * settings.periods // 4)
    return min(max(_MOST_ENTRIES // entries, 1), max(episodes_a_thread, _SMALLEST_BATCH), _LARGEST_BATCH)
