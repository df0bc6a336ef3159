"""Playing several policies on the same seeded episodes."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from nifgym._envs.recipe import EnvRecipe
from nifgym._envs.single import NIFEnv
from nifgym._evaluation.batch_player import BatchPlayer
from nifgym._evaluation.measurements import PolicyRecord
from nifgym._evaluation.player import EpisodePlayer
from nifgym._evaluation.recording import joined_records, record_episodes
from nifgym._evaluation.result import BenchmarkResult
from nifgym._evaluation.seeds import BENCHMARK_SEED
from nifgym._evaluation.workers import Workers
from nifgym._policies.naming import choose_environment, labelled
from nifgym._policies.training_seeds import runs_of
from nifgym._support.describing import code_digest, described_value
from nifgym._support.errors import check_count
from nifgym._support.versions import versions

_EPISODES_PER_TASK, _EPISODES_PER_BATCH = 10, 50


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
            or a `Wrapped`, `PerStation` or `TrainingSeeds`.
        env_id: Default `NIFmmWave-v0`, or the id and settings of a training run among `policies`.
        settings: Its keywords. Each policy gets the action kind that it needs, whatever `action` says.
        episodes: How many episodes each policy plays.
        seed: The first episode's seed. The default starts a range that training never uses.
        reference: The label that the others are compared with. It is added if it is not in `policies`.
        jobs: Worker processes. Only the decision times depend on it.
        ray: Run on the Ray cluster at this address instead; `"local"` starts one.
        progress: Show a progress bar if standard error is a terminal.
    """
    seeds, workers = episode_seeds(seed, episodes), Workers(jobs, ray, progress)
    return Lineup(policies, env_id, settings, reference).play(seeds, workers)


def episode_seeds(seed: int, episodes: int) -> range:
    episodes, seed = check_count("episodes", episodes, 1), check_count("seed", seed, 0)
    return range(seed, seed + episodes)


class Lineup:
    """Policies that are ready to play one environment. A wrong name fails here, before anything is played."""

    def __init__(
        self, policies: Any, env_id: str | None, settings: Mapping[str, Any] | None, reference: str
    ) -> None:
        named = labelled(policies)
        recipe = choose_environment(named, env_id, settings)
        self.env_id, self.reference = recipe.env_id, reference
        used = dict(recipe.settings())
        self.settings, self.code_digest = described_value(used), code_digest(used)
        if reference not in named:
            named = {reference: reference, **named}
        self._players = {
            label: [_ChunkPlayer(run, recipe) for run in runs_of(policy)] for label, policy in named.items()
        }

    def play(self, seeds: range, workers: Workers, label: str = "Playing episodes") -> BenchmarkResult:
        least = len(seeds) // (4 * workers.jobs) if workers.jobs > 1 else 0
        players = [player for runs in self._players.values() for player in runs]
        tasks = [(player, chunk) for player in players for chunk in player.chunks(seeds, least)]
        tasks.sort(key=lambda task: task[1].start)  # So that a policy that fails does so early.
        records = workers.run([functools.partial(player.play, chunk) for player, chunk in tasks], label)
        by_player = {
            player: joined_records(
                [record for (owner, _), record in zip(tasks, records, strict=True) if owner is player]
            )
            for player in players
        }
        policies = {
            name: PolicyRecord.of_runs([by_player[player] for player in runs])
            for name, runs in self._players.items()
        }
        return BenchmarkResult(self.env_id, self.settings, list(seeds), versions(), self.reference, policies)


class _ChunkPlayer:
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
        self._in_batches = factory is not None
        if factory is None:
            return functools.partial(record_episodes, player)
        played = {"action": player.settings.action, "observation": "dict", "render_mode": None}
        return BatchPlayer(player, factory, self._recipe.keywords | played).record
