"""`nifgym.wrappers.PerCell` in Stable-Baselines3's terms."""

from typing import Any

import gymnasium
from gymnasium.vector import AutoresetMode

from nifgym.wrappers import PerCell
from nifgym_agents._sb3.row_vec_env import RowVecEnv


class PerCellVecEnv(RowVecEnv):
    """A `VecEnv` with one row for each cell of `num_envs` networks, which chooses its sleep and its power.

    See `nifgym.wrappers.PerCell` for the arguments, and `PerUserVecEnv` for `seed` and `bootstrap`.
    """

    def __init__(
        self,
        env_id: str | gymnasium.Env = "NIFmmWaveEnergy-v0",
        num_envs: int = 1,
        base: Any = "burst,sleep=never",
        levels: int | None = None,
        *,
        seed: int | None = None,
        bootstrap: bool = True,
        **keywords: Any,
    ) -> None:
        rows = PerCell(env_id, num_envs, base, levels, autoreset_mode=AutoresetMode.SAME_STEP, **keywords)
        super().__init__(rows, seed, bootstrap, bool(keywords.get("detailed_info")))
