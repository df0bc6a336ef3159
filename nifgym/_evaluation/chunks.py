"""Playing a policy's episodes in chunks, which workers can share."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from nifgym._envs.recipe import EnvRecipe
from nifgym._envs.single import NIFEnv
from nifgym._evaluation.batch_player import BatchPlayer
from nifgym._evaluation.measurements import PolicyRecord
from nifgym._evaluation.player import EpisodePlayer
from nifgym._evaluation.recording import joined_records, record_episodes
from nifgym._evaluation.workers import Workers

_EPISODES_PER_TASK, _EPISODES_PER_BATCH = 10, 50


class ChunkPlayer:
    """Plays chunks of episodes. It travels to a worker as the policy's name or object alone."""

    def __init__(self, policy: Any, recipe: EnvRecipe) -> None:
        self._policy, self._recipe = policy, recipe
        self._record: Callable[[range], PolicyRecord] | None = self._recorder()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_record": None}

    def chunks(self, seeds: range, least: int) -> list[range]:
        size = max(_EPISODES_PER_BATCH if self._in_batches else _EPISODES_PER_TASK, least)
        return [seeds[first : first + size] for first in range(0, len(seeds), size)]

    def play(self, seeds: range) -> PolicyRecord:
        record = self._record = self._record or self._recorder()
        return record(seeds)

    def _recorder(self) -> Callable[[range], PolicyRecord]:
        player = EpisodePlayer(self._policy, self._recipe)
        factory = player.batch_factory if self._recipe.env_class is NIFEnv else None
        self._in_batches, self.tuning = factory is not None, player.tuning
        self.trained_seeds = player.trained_seeds
        if factory is None:
            return functools.partial(record_episodes, player)
        played = {"action": player.settings.action, "observation": "dict", "render_mode": None}
        return BatchPlayer(player, factory, self._recipe.keywords | played).record


def play_all(
    players: Sequence[ChunkPlayer], seeds: range, workers: Workers, label: str
) -> list[PolicyRecord]:
    """Each player's record of the episodes of `seeds`."""
    least = len(seeds) // (4 * workers.jobs) if workers.jobs > 1 else 0
    tasks = [(player, chunk) for player in players for chunk in player.chunks(seeds, least)]
    tasks.sort(key=lambda task: task[1].start)  # So that a policy that fails does so early.
    records = workers.run([functools.partial(player.play, chunk) for player, chunk in tasks], label)
    return [
        joined_records([record for (owner, _), record in zip(tasks, records, strict=True) if owner is player])
        for player in players
    ]
