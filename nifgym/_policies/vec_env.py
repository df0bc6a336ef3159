"""Offering an environment to the vector wrappers of Stable-Baselines3, without importing that library."""

import sys
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv


def as_vec_env(env: gymnasium.Env | VectorEnv) -> Any:
    """`env` as a `VecEnv`, or None if nobody has imported the library."""
    module = sys.modules.get("stable_baselines3.common.vec_env")
    return module and (_AsVecEnv(env) if isinstance(env, VectorEnv) else module.DummyVecEnv([lambda: env]))


class _AsVecEnv:
    """As much of a `VecEnv` as its wrappers need for one episode."""

    render_mode = None

    def __init__(self, native: VectorEnv) -> None:
        self.native, self.num_envs, self.unwrapped = native, native.num_envs, self
        self.observation_space = native.single_observation_space
        self.action_space = native.single_action_space

    def seed(self, seed: int) -> None:
        self._seed = seed

    def reset(self) -> Any:
        return self.native.reset(seed=self._seed)[0]

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, Any, Any, list[dict[str, Any]]]:
        rows, rewards, _, ended, _ = self.native.step(self._actions)
        return rows, rewards, ended, [{"terminal_observation": row} if ended[0] else {} for row in rows]

    def has_attr(self, name: str) -> bool:
        return hasattr(self.native, name)

    def get_attr(self, name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.native, name)] * self.num_envs

    def env_method(self, name: str, indices: Any = None) -> list[Any]:
        return list(getattr(self.native, name)())
