"""Playing several policies on the same seeded episodes."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nifgym._evaluation.chunks import ChunkPlayer, play_all
from nifgym._evaluation.overload import overloaded_share
from nifgym._evaluation.seeds import BENCHMARK_SEED
from nifgym._evaluation.tuning import MOST_TUNING_EPISODES, open_choices, tuned
from nifgym._evaluation.workers import Workers
from nifgym._policies.base import Tuning
from nifgym._policies.naming import WithOptions, choose_environment, labelled
from nifgym._policies.training_seeds import runs_of, warn_of_shared_seeds
from nifgym._results.measurements import THESE_SETTINGS, PolicyRecord
from nifgym._results.result import BenchmarkResult
from nifgym._settings import keywords_with
from nifgym._support.describing import code_digest, described_value
from nifgym._support.errors import InputError, check_count
from nifgym._support.files import files_at, sha256_of
from nifgym._support.keyword_types import Role
from nifgym._support.versions import versions

_NETWORKS_FOR_OVERLOAD, _MOST_EPISODES = 50, 1_000_000


def benchmark(
    policies: Any,
    env_id: str | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    episodes: int = 100,
    seed: int = BENCHMARK_SEED,
    reference: str = "nif",
    tune: bool = False,
    jobs: int = 1,
    ray: str | None = None,
    progress: bool = True,
) -> BenchmarkResult:
    """Play `policies` on the episodes with the seeds `seed` to `seed + episodes - 1`.

    Args:
        policies: One policy, a list of them, or a dict from labels to them. A policy is a registered name
            with any options (`"nif,solver=cvxpy"`), `"module:object"`, the path of a saved model or a
            training run, a `Policy` subclass, a function of the observation, an object with `predict`,
            or a `Wrapped`, `Loop`, `PerStation` or `TrainingSeeds`.
        env_id: Default `NIFmmWave-v0`, or the id and settings of a training run among `policies`.
        settings: Its keywords. Each policy gets the action kind that it needs, whatever `action` says.
        episodes: How many episodes each policy plays.
        seed: The first episode's seed. The default starts a range that training never uses.
        reference: The label that the others are compared with. It is added if it is not in `policies`.
        tune: First choose the rivals' constants on validation episodes of these settings: as many as
            `episodes`, up to 100. Options that you give stay, and so does plain `nif`, the paper's scheme.
        jobs: Worker processes. Only the decision times depend on it.
        ray: Run on the Ray cluster at this address instead; `"local"` starts one.
        progress: Show a progress bar if standard error is a terminal.
    """
    seeds, workers = episode_seeds(seed, episodes), Workers(jobs, ray, progress)
    lineup = Lineup(policies, env_id, settings, reference)
    with workers:
        if tune:
            lineup.tune(len(seeds), workers)
        return lineup.play(seeds, workers)


def episode_seeds(seed: int, episodes: int) -> range:
    episodes, seed = check_count("episodes", episodes, 1), check_count("seed", seed, 0)
    if episodes > _MOST_EPISODES:
        raise InputError(f"episodes={episodes:,} is more than the limit of {_MOST_EPISODES:,}.")
    return range(seed, seed + episodes)


def input_files(settings: Mapping[str, Any]) -> list[Path]:
    return [file for name in keywords_with(Role.FILE) for file in files_at(settings.get(name))]


class Lineup:
    """Policies that are ready to play one environment. A wrong name fails here, before anything is played."""

    def __init__(
        self,
        policies: Any,
        env_id: str | None,
        settings: Mapping[str, Any] | None,
        reference: str,
        is_watched: bool = False,
    ) -> None:
        named = labelled(policies)
        recipe = choose_environment(named, env_id, settings)
        self.env_id, self.reference, self.is_watched = recipe.env_id, reference, is_watched
        used = dict(recipe.settings())
        self.settings, self.code_digest = described_value(used), code_digest(used)
        if reference not in named:
            named = {reference: reference, **named}
        self._recipe, self._named = recipe, named
        self._players = {
            label: [ChunkPlayer(run, recipe, is_watched) for run in runs_of(policy)]
            for label, policy in named.items()
        }
        self._dependent_runs = []
        for label, runs in self._players.items():
            if warn_of_shared_seeds(label, [run.trained_seeds for run in runs]):
                self._dependent_runs.append(label)
        self._tunable = {
            label: choices
            for label, (player, *others) in self._players.items()
            if label != "nif"
            and not others
            and (choices := open_choices(runs_of(named[label])[0], player.tuning))
        }

    def tune(self, episodes: int, workers: Workers) -> None:
        for label in self._tunable:
            policy, count = runs_of(self._named[label])[0], min(episodes, MOST_TUNING_EPISODES)
            self._set_constants(label, tuned(policy, self._recipe, count, workers).options)

    def tune_as_in(self, result: BenchmarkResult) -> None:
        """Take the constants that `tune` once found."""
        for label, choices in self._tunable.items():
            constants = getattr(result.policies[label].tuning, "constants", {})
            self._set_constants(label, {name: constants[name] for name in choices if name in constants})

    def _set_constants(self, label: str, options: Mapping[str, Any]) -> None:
        player = ChunkPlayer(WithOptions(runs_of(self._named[label])[0], options), self._recipe)
        player.tuning = Tuning({**options, **getattr(player.tuning, "constants", {})}, [THESE_SETTINGS])
        self._players[label] = [player]

    def play(self, seeds: range, workers: Workers, label: str = "Playing episodes") -> BenchmarkResult:
        players = [player for runs in self._players.values() for player in runs]
        records = {
            player: dataclasses.replace(record, tuning=player.tuning and player.tuning._replace(choices=None))
            for player, record in zip(players, play_all(players, seeds, workers, label), strict=True)
        }
        policies = {
            name: PolicyRecord.of_runs([records[player] for player in runs])
            for name, runs in self._players.items()
        }
        overloaded = overloaded_share(self._recipe.make(), seeds[:_NETWORKS_FOR_OVERLOAD])
        played = self.env_id, self.settings, list(seeds), versions(), self.reference
        behind_equal = self._behind_equal(policies, seeds, workers)
        dependent, digests = tuple(self._dependent_runs), sha256_of(input_files(self.settings))
        return BenchmarkResult(*played, policies, overloaded, dependent, behind_equal, digests)

    def _behind_equal(
        self, policies: dict[str, PolicyRecord], seeds: range, workers: Workers
    ) -> tuple[str, ...]:
        """The models for a whole network that cost more than the zero action."""
        models = [
            name for name, runs in self._players.items() if any(run.is_whole_network_model for run in runs)
        ]
        if not models:
            return ()
        (equal,) = play_all([ChunkPlayer("equal", self._recipe)], seeds, workers, "Playing equal")
        return tuple(
            name for name in models if policies[name].metrics["cost"].mean() > equal.metrics["cost"].mean()
        )
