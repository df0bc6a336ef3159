"""`nifgym.wrappers.PerUser` in Stable-Baselines3's terms."""

from typing import Any

import gymnasium
from gymnasium.vector import AutoresetMode

from nifgym.wrappers import PerUser
from nifgym_agents._sb3.row_vec_env import RowVecEnv


class PerUserVecEnv(RowVecEnv):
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
        rows = PerUser(env_id, num_envs, base, levels, autoreset_mode=AutoresetMode.SAME_STEP, **keywords)
        super().__init__(rows, seed, bootstrap, bool(keywords.get("detailed_info")))
