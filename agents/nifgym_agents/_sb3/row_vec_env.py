"""What the rows of users and of cells share in Stable-Baselines3's terms."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from nifgym_agents._sb3.native_vec_env import NativeVecEnv, by_environment


class RowVecEnv(NativeVecEnv):
    def __init__(self, native: Any, seed: int | None, bootstrap: bool, is_detailed: bool) -> None:
        super().__init__(native, seed)
        self._bootstrap, self._detailed = bootstrap, is_detailed

    def policy(self, model: Any) -> Any:
        """`model` on top of the base, as a policy for `nifgym.benchmark`."""
        return self.native.policy(model)

    def set_mixture(self, mixture: Sequence[Mapping[str, Any]]) -> None:
        """Play `mixture` from the next episode on, as `PerUser.set_mixture` says."""
        self.native.set_mixture(mixture)

    def reset(self) -> np.ndarray:
        rows, _ = self.native.reset(seed=self._seeds[0], options=next(filter(None, self._options), None))
        return self._after_reset(rows, sum(part.num_envs for part in self.native.parts))

    def step_wait(self) -> VecEnvStepReturn:
        rows, rewards, _, ended, batched = self.native.step(self._actions)
        infos = by_environment(batched.get("final_info", batched if self._detailed else {}), self.num_envs)
        for info, last_row in zip(infos, batched["final_obs"], strict=True) if ended.any() else ():
            info.update({"terminal_observation": last_row, "TimeLimit.truncated": self._bootstrap})
        return self._stamped(rows), rewards.astype(np.float32), self._stamped(ended), infos
