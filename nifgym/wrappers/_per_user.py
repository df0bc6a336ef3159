"""One row for each user, as a Gymnasium vector environment."""

import functools
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from nifgym._envs.registration import DEFAULT_ID
from nifgym._envs.vector import NIFVectorEnv, Seeds, checked_autoreset_mode, seed_list
from nifgym._settings import Settings
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError, check_count
from nifgym.wrappers._correction import Correction, row_space
from nifgym.wrappers._mixture import Kind, Mixture, check_alike, kinds_of, row_counts, shared_correction
from nifgym.wrappers._one_network import OneNetwork
from nifgym.wrappers._part import Part, Rows, joined
from nifgym.wrappers._per_user_policy import PerUserPolicy


class PerUser(VectorEnv):
    """Each user of each network is one row, with its own features and reward, and corrects a base policy.

    A stock MLP learns this quickly, since one small rule serves all users, on a network of any size. A row's
    reward is minus its user's cost. Its action adds to the margin of `base`, and the zero action is `base`.

    Args:
        env_id: An id, or what `gymnasium.make_vec` returned for one, whose settings are then taken over.
            A single environment is played itself, as in a `nifgym.Loop`.
        num_envs: The number of networks of each part. The attribute `num_envs` counts all their users.
        base: A policy on the `Dict` observation, without wrappers. `"equal"` is learning from scratch.
        levels: None for a `Box` action, or the number of evenly spaced choices of a `Discrete` one.
        margin_range_db: The margin that the largest action adds. Default: 1.5 dB if the network is static,
            rising to 6 dB as it changes as much as the Dynamic id's.
        demand_range: If above 0, a second entry adds up to so many slots to the demand. A discrete action
            then has `levels ** 2` choices.
        user_reward: A function from a step's `info`, which has an entry for each row, to the rows' rewards.
        mixture: Several kinds of network at once. Each part is a dict of keywords on top of the others, in
            which `"env"` names another id. `info["part"]` then says which part a row belongs to.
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
        env_id: str | NIFVectorEnv | gymnasium.Env = DEFAULT_ID,
        num_envs: int = 1,
        base: Any = "nif",
        levels: int | None = None,
        *,
        margin_range_db: float | None = None,
        demand_range: int = 0,
        user_reward: Callable[[dict[str, np.ndarray]], Any] | None = None,
        mixture: Mixture | None = None,
        autoreset_mode: AutoresetMode | str | None = None,
        **keywords: Any,
    ) -> None:
        self._source: Any = env_id
        if type(env_id) is NIFVectorEnv:
            self._source, num_envs = env_id._keywords, env_id.num_envs
            autoreset_mode = autoreset_mode or env_id.autoreset_mode
        one = OneNetwork(env_id) if isinstance(env_id, gymnasium.Env) else None
        if one:
            self._source = one.source(num_envs, mixture, keywords)
        if not (user_reward is None or callable(user_reward)):
            raise InputError(f"user_reward={user_reward!r} must be a function of a step's info.")
        self._user_reward, self._keywords, self._is_mixed = user_reward, keywords, mixture is not None

        kinds = kinds_of([{}] if mixture is None else mixture, self._source, keywords, base)
        check_alike([kind.settings for kind in kinds])
        checked = functools.partial(Correction.checked, base, levels, margin_range_db, demand_range)
        self._correction = shared_correction(kinds, checked)._replace(beneath=one.wrappers if one else ())
        self.num_envs = check_count("num_envs", num_envs, 1) * sum(kind.settings.users for kind in kinds)
        parts = [Part.on(one, self._correction)] if one else self._new_parts(kinds)
        self._begin(parts, autoreset_mode or AutoresetMode.NEXT_STEP)

    @classmethod
    def _on_one_network(cls, env: gymnasium.Env, correction: Correction) -> "PerUser":
        """With a correction that is known already, and so needs no measuring."""
        rows, part = cls.__new__(cls), Part.on(OneNetwork(env), correction)
        rows._correction, rows.num_envs, rows._user_reward, rows._is_mixed = (
            correction,
            part.rows,
            None,
            False,
        )
        rows._begin([part], AutoresetMode.NEXT_STEP)
        return rows

    def _begin(self, parts: list[Part], autoreset_mode: AutoresetMode | str) -> None:
        self.autoreset_mode = checked_autoreset_mode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._parts = self._next_parts = parts
        self.single_observation_space = row_space(parts[0].native.settings)
        self.single_action_space = self._correction.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._periods_left: int | None = None
        self._later_seeds = np.random.default_rng()

    @property
    def parts(self) -> tuple[NIFVectorEnv, ...]:
        """The vector environment of each part of the mixture, to read. Their rows follow each other."""
        return tuple(part.native for part in self._parts)

    @property
    def native(self) -> NIFVectorEnv:
        """The vector environment behind the rows, to read."""
        if len(self._parts) > 1:
            raise InputError("A mixture has an environment and settings for each part. Read them in `parts`.")
        return self._parts[0].native

    @property
    def settings(self) -> Settings:
        """All keywords, checked and with their defaults."""
        return self.native.settings

    def set_mixture(self, mixture: Mixture) -> None:
        """Play `mixture` from the next episode on, as for a curriculum. The rows and the ranges stay.

        The parts take turns to add a network until the rows are full. If the last network does not fit whole,
        its other users play the base.
        """
        if isinstance(self._parts[0].native, OneNetwork):
            raise InputError("This PerUser plays the one environment that it was given. Give it an id.")
        keywords = self._keywords | {"action": self._correction.action}
        kinds = kinds_of(mixture, self._source, keywords, self._correction.base)
        check_alike([kind.settings for kind in kinds])
        check_alike([kinds[0].settings, self.parts[0].settings], ["queued", "_further_features", "action"])
        shared_correction(kinds, lambda *_: self._correction._replace(defaulted=()))  # For its warnings.
        self._next_parts, self._is_mixed = self._new_parts(kinds), True

    def _new_parts(self, kinds: list[Kind]) -> list[Part]:
        counts = zip(kinds, row_counts(kinds, self.num_envs), strict=True)
        return [Part.of(kind.keywords, kind.settings.users, rows, self._correction) for kind, rows in counts]

    def policy(self, model: Any) -> Any:
        """`model` on top of the base, as a policy for `nifgym.benchmark`, on a network of any size.

        `model` has `predict`, or is a function, from an array of rows to their actions. Calling the result
        with an environment gives a `nifgym.Policy` for that one.
        """
        return PerUserPolicy(model, self._correction)

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Seed network i with `seed + i`, or with `seed[i]`, counting through the parts."""
        options = dict(options or {})
        if not np.all(options.pop("reset_mask", True)):
            raise InputError("The rows of PerUser end together, so reset_mask must mark them all.")
        parts = self._next_parts
        seeds = seed_list(seed, sum(part.native.num_envs for part in parts))
        if given := [each for each in seeds if each is not None]:
            self._later_seeds = seeding.np_random(given[0])[0].spawn(1)[0]
        elif parts is not self._parts:  # A seeded run stays repeatable through its curriculum.
            seeds = self._later_seeds.integers(2**32, size=len(seeds)).tolist()
        results = []
        for part in parts:
            own, seeds = seeds[: part.native.num_envs], seeds[part.native.num_envs :]
            if own[0] is not None and isinstance(seed, int | np.integer):
                part.base.seed(own[0])
            results.append(part.reset(own, options))
        self._parts, self._periods_left = parts, parts[0].native.settings.periods
        return self._joined(results)

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """`info` has each row's own `user_` figures, and the others of its network."""
        if self._periods_left is None:
            raise gymnasium.error.ResetNeeded("There is no network yet: call reset() first.")
        nobody = np.zeros(self.num_envs, bool)
        if self._periods_left == 0 and self.autoreset_mode is AutoresetMode.NEXT_STEP:
            rows, infos = self.reset()
            return rows, np.zeros(self.num_envs), nobody, nobody.copy(), infos

        entries, results = self._correction.entries(actions, self.num_envs), []
        for part in self._parts:
            results.append(part.step(entries[: part.rows]))
            entries = entries[part.rows :]
        self._periods_left -= 1
        rows, infos = self._joined(results)
        rewards, ended = self._rewards(infos), np.full(self.num_envs, self._periods_left == 0)
        if self._periods_left == 0 and self.autoreset_mode is AutoresetMode.SAME_STEP:
            finals = {
                "final_obs": rows,
                "_final_obs": ended.copy(),
                "final_info": infos,
                "_final_info": ended.copy(),
            }
            rows, infos = self.reset()
            infos |= finals
        return rows, rewards, nobody, ended, infos

    def _joined(self, results: list[Rows]) -> tuple[np.ndarray, dict[str, Any]]:
        return joined(results) if self._is_mixed else results[0]

    def _rewards(self, infos: dict[str, np.ndarray]) -> np.ndarray:
        if self._user_reward is None:
            return -infos["user_cost"]
        return checked_array(
            "The result of user_reward", self._user_reward(infos), (self.num_envs,), -1e30, 1e30
        )
