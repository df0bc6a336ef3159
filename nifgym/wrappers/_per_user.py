"""One row for each user, as a Gymnasium vector environment."""

from typing import Any

import gymnasium
from gymnasium.vector import AutoresetMode

from nifgym._envs.registration import DEFAULT_ID
from nifgym._envs.vector import NIFVectorEnv
from nifgym.wrappers._correction import Correction
from nifgym.wrappers._mixture import Mixture
from nifgym.wrappers._rows import RowEnv, RowReward


class PerUser(RowEnv):
    """Each user of each network is one row, with its own features and reward, and corrects a base policy.

    A stock MLP learns this quickly, since one small rule serves all users, on a network of any size. A row's
    reward is minus its user's cost. Its action adds to the margin of `base`, and the zero action is `base`.
    Under `outer_loop="agent"`, a further entry sets the user's `link_offset`. With `steering`, the last entry
    is its `handover` command, and the reward also counts what its slots cost the other users of its cell.

    Args:
        env_id: An id, or what `gymnasium.make_vec` returned for one, whose settings are then taken over.
            A single environment is played itself, as in a `nifgym.Loop`.
        num_envs: The number of networks of each part. The attribute `num_envs` counts all their users.
        base: A policy on the `Dict` observation, without wrappers. `"equal"` is learning from scratch.
        levels: None for a `Box` action, or the number of evenly spaced choices of a `Discrete` one.
        margin_range_db: The margin that the largest action adds. Default: 1.5 dB if the network is static,
            rising to 6 dB as it changes as much as the Dynamic id's. With `steering`, 0 leaves it out.
        demand_range: If above 0, a second entry adds up to so many slots to the demand. A discrete action
            has `levels` choices for each entry, with the first entry's counting fastest.
        priority_range_db: If above 0, a further entry raises or lowers the user's weight in the base's rule
            by up to so much, and the base schedules again. It needs a base with `takes_priority`.
        user_reward: A function from a step's `info`, which has an entry for each row, to the rows' rewards.
        mixture: Several kinds of network at once. Each part is a dict of keywords on top of the others, in
            which `"env"` names another id. `info["part"]` then says which part a row belongs to.
        autoreset_mode: Any of Gymnasium's three.
        keywords: The environment's, and `threads`.

    Example:
        >>> import nifgym, numpy as np
        >>> envs = PerUser("NIFmmWave-v0", 2)
        >>> rows, _ = envs.reset(seed=0)
        >>> rows, rewards, _, _, _ = envs.step(envs.action_space.sample())
        >>> rewards.shape
        (112,)
        >>> cautious = envs.policy(lambda rows: np.full(len(rows), 0.2))
        >>> result = nifgym.benchmark({"cautious": cautious}, episodes=2)
    """

    _correction_type = Correction

    def __init__(
        self,
        env_id: str | NIFVectorEnv | gymnasium.Env = DEFAULT_ID,
        num_envs: int = 1,
        base: Any = "nif",
        levels: int | None = None,
        *,
        margin_range_db: float | None = None,
        demand_range: int = 0,
        priority_range_db: float = 0.0,
        user_reward: RowReward | None = None,
        mixture: Mixture | None = None,
        autoreset_mode: AutoresetMode | str | None = None,
        **keywords: Any,
    ) -> None:
        asked = base, levels, margin_range_db, demand_range, priority_range_db
        super().__init__(env_id, num_envs, asked, user_reward, mixture, autoreset_mode, keywords)
