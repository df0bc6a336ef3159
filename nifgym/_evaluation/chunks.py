"""Playing a policy's episodes in chunks, which workers can share."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

from nifgym._envs.recipe import EnvRecipe
from nifgym._envs.single import NIFEnv
from nifgym._evaluation.batch_player import BatchPlayer
from nifgym._evaluation.player import player_of
from nifgym._evaluation.recording import joined_records, record_episodes
from nifgym._evaluation.workers import Workers
from nifgym._results.measurements import METRICS, PolicyRecord
from nifgym._simulation.peeks import peeks
from nifgym._simulation.simulator import MAX_MEMORY_BYTES
from nifgym._simulation.threads import available_cores
from nifgym._support.errors import InputError

_EPISODES_PER_TASK, _EPISODES_PER_BATCH = 10, 50
_EPISODES_PER_LONE_BATCH = 402  # With no workers to share them: four batches, and two episodes to time.
_BYTES_A_PERIOD = 2 * 8 * len(METRICS)  # Joining the chunks copies them.


class ChunkPlayer:
    """Plays chunks of episodes. It travels to a worker as the policy's name or object alone.

    If it `is_watched`, a policy that looks at the true network counts as privileged, whatever it declares.
    """

    def __init__(self, policy: Any, recipe: EnvRecipe, is_watched: bool = False) -> None:
        self._policy, self._recipe, self._is_watched = policy, recipe, is_watched
        self._record: Callable[[range, int], PolicyRecord] | None = self._recorder()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_record": None}

    def chunks(self, seeds: range, workers: Workers) -> list[range]:
        size = _EPISODES_PER_TASK
        if self._in_batches:
            size = _EPISODES_PER_LONE_BATCH if workers._is_alone else _EPISODES_PER_BATCH
        if workers.jobs > 1:
            size = max(size, len(seeds) // (4 * workers.jobs))
        return [seeds[first : first + size] for first in range(0, len(seeds), size)]

    def play(self, seeds: range, cores: int = 1) -> PolicyRecord:
        before = peeks()
        self._record = self._record or self._recorder()
        record = self._record(seeds, cores)
        has_peeked = self._is_watched and (self._peeked_at_first or peeks() > before)
        return dataclasses.replace(record, privileged=True) if has_peeked else record

    def _recorder(self) -> Callable[[range, int], PolicyRecord]:
        before = peeks()
        player = player_of(self._policy, self._recipe)
        self._peeked_at_first = peeks() > before
        factory = player.batch_factory if self._recipe.env_class is NIFEnv else None
        self._in_batches, self.tuning = factory is not None, player.tuning
        self.trained_seeds, self.periods = player.trained_seeds, player.settings.periods
        self.is_whole_network_model = player.is_whole_network_model
        if factory is None:
            return lambda seeds, cores: record_episodes(player, seeds)
        played = {"action": player.settings.action, "observation": "dict", "render_mode": None}
        return BatchPlayer(player, factory, self._recipe.keywords | played).record


def play_all(
    players: Sequence[ChunkPlayer], seeds: range, workers: Workers, label: str
) -> list[PolicyRecord]:
    """Each player's record of the episodes of `seeds`."""
    check_memory(sum(player.periods for player in players) * len(seeds) * _BYTES_A_PERIOD)
    cores = available_cores() if workers._is_alone else 1
    tasks = [(player, chunk) for player in players for chunk in player.chunks(seeds, workers)]
    tasks.sort(key=lambda task: task[1].start)  # So that a policy that fails does so early.
    records = workers.run([functools.partial(player.play, chunk, cores) for player, chunk in tasks], label)
    return [
        joined_records([record for (owner, _), record in zip(tasks, records, strict=True) if owner is player])
        for player in players
    ]


def check_memory(needed_bytes: int) -> None:
    if needed_bytes > MAX_MEMORY_BYTES:
        raise InputError(
            f"These episodes need {needed_bytes / 2**30:,.0f} GiB; the limit is {MAX_MEMORY_BYTES // 2**30} "
            "GiB. Play fewer episodes, periods or policies at a time."
        )
