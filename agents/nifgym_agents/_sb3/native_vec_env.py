"""What our Stable-Baselines3 environments share: each stands on one Gymnasium vector environment."""

from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from nifgym import InputError, Settings
from nifgym.toolkit import stamped

_ONE_EACH = ("network", "last_period", "dict_observation", "period_number")


def _native_name(attr_name: str) -> str:
    if attr_name in _ONE_EACH:
        return f"{attr_name}s"
    return f"single_{attr_name}" if attr_name.endswith("_space") else attr_name


def by_environment(batched: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Gymnasium's batched `info` as one dict for each environment."""
    infos: list[dict[str, Any]] = [{} for _ in range(count)]
    for key, values in batched.items():
        if not key.startswith(("_", "final_")):
            for info, value in zip(infos, values.tolist() if values.ndim == 1 else values, strict=True):
                info[key] = value
    return infos


class NativeVecEnv(VecEnv):
    def __init__(self, native: Any, seed: int | None) -> None:
        self.native = native
        self._actions: Any = None
        self._steps = 0
        self._last_seeds: range = range(0)
        super().__init__(native.num_envs, native.single_observation_space, native.single_action_space)
        if seed is not None:
            self.seed(seed)

    @property
    def settings(self) -> Settings:
        """All keywords, checked and with their defaults."""
        return self.native.settings

    def step_async(self, actions: np.ndarray) -> None:
        self._actions, self._steps = actions, self._steps + 1

    def _after_reset(self, observations: Any, networks: int) -> Any:
        if (first := self._seeds[0]) is not None:
            self._last_seeds = range(first, first + networks)
        self._reset_seeds()
        self._reset_options()
        self._steps = 0
        return self._stamped(observations)

    def _stamped(self, arrays: Any) -> Any:
        return stamped(arrays, self.action_space, self._steps, self._last_seeds)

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
        raise InputError(f"Cannot set {attr_name!r}: these networks share fixed settings.")

    def env_method(
        self, method_name: str, *method_args: Any, indices: VecEnvIndices = None, **method_kwargs: Any
    ) -> list[Any]:
        raise InputError(f"Cannot call {method_name!r}: there are no separate environments here.")

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
