"""Choosing a policy's constants on validation seeds."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from nifgym._envs.recipe import EnvRecipe
from nifgym._evaluation.chunks import ChunkPlayer, play_all
from nifgym._evaluation.seeds import VALIDATION_SEED
from nifgym._evaluation.workers import Workers
from nifgym._policies.base import Tuning
from nifgym._policies.naming import WithOptions, resolve
from nifgym._support.references import label_of

MOST_TUNING_EPISODES = 100


class Tuned(NamedTuple):
    options: dict[str, float]
    cost_before: float
    cost: float


def open_choices(policy: Any, tuning: Tuning | None) -> dict[str, Sequence[float]]:
    """The policy's choices, less the options that the user has fixed. A ready policy has none."""
    if tuning is None or not tuning.choices:
        return {}
    factory, given = resolve(policy)
    if given is None:
        return {}
    parameters = inspect.signature(factory).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return {
        name: values
        for name, values in tuning.choices.items()
        if name not in given and (takes_any or name in parameters)
    }


def tuned(policy: Any, recipe: EnvRecipe, episodes: int, workers: Workers) -> Tuned:
    """Let each constant climb along its choices while the cost falls, in turns, until none moves."""
    tuning = ChunkPlayer(policy, recipe).tuning or Tuning({})
    choices = open_choices(policy, tuning)
    seeds, costs = range(VALIDATION_SEED, VALIDATION_SEED + episodes), {}

    def cost_of(options: Mapping[str, float]) -> float:
        if (key := tuple(options.values())) not in costs:
            player = ChunkPlayer(WithOptions(policy, options), recipe)
            (record,) = play_all([player], seeds, workers, f"Tuning {label_of(policy)}")
            costs[key] = float(record.metrics["cost"].mean())
        return costs[key]

    best = start = {name: float(tuning.constants.get(name, 0)) for name in choices}
    before = None
    while best != before:
        before = best
        for name, values in choices.items():
            for upwards in (True, False):
                beyond = [
                    value for value in values if (value > best[name] if upwards else value < best[name])
                ]
                for place, value in enumerate(sorted(beyond, reverse=not upwards)):
                    if cost_of(trial := best | {name: float(value)}) < cost_of(best):
                        best = trial
                    elif place or best[name] in values:  # A blend may start next to a choice: look past it.
                        break
    return Tuned(best, cost_of(start), cost_of(best))
