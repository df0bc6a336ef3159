"""One RF chain's user a step, as a plain Gymnasium environment."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from nifgym._simulation import trials
from nifgym._support.errors import InputError
from nifgym.model.encoding import power_action, schedule_action
from nifgym.wrappers._draft import BOUNDS, SHOWN, Draft
from nifgym.wrappers._stepwise import Stepwise


class SlotBySlot(Stepwise):
    """Each RF chain of each slot in turn takes a user of its cell, or none. There is no base policy.

    Any schedule that keeps to the graph can be picked. Each user then gets the paper's power.

    **Observation**: ten numbers for each of eight candidates, and four on the turn, on a network of any
    size. They hold only what the stations know, and show who had this slot in the last period. Those
    who still hold it come first. Otherwise the order is that of what the slot saves each, by the reports.

    **Action**: 0 to 7 take that candidate, and 8 takes none of those shown. A cell with more candidates then
    shows the next eight. `action_masks()` and `info["action_mask"]` say which actions there are. A forbidden
    one counts as 8.

    **Reward**: what the pick saves on the true gains, if the slots still to come stay as in the last period.
    That schedule's own cost is spread over the period. So a period's rewards add up to the environment's.

    The last pick plays the period, and its `info` is the environment's.

    Example:
        >>> import gymnasium, nifgym
        >>> env = SlotBySlot(gymnasium.make("NIFmmWave-v0"))
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(info["action_mask"].argmax())
    """

    _paid: float  # The period's rewards so far.
    _holders_first = True

    def __init__(self, env: gymnasium.Env) -> None:
        super().__init__(env)
        if self._settings.action not in ("full", "power"):
            raise InputError(
                f"SlotBySlot states whole schedules, which action={self._settings.action!r} cannot. Use "
                "action='full' or 'power'."
            )
        self.observation_space = spaces.Box(BOUNDS[0], BOUNDS[1])
        self._offer(SHOWN + 1, wrapper="SlotBySlot", holders_first=True)

    @classmethod
    def _as_trained(cls, env: gymnasium.Env, meaning: dict[str, Any]) -> "SlotBySlot":
        wrapper = cls(env)
        if (
            "holders_first" not in meaning
        ):  # Such a model saw the candidates in the order of their worth alone.
            wrapper._holders_first = False
            wrapper._offer(SHOWN + 1, wrapper="SlotBySlot")
        return wrapper

    def action_masks(self) -> np.ndarray:
        """True for each action that is allowed now, as sb3-contrib's MaskablePPO asks for it."""
        if not hasattr(self, "_draft"):
            raise gymnasium.error.ResetNeeded("There is no network yet: call reset() first.")
        mask = np.arange(SHOWN + 1) < len(self._draft.candidates)
        mask[SHOWN] = True
        return mask

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Draw a new network, and return the first chain's candidates."""
        self.env.reset(seed=seed, options=options)
        self._is_running = True
        self._open_period()
        return self._draft.observation(), self._mask_info()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Fill this chain, and return the next one's candidates."""
        place, draft = self._checked(action), self._draft
        if not draft.is_complete and draft.pick(place):
            self._cost = self._cost_of_draft()
        if not draft.is_complete:
            earned = self._first_cost * (1 - draft.progress) - self._cost
            reward, self._paid = earned - self._paid, earned
            return draft.observation(), reward, False, False, self._mask_info()
        _, whole, terminated, truncated, info = self.env.step(self._action())
        reward, self._is_running = float(whole) - self._paid, not (terminated or truncated)
        self._open_period()
        return self._draft.observation(), reward, terminated, truncated, info | self._mask_info()

    def _open_period(self) -> None:
        self._draft = Draft(self._inner.dict_observation, self._settings, self._holders_first)
        self._first_cost = self._cost = self._cost_of_draft()
        self._paid = 0.0

    def _cost_of_draft(self) -> float:
        schedule, settings = self._draft.schedule, self._settings
        if self._plays_whole_trials:
            return trials.whole_cost(self._inner._simulator, self._action())
        if settings.action == "power":  # Its scale has a floor.
            (power_w,) = trials.decoded(self._inner._simulator, self._action()[None])[1]
            return trials.mean_cost(self._inner._simulator, schedule, power_w)
        level_w = np.minimum(self._draft.level_w * 10 ** (settings.margin_db / 10), settings.max_power_w)
        return trials.mean_cost(self._inner._simulator, schedule, level_w[:, None] * schedule)

    def _action(self) -> np.ndarray:
        if self._settings.action == "full":
            return schedule_action(self._settings, self._draft.schedule)
        return power_action(self._settings, self._draft.level_w, self._draft.schedule)

    def _mask_info(self) -> dict[str, np.ndarray]:
        return {"action_mask": self.action_masks().astype(np.int8)}  # As `Discrete.sample` takes it.
