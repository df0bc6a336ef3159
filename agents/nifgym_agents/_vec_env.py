"""The native vector environment in Stable-Baselines3's terms."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from nifgym import InputError, NIFVectorEnv
from nifgym._core.scoring import INFO_KEYS
from nifgym._registration import DEFAULT_ID, keywords_of


class NIFVecEnv(VecEnv):
    """A Stable-Baselines3 `VecEnv` over the compiled core, with the episodes of a `DummyVecEnv`.

    `keywords` are the environment's, and `threads`. `seed` seeds environment i with `seed + i`.
    """

    def __init__(
        self, env_id: str = DEFAULT_ID, num_envs: int = 1, *, seed: int | None = None, **keywords: Any
    ) -> None:
        keywords = keywords_of(env_id) | keywords
        self.native = NIFVectorEnv(num_envs, autoreset_mode=AutoresetMode.DISABLED, **keywords)
        self.settings = self.native.settings
        self._actions: Any = None
        super().__init__(num_envs, self.native.single_observation_space, self.native.single_action_space)
        if seed is not None:
            self.seed(seed)

    def reset(self) -> dict[str, np.ndarray]:
        observations, _ = self.native.reset(seed=self._seeds, options=next(filter(None, self._options), None))
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, ended, batched = self.native.step(self._actions)
        keys = (*INFO_KEYS, "TimeLimit.truncated")
        columns = [batched[key].tolist() for key in INFO_KEYS]
        infos = [dict(zip(keys, row, strict=True)) for row in zip(*columns, ended.tolist(), strict=True)]
        if ended.any():
            for row in np.flatnonzero(ended):
                infos[row]["terminal_observation"] = {key: value[row] for key, value in observations.items()}
            observations, _ = self.native.reset(options={"reset_mask": ended})
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.native.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name in ("network", "last_period"):
            values = getattr(self.native, f"{attr_name}s")
        else:
            shared = f"single_{attr_name}" if attr_name.endswith("_space") else attr_name
            values = [getattr(self.native, shared)] * self.num_envs
        return [values[index] for index in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(f"Cannot set {attr_name!r}: the networks of a NIFVecEnv share fixed settings.")

    def env_method(
        self, method_name: str, *method_args: Any, indices: VecEnvIndices = None, **method_kwargs: Any
    ) -> list[Any]:
        raise InputError(f"Cannot call {method_name!r}: a NIFVecEnv holds no separate environments.")

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
