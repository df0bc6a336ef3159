"""The native vector environment in Stable-Baselines3's terms."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from nifgym import InputError, NIFVectorEnv

_ONE_EACH = ("network", "last_period")


def _native_name(attr_name: str) -> str:
    if attr_name in _ONE_EACH:
        return f"{attr_name}s"
    return f"single_{attr_name}" if attr_name.endswith("_space") else attr_name


def _by_environment(batched: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Gymnasium's batched `info` as one dict for each environment."""
    infos: list[dict[str, Any]] = [{} for _ in range(count)]
    for key, values in batched.items():
        if not key.startswith(("_", "final_")):
            for info, value in zip(infos, values.tolist() if values.ndim == 1 else values, strict=True):
                info[key] = value
    return infos


class NIFVecEnv(VecEnv):
    """A Stable-Baselines3 `VecEnv` over the compiled core, with the episodes of a `DummyVecEnv`.

    `keywords` are the environment's, and `threads`. `seed` seeds environment i with `seed + i`.
    """

    def __init__(
        self, env_id: str = "NIFmmWave-v0", num_envs: int = 1, *, seed: int | None = None, **keywords: Any
    ) -> None:
        self.native = NIFVectorEnv.from_id(
            env_id, num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **keywords
        )
        self.settings = self.native.settings
        self._actions: Any = None
        super().__init__(num_envs, self.native.single_observation_space, self.native.single_action_space)
        if seed is not None:
            self.seed(seed)

    def reset(self) -> dict[str, np.ndarray]:
        options = next(filter(None, self._options), None)
        observations, infos = self.native.reset(seed=self._seeds, options=options)
        self.reset_infos = _by_environment(infos, self.num_envs)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, ended, batched = self.native.step(self._actions)
        infos = _by_environment(batched, self.num_envs)
        if ended.any():
            final = _by_environment(batched["final_info"], self.num_envs)
            for row in np.flatnonzero(ended):
                self.reset_infos[row] = infos[row] if self.settings.detailed_info else {}
                infos[row] = final[row] | {"terminal_observation": batched["final_obs"][row]}
        for info, truncated in zip(infos, ended.tolist(), strict=True):
            info["TimeLimit.truncated"] = truncated
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.native.close()

    def has_attr(self, attr_name: str) -> bool:
        # Asked of the class first, since a property such as `network` raises before the first reset.
        name = _native_name(attr_name)
        return hasattr(type(self.native), name) or hasattr(self.native, name)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        value = getattr(self.native, _native_name(attr_name))
        values = value if attr_name in _ONE_EACH else [value] * self.num_envs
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
