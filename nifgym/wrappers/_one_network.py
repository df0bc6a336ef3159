"""A single environment in the place of a `PerUser`'s vector environment."""

from typing import Any

import gymnasium
import numpy as np

from nifgym._policies.base import settings_of
from nifgym._policies.stable_baselines import unknown_wrappers
from nifgym._simulation.readout import Readout
from nifgym._spaces import Observation, action_space, dict_space
from nifgym._support.errors import InputError


class OneNetwork:
    """Every reset and step goes through `env` and its wrappers, so whatever records them sees them."""

    num_envs = 1

    def __init__(self, env: gymnasium.Env) -> None:
        own = settings_of(env)
        if (env.observation_space, env.action_space) != (dict_space(own), action_space(own)):
            raise InputError(
                "PerUser needs the environment's own action and its Dict observation. Leave `observation` "
                "out, and put wrappers that change either around PerUser."
            )
        self.env, self.wrappers = env, tuple(unknown_wrappers(env))
        self.settings = own._time_limited(getattr(env.spec, "max_episode_steps", None))
        self.keywords = own._given() | {"max_episode_steps": self.settings.periods}
        # The rows' rewards are the users' costs, whether or not `info` shows them.
        simulator = env.unwrapped._simulator  # type: ignore[attr-defined]
        self._readout = Readout(own.model_copy(update={"detailed_info": True}), simulator.state)
        self._unknown = () if own.detailed_info else ("user_dropped", "_user_dropped")

    def source(self, num_envs: int, mixture: Any, keywords: dict[str, Any]) -> dict[str, Any]:
        """The keywords of its network, unless the arguments of `PerUser` ask for another."""
        others = [
            *["num_envs"] * (num_envs != 1),
            *["mixture"] * (mixture is not None),
            *keywords.keys() - {"action"},
        ]
        if others:
            raise InputError(f"PerUser plays a single environment as it is, and so takes no {others[0]}.")
        return self.keywords

    def reset(self, seed: list[int | None], options: dict[str, Any]) -> tuple[Observation, dict[str, Any]]:
        return self._batched(self.env.reset(seed=seed[0], options=options or None)[0])

    def step(self, actions: np.ndarray) -> tuple[Observation, dict[str, Any]]:
        return self._batched(self.env.step(actions[0])[0])

    def _batched(self, observation: Observation) -> tuple[Observation, dict[str, Any]]:
        infos = self._readout.batched_info(np.ones(1, bool))
        known = {key: values for key, values in infos.items() if key not in self._unknown}
        return {name: values[None] for name, values in observation.items()}, known
