"""One row for each user, as a Gymnasium vector environment."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from nifgym._envs.recipe import EnvRecipe
from nifgym._envs.registration import DEFAULT_ID
from nifgym._envs.vector import NIFVectorEnv, Seeds, checked_autoreset_mode
from nifgym._policies.naming import declared_kind, resolve
from nifgym._spaces import Observation
from nifgym._support.errors import InputError
from nifgym.wrappers._base_policy import BasePolicy
from nifgym.wrappers._correction import Correction, row_observations, row_space
from nifgym.wrappers._headroom import with_headroom
from nifgym.wrappers._per_user_policy import PerUserPolicy


class PerUser(VectorEnv):
    """Each user of each network is one row, with its own features and reward, and corrects a base policy.

    A stock MLP learns this quickly, since one small rule serves all users, on a network of any size. A row's
    reward is minus its user's cost. Its action adds to the margin of `base`, and the zero action is `base`.

    Args:
        env_id: An id, or what `gymnasium.make_vec` returned for one, whose settings are then taken over.
        num_envs: The number of networks. The attribute `num_envs` is the number of rows, M times as many.
        base: Any policy that the benchmark takes, but a `Wrapped` one. `"equal"` is learning from scratch.
        levels: None for a `Box` action, or the number of evenly spaced choices of a `Discrete` one.
        margin_range_db: The margin that the largest action adds. Default: 1.5 dB if the network is static,
            rising to 6 dB as it changes as much as the Dynamic id's.
        demand_range: If above 0, a second entry adds up to so many slots to the demand. A discrete action
            then has `levels ** 2` choices.
        autoreset_mode: Any of Gymnasium's three.
        keywords: The environment's, and `threads`.

    Example:
        >>> import nifgym
        >>> envs = PerUser("NIFmmWave-v0", 2)
        >>> rows, _ = envs.reset(seed=0)
        >>> rows, rewards, _, _, _ = envs.step(envs.action_space.sample())
        >>> rewards.shape
        (112,)
        >>> cautious = envs.policy(lambda rows: np.full(len(rows), 0.2))
        >>> result = nifgym.benchmark({"cautious": cautious}, episodes=2)
    """

    metadata: dict[str, Any] = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        env_id: str | NIFVectorEnv = DEFAULT_ID,
        num_envs: int = 1,
        base: Any = "nif",
        levels: int | None = None,
        *,
        margin_range_db: float | None = None,
        demand_range: int = 0,
        autoreset_mode: AutoresetMode | str | None = None,
        **keywords: Any,
    ) -> None:
        kind_is_chosen = "action" in keywords
        if type(env_id) is NIFVectorEnv:
            kind_is_chosen |= env_id.settings.action in ("compact", "adjust")  # No id has these by itself.
            keywords, num_envs = env_id._keywords | keywords, env_id.num_envs
            autoreset_mode = autoreset_mode or env_id.autoreset_mode
        else:
            keywords = EnvRecipe.of(env_id, keywords).plain_keywords()  # type: ignore[arg-type]
        self.autoreset_mode = checked_autoreset_mode(autoreset_mode or AutoresetMode.NEXT_STEP)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        if not kind_is_chosen and (kind := declared_kind(*resolve(base), keywords)):
            keywords["action"] = kind
        # The networks all end together, so this class resets them, once the base has seen their last state.
        keywords |= {"observation": "dict", "detailed_info": True, "autoreset_mode": AutoresetMode.DISABLED}
        self.native = NIFVectorEnv(num_envs, **keywords)
        self.settings = self.native.settings
        self.settings._refuse(["reward"], "each row's reward is minus its user's cost")

        asked = Correction.checked(base, levels, margin_range_db, demand_range, self.settings, kind_is_chosen)
        self._correction = with_headroom(asked, keywords)
        if self._correction.action != asked.action:
            keywords["action"] = self._correction.action
            self.native = NIFVectorEnv(num_envs, **keywords)
            self.settings = self.native.settings
        self._base = BasePolicy(base, self.native)
        self.num_envs = self.native.num_envs * self.settings.users
        self.single_observation_space = row_space(self.settings)
        self.single_action_space = self._correction.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._base_actions: np.ndarray | None = None
        self._base_state: Any = None
        self._ended = False

    def policy(self, model: Any) -> Any:
        """`model` on top of the base, as a policy for `nifgym.benchmark`, on a network of any size.

        `model` has `predict`, or is a function, from an array of rows to their actions. Calling the result
        with an environment gives a `nifgym.Policy` for that one.
        """
        return PerUserPolicy(model, self._correction)

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Seed network i with `seed + i`, or with `seed[i]`."""
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise InputError("The rows of PerUser end together, so reset_mask must mark them all.")
        observations, infos = self.native.reset(seed=seed, options=options)
        if isinstance(seed, int | np.integer):
            self._base.seed(int(seed))
        self._ended = False
        return self._rows(observations, first=True), self._by_row(infos)

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """`info` has each row's own `user_` figures, and the others of its network."""
        if self._base_actions is None:
            raise gymnasium.error.ResetNeeded("There is no network yet: call reset() first.")
        nobody = np.zeros(self.num_envs, bool)
        if self._ended and self.autoreset_mode is AutoresetMode.NEXT_STEP:
            rows, infos = self.reset()
            return rows, np.zeros(self.num_envs), nobody, nobody.copy(), infos

        joint = self._correction.apply(self._base_actions, actions, self.settings)
        observations, _, _, truncated, infos = self.native.step(joint)
        rows, infos, self._ended = (
            self._rows(observations, first=False),
            self._by_row(infos),
            bool(truncated.all()),
        )
        rewards, ended = -infos["user_cost"], np.full(self.num_envs, self._ended)
        if self._ended and self.autoreset_mode is AutoresetMode.SAME_STEP:
            finals = {
                "final_obs": rows,
                "_final_obs": ended.copy(),
                "final_info": infos,
                "_final_info": ended.copy(),
            }
            rows, infos = self.reset()
            infos |= finals
        return rows, rewards, nobody, ended, infos

    def _rows(self, observations: Observation, first: bool) -> np.ndarray:
        starts = np.full(self.native.num_envs, first)
        self._base_actions, self._base_state = self._base.decide(observations, self._base_state, starts)
        return row_observations(observations, self._base_actions, self.settings)

    def _by_row(self, infos: dict[str, np.ndarray]) -> dict[str, Any]:
        return {
            key: values.ravel() if values.ndim == 2 else values.repeat(self.settings.users)
            for key, values in infos.items()
        }
