"""Networks as rows of a Gymnasium vector environment, which correct a base policy."""

import functools
from collections.abc import Callable
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from nifgym._envs.vector import NIFVectorEnv, Seeds, checked_autoreset_mode, seed_list
from nifgym._settings import Settings
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError, check_count
from nifgym.wrappers._correction import Correction
from nifgym.wrappers._mixture import Kind, Mixture, check_alike, kinds_of, row_counts, shared_correction
from nifgym.wrappers._one_network import OneNetwork
from nifgym.wrappers._part import Part, Rows, joined
from nifgym.wrappers._per_user_policy import PerUserPolicy

RowReward = Callable[[dict[str, np.ndarray]], Any]


class RowEnv(VectorEnv):
    """What `PerUser` and `PerCell` share. The correction says whose the rows are."""

    metadata: dict[str, Any] = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    _correction_type: ClassVar[type[Correction]]

    def __init__(
        self,
        env_id: str | NIFVectorEnv | gymnasium.Env,
        num_envs: int,
        asked: tuple[Any, int | None, float | None, int, float],
        own_reward: RowReward | None,
        mixture: Mixture | None,
        autoreset_mode: AutoresetMode | str | None,
        keywords: dict[str, Any],
    ) -> None:
        """`asked` is the base, the levels, and the ranges of the margin, the demand and the priority."""
        self._source: Any = env_id
        if type(env_id) is NIFVectorEnv:
            self._source, num_envs = env_id._keywords, env_id.num_envs
            autoreset_mode = autoreset_mode or env_id.autoreset_mode
        one = OneNetwork(env_id) if isinstance(env_id, gymnasium.Env) else None
        if one:
            self._source = one.source(num_envs, mixture, keywords)
        if not (own_reward is None or callable(own_reward)):
            owner = self._correction_type.owner
            raise InputError(f"{owner}_reward={own_reward!r} must be a function of a step's info.")
        self._user_reward, self._keywords, self._is_mixed = own_reward, keywords, mixture is not None

        kinds = kinds_of([{}] if mixture is None else mixture, self._source, keywords, asked[0])
        check_alike([kind.settings for kind in kinds], self._correction_type.owner)
        checked = functools.partial(self._correction_type.checked, *asked)
        self._correction = shared_correction(kinds, checked)._replace(beneath=one.wrappers if one else ())
        self.num_envs = check_count("num_envs", num_envs, 1) * sum(self._rows_a_network(kinds))
        parts = [Part.on(one, self._correction)] if one else self._new_parts(kinds)
        self._begin(parts, autoreset_mode or AutoresetMode.NEXT_STEP)

    @classmethod
    def _on_one_network(cls, env: gymnasium.Env, correction: Correction) -> "RowEnv":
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
        self.single_observation_space = self._correction.row_space(parts[0].native.settings)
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
        its other rows play the base.
        """
        if isinstance(self._parts[0].native, OneNetwork):
            raise InputError(
                f"This {type(self).__name__} plays the one environment that it was given. Give it an id."
            )
        keywords = self._keywords | {"action": self._correction.action}
        kinds = kinds_of(mixture, self._source, keywords, self._correction.base)
        check_alike([kind.settings for kind in kinds], self._correction_type.owner)
        check_alike(
            [kinds[0].settings, self.parts[0].settings],
            self._correction.owner,
            ["queued", "sleep", "_further_features", "action"],
        )
        shared_correction(kinds, lambda *_: self._correction._replace(defaulted=()))  # For its warnings.
        self._next_parts, self._is_mixed = self._new_parts(kinds), True

    def _new_parts(self, kinds: list[Kind]) -> list[Part]:
        counts = zip(kinds, row_counts(self._rows_a_network(kinds), self.num_envs), strict=True)
        return [Part.of(kind.keywords, kind.settings, rows, self._correction) for kind, rows in counts]

    def _rows_a_network(self, kinds: list[Kind]) -> list[int]:
        return [self._correction.rows_of(kind.settings) for kind in kinds]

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
            raise InputError("The rows end together, so reset_mask must mark them all.")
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
        """`info` has each row's own `user_` or `cell_` figures, and the others of its network."""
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
        owner = self._correction.owner
        if self._user_reward is None:
            return -infos[f"{owner}_cost"] - infos.get("user_crowding", 0)
        return checked_array(
            f"The result of {owner}_reward", self._user_reward(infos), (self.num_envs,), -1e30, 1e30
        )
