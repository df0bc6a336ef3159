"""A policy's episodes as arrays, for imitation and offline learning."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from gymnasium.spaces import flatdim

from nifgym._envs.presentation import presented
from nifgym._evaluation.benchmark import episode_seeds
from nifgym._evaluation.chunks import check_memory
from nifgym._evaluation.player import player_of
from nifgym._evaluation.seeds import BENCHMARK_SEED, VALIDATION_SEED
from nifgym._policies.naming import choose_environment, is_registered
from nifgym._policies.training_seeds import runs_of
from nifgym._settings import Settings
from nifgym._spaces import observation_space
from nifgym._support.errors import InputError, InputWarning

_RESERVED = 10**6  # Seeds, from each of the two starts.


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """E episodes of T periods. By user, episode e x M + m is that of user m in network e.

    An episode ends by its time limit, never in a terminal state.
    """

    observations: Any
    """(E, T, ...), or a dict of such arrays: what each action was chosen on."""
    actions: np.ndarray
    """(E, T, entries), within -1 and 1."""
    rewards: np.ndarray
    """(E, T)."""
    next_observations: Any
    """What each step returned. It shares its memory with `observations`."""
    infos: dict[str, np.ndarray]
    """(E, T, ...) for each key of `info`."""
    seeds: np.ndarray
    """(E,), of each episode's network."""
    settings: Settings
    """Those that were played, with the kind of the actions."""

    def __repr__(self) -> str:
        return "<Dataset of {:,} episodes of {} periods, with {!r} actions>".format(
            *self.rewards.shape, self.settings.action
        )


def collect(
    policy: Any,
    env_id: str | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    episodes: int = 100,
    seed: int = 0,
    by: Literal["network", "user"] = "network",
) -> Dataset:
    """Play `policy` on the networks with the seeds `seed` to `seed + episodes - 1`, and keep everything.

    Args:
        policy: One policy, in any form that `benchmark` takes. The data is what the environment gave and
            took, inside any wrappers of the policy.
        env_id: As for `benchmark`.
        settings: Its keywords. An `action` must be one that the policy can give. By default it gets its own.
        episodes: How many networks.
        seed: The first one's. The default is far from the benchmark's and the validation seeds.
        by: With `"user"`, each user's part is an episode of its own. It has the user's features, its entries
            of the action (any demand and margin, then any slots), and minus its cost as the reward.

    Example:
        >>> collect("nif", episodes=2, by="user").observations.shape
        (112, 20, 24)
    """
    seeds, given = episode_seeds(seed, episodes), dict(settings or {})
    if by not in ("network", "user"):
        raise InputError(f"by={by!r} must be 'network' or 'user'.")
    if len(runs := runs_of(policy)) > 1:
        raise InputError(f"collect plays one policy, but was given {len(runs)}.")
    if any(
        seeds.start < first + _RESERVED and first < seeds.stop for first in (BENCHMARK_SEED, VALIDATION_SEED)
    ):
        warnings.warn(
            "These are the benchmark's or the validation episodes. Do not train on them.",
            InputWarning,
            stacklevel=2,
        )
    recipe = choose_environment(
        {"policy": runs[0]}, env_id, given | ({"detailed_info": True} if by == "user" else {})
    )
    recipe.plain_keywords()  # A subclass may show the policy other observations than are kept here.
    asked = recipe.settings()
    if by == "user":
        asked._refuse(["reward"], "by='user' gives each user minus its own cost")
        if asked.action_layout._entries_of("cells", asked.cells).size:
            raise InputError("by='user' would leave out the entries of the action that belong to cells.")
    shown = asked.model_copy(update={"observation": "users"}) if by == "user" else asked

    # Only a registered policy is known to adapt its actions to the kind, or to refuse it.
    player = player_of(runs[0], recipe, given.get("action") if is_registered(runs[0]) else None)
    env, played = recipe.make(), []
    entries = flatdim(observation_space(shown)) + player.settings.action_size
    check_memory(8 * entries * asked.periods * len(seeds))
    for each in seeds:
        steps = player.play(each, lambda env: env.dict_observation)
        if (kind := player.settings.action) != given.get("action", kind):
            raise InputError(f"This policy gives {kind!r} actions, not those of action={given['action']!r}.")
        env.reset(seed=each)
        seen = presented(_stacked([env.dict_observation, *(step.snapshot for step in steps)]), shown)
        actions = np.clip([step.action for step in steps], -1, 1).astype(np.float32)
        played.append(
            (seen, actions, [step.reward for step in steps], _stacked([step.info for step in steps]))
        )
    seen, actions, rewards, infos = map(_stacked, zip(*played, strict=True))

    used, users = player.settings.model_copy(update={"observation": shown.observation}), asked.users
    if by == "user":
        seen, actions = _by_user(seen), _by_user(actions[..., used.action_layout._entries_of("users", users)])
        infos = {
            key: _by_user(values) if values.ndim == 3 else values.repeat(users, axis=0)
            for key, values in infos.items()
            if key not in used._info_keys or used._info_keys[key].owner != "cells"
        }
        rewards = -infos["user_cost"]
    before, after = (_periods(seen, part) for part in (slice(-1), slice(1, None)))
    return Dataset(before, actions, rewards, after, infos, np.repeat(seeds, len(rewards) // len(seeds)), used)


def _stacked(values: Any) -> Any:
    if isinstance(values[0], dict):
        return {name: np.array([each[name] for each in values]) for name in values[0]}
    return np.array(values)


def _by_user(values: np.ndarray) -> np.ndarray:
    """From (E, T, M, ...) to (E x M, T, ...)."""
    return np.concatenate(values.swapaxes(1, 2))


def _periods(seen: Any, part: slice) -> Any:
    return (
        {name: values[:, part] for name, values in seen.items()} if isinstance(seen, dict) else seen[:, part]
    )
