"""One row for each cell, as a Gymnasium vector environment."""

from typing import Any

import gymnasium
from gymnasium.vector import AutoresetMode

from nifgym._envs.vector import NIFVectorEnv
from nifgym.wrappers._cell_correction import CellCorrection
from nifgym.wrappers._mixture import Mixture
from nifgym.wrappers._rows import RowEnv, RowReward


class PerCell(RowEnv):
    """Each cell of each network is one row, which chooses its sleep and its power over a base policy.

    A row's reward is minus its `cell_cost`, whose mean is the environment's cost. Its observation sums up
    the cell's queues, its sleep, and what `base` plans for it and for the cells that it disturbs.

    The action's first entry adds a margin to the power of all the cell's users. With `sleep`, a second one
    puts the cell to sleep if it is above 0, and wakes it if below. The zero action is `base`. With `levels`,
    the action is one of that many margins, with the cell awake, or with `sleep` one more choice: to sleep.

    See `PerUser` for the other arguments, in which `cell_reward` takes the place of `user_reward`. Its
    `info` has `cell_cost`, `cell_throughput_bps` and, with a power model, `cell_drawn`.

    Example:
        >>> envs = PerCell("NIFmmWaveEnergy-v0", 2, levels=3)
        >>> rows, _ = envs.reset(seed=0)
        >>> rows, rewards, _, _, _ = envs.step(envs.action_space.sample())
        >>> rewards.shape, int(envs.single_action_space.n)
        ((42,), 4)
    """

    _correction_type = CellCorrection

    def __init__(
        self,
        env_id: str | NIFVectorEnv | gymnasium.Env = "NIFmmWaveEnergy-v0",
        num_envs: int = 1,
        base: Any = "burst,sleep=never",
        levels: int | None = None,
        *,
        margin_range_db: float | None = None,
        cell_reward: RowReward | None = None,
        mixture: Mixture | None = None,
        autoreset_mode: AutoresetMode | str | None = None,
        **keywords: Any,
    ) -> None:
        asked = base, levels, margin_range_db, 0, 0.0
        super().__init__(env_id, num_envs, asked, cell_reward, mixture, autoreset_mode, keywords)
