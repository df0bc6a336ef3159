"""One user's margin a step, as a plain Gymnasium environment."""

import os
from typing import Any

import gymnasium
import numpy as np

from nifgym._kernels.margins import cost_after_change
from nifgym._simulation import trials
from nifgym._spaces import COLUMN, MARGIN_RANGE_DB
from nifgym._support.errors import InputError, check_count
from nifgym._support.references import label_of
from nifgym.wrappers._base_policy import BasePolicy
from nifgym.wrappers._correction import (
    Correction,
    fitting_range_db,
    planned_margin_db,
    row_observations,
    row_space,
)
from nifgym.wrappers._headroom import with_headroom
from nifgym.wrappers._stepwise import Stepwise

_STATIC_RANGE_DB = 1.0
_DB_A_UNIT = MARGIN_RANGE_DB / 4  # Of the feature `exact_margin`.
_STEEPNESS_PER_DB = 3.0


class UserByUser(Stepwise):
    """Each user in turn picks a margin over the power of `base`. Stock algorithms learn this as they are.

    **Observation**: the user's row, as `PerUser` has it, and then a number for each margin: by how much it
    would meet or miss the user's rate, going by the last period. All of it is known to the stations.

    **Action**: one of `levels` evenly spaced margins. They span `margin_range_db` to either side: by default
    1 dB on a static network, and up to 6 dB on a changing one. `margins_db` lists them.

    **Reward**: what that choice saves the whole network in this period, on the true gains. So a period's
    rewards add up to the base's cost less the agent's, times the number of users: `reward_scale`.

    The step of the last user plays the period, and returns its `info`. `base` keeps the schedule.

    Example:
        >>> import gymnasium, nifgym
        >>> env = UserByUser(gymnasium.make("NIFmmWave-v0"))
        >>> row, _ = env.reset(seed=0)
        >>> row, reward, terminated, truncated, info = env.step(3)
        >>> reward
        0.0
    """

    _cost: float  # Of all users, under the choices so far.
    _chosen: list[int]

    def __init__(
        self, env: gymnasium.Env, base: Any = "nif", levels: int = 7, margin_range_db: float | None = None
    ) -> None:
        super().__init__(env, base=base, levels=levels, margin_range_db=margin_range_db)
        if margin_range_db is None:
            margin_range_db = fitting_range_db(self._settings, _STATIC_RANGE_DB)
        asked = Correction.checked(
            base, check_count("levels", levels, 2), margin_range_db, 0, 0.0, self._settings, True
        )._replace(blocks=())
        self._correct(with_headroom(asked, self._settings._given() | {"observation": "dict"}))

    @classmethod
    def _as_trained(cls, env: gymnasium.Env, meaning: dict[str, Any]) -> "UserByUser":
        if meaning["base"] is None:
            raise InputError(
                f"The model corrects {meaning['base_label']}, an object that it cannot name. Pass "
                "nifgym.Wrapped(model, wrap) with its UserByUser, or train with base='module:object'."
            )
        wrapper = cls.__new__(cls)
        Stepwise.__init__(wrapper, env)
        wrapper._correct(
            Correction(meaning["base"], meaning["action"], meaning["levels"], meaning["margin_range_db"], 0)
        )
        return wrapper

    def _correct(self, correction: Correction) -> None:
        settings, levels = self._settings, int(correction.levels or 0)
        settings._refuse(["reward"], "UserByUser pays each choice its saving of the cost")
        self._correction, self._base = correction, BasePolicy(correction.base, self._inner)
        self._privileged, self._tuning = self._base.privileged, correction.tuning(self._base.tuning)
        row, self._users = row_space(settings), settings.users
        ones = np.ones(levels, np.float32)
        self.observation_space = gymnasium.spaces.Box(np.append(row.low, -ones), np.append(row.high, ones))
        self._offer(
            levels,
            wrapper="UserByUser",
            base=correction.base if isinstance(correction.base, str | os.PathLike) else None,
            base_label=label_of(correction.base),
            **{name: getattr(correction, name) for name in ("levels", "margin_range_db")},
        )
        self._entries = np.append(np.linspace(-1, 1, levels), 0)  # The base's own comes last.

    @property
    def margins_db(self) -> np.ndarray:
        """The margin that each action adds."""
        return self._correction.margin_range_db * self._entries[:-1]

    @property
    def reward_scale(self) -> float:
        """A period's rewards add up to this many times the saving in the environment's cost."""
        return float(self._users)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Draw a new network, and return its first user's row."""
        self.env.reset(seed=seed, options=options)
        if seed is not None:
            self._base.seed(seed)
        self._base_state, self._is_running = None, True
        self._open_period(is_first=True)
        return self._rows[0], {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Set this user's margin, and return the next user's row."""
        level, user = self._checked(action), len(self._chosen)
        self._chosen.append(level)
        if self._plays_whole_trials:
            cost = self._whole_cost()
        else:
            cost = cost_after_change(self._air, user, self._power_w, level)
        reward, self._cost = self._cost - cost, cost
        if user + 1 < self._users:
            return self._rows[user + 1], reward, False, False, {}
        _, _, terminated, truncated, info = self.env.step(self._action())
        self._is_running = not (terminated or truncated)
        self._open_period(is_first=False)
        return self._rows[0], reward, terminated, truncated, info

    def _action(self) -> np.ndarray:
        """The users that have not chosen yet keep the base's power."""
        entries = np.zeros(self._users)
        entries[: len(self._chosen)] = self._entries[self._chosen]
        return self._correction.apply(self._base_action, entries, self._settings)[0]

    def _whole_cost(self) -> float:
        return self._users * trials.whole_cost(self._inner._simulator, self._action())

    def _open_period(self, is_first: bool) -> None:
        settings, simulator = self._settings, self._inner._simulator
        seen = simulator.readout.observation(slice(None))
        action, self._base_state = self._base.decide(seen, self._base_state, np.array([is_first]))
        (base_db,) = planned_margin_db(seen, action, settings)
        self._rows = self._with_outlooks(row_observations(seen, action, settings), base_db)
        if settings.action == "power":  # Or a margin could win an RF chain that the base does not get.
            action = action.copy()
            settings.action_layout.split(action)["power"][trials.decoded(simulator, action)[0] == 0] = -1
        self._base_action, self._chosen = action, []
        if self._plays_whole_trials:
            self._cost = self._whole_cost()
            return
        each_level = self._correction.apply(
            action.repeat(len(self._entries), axis=0), self._entries.repeat(self._users), settings
        )
        schedules, self._power_w = trials.decoded(simulator, each_level)
        self._air = trials.air_under(simulator, schedules[-1], self._power_w[-1])
        self._cost = cost_after_change(self._air, 0, self._power_w, len(self._entries) - 1)

    def _with_outlooks(self, rows: np.ndarray, base_db: np.ndarray) -> np.ndarray:
        """A missed rate costs far more than power. A stock network is slow to find that edge by itself."""
        spare_db = self.margins_db + (base_db - _DB_A_UNIT * rows[:, COLUMN.exact_margin])[:, None]
        outlooks = np.tanh(_STEEPNESS_PER_DB * spare_db) * (1 - rows[:, COLUMN.unserved, None])
        return np.concatenate([rows, outlooks], axis=1, dtype=np.float32)
