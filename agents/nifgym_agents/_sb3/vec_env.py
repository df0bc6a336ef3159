"""The native vector environment in Stable-Baselines3's terms."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from nifgym import NIFVectorEnv
from nifgym_agents._sb3.native_vec_env import NativeVecEnv, by_environment


class NIFVecEnv(NativeVecEnv):
    """A Stable-Baselines3 `VecEnv` over the compiled core, with the episodes of a `DummyVecEnv`.

    `keywords` are the environment's, and `threads`. `seed` seeds environment i with `seed + i`.
    """

    def __init__(
        self, env_id: str = "NIFmmWave-v0", num_envs: int = 1, *, seed: int | None = None, **keywords: Any
    ) -> None:
        mode = AutoresetMode.SAME_STEP
        super().__init__(NIFVectorEnv.from_id(env_id, num_envs, autoreset_mode=mode, **keywords), seed)

    def reset(self) -> Any:
        options = next(filter(None, self._options), None)
        observations, infos = self.native.reset(seed=self._seeds, options=options)
        self.reset_infos = by_environment(infos, self.num_envs)
        return self._after_reset(observations, self.num_envs)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, ended, batched = self.native.step(self._actions)
        infos = by_environment(batched, self.num_envs)
        if ended.any():
            final = by_environment(batched["final_info"], self.num_envs)
            for row in np.flatnonzero(ended):
                self.reset_infos[row] = infos[row] if self.settings.detailed_info else {}
                infos[row] = final[row] | {"terminal_observation": batched["final_obs"][row]}
        for info, truncated in zip(infos, ended.tolist(), strict=True):
            info["TimeLimit.truncated"] = truncated
        return self._stamped(observations), rewards.astype(np.float32), self._stamped(ended), infos
