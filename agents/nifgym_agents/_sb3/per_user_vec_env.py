"""`nifgym.wrappers.PerUser` in Stable-Baselines3's terms."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from nifgym.wrappers import PerUser
from nifgym_agents._sb3.native_vec_env import NativeVecEnv, by_environment


class PerUserVecEnv(NativeVecEnv):
    """A `VecEnv` with one row for each user of `num_envs` networks, whose action corrects `base`.

    See `nifgym.wrappers.PerUser` for the arguments. A model remembers the base that it was last trained on,
    so `nifgym.benchmark(model)` and `nifgym benchmark model.zip` work on a network of any size.

    With `bootstrap=False`, an episode's end counts as terminal and not as a time limit. That changes nothing
    at `gamma=0`, and spares PPO a separate forward pass for every row. Filling hundreds of dicts would slow
    each step, so the infos are empty until an episode's last, unless `detailed_info=True`.

    Example:
        The tutorial's recipe, which beats NIF in about a minute:

        >>> from stable_baselines3 import PPO
        >>> from stable_baselines3.common.vec_env import VecNormalize
        >>> users = PerUserVecEnv("NIFmmWave-v0", 4, bootstrap=False)
        >>> envs = VecNormalize(users, norm_obs=False, gamma=0, clip_reward=2)
        >>> options = {"n_steps": 20, "batch_size": 1120, "n_epochs": 4, "gamma": 0, "seed": 0}
        >>> options["policy_kwargs"] = {"log_std_init": -1}
        >>> model = PPO("MlpPolicy", envs, learning_rate=lambda left: 2e-3 * left, **options)
        >>> model = model.learn(1_200_000)
    """

    def __init__(
        self,
        env_id: str | gymnasium.Env = "NIFmmWave-v0",
        num_envs: int = 1,
        base: Any = "nif",
        levels: int | None = None,
        *,
        seed: int | None = None,
        bootstrap: bool = True,
        **keywords: Any,
    ) -> None:
        mode = AutoresetMode.SAME_STEP
        super().__init__(PerUser(env_id, num_envs, base, levels, autoreset_mode=mode, **keywords), seed)
        self._bootstrap, self._detailed = bootstrap, bool(keywords.get("detailed_info"))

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
