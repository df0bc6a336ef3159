"""What the wrappers with one small choice a step share."""

import functools
from typing import Any

import gymnasium
from gymnasium import spaces

from nifgym._envs.single import NIFEnv
from nifgym._policies.base import Tuning
from nifgym._policies.space_check import declared_space
from nifgym._policies.stable_baselines import unknown_wrappers
from nifgym._spaces import action_space, observation_space
from nifgym._support.copying import OwnsArrays
from nifgym._support.errors import InputError
from nifgym._support.files import RecordFormat

_FORMAT = RecordFormat("nifgym-choices", 1)
_ASIDES = ("format", "format_version", "base_label", "beneath")


class Choices(spaces.Discrete):
    """An action space that says what its choices mean, since a library that saves a model saves it too.

    Two with other meanings are unequal. So a model cannot train on under one, and be played under the other.
    """

    def __init__(self, n: int, meaning: dict[str, Any] | None = None, **keywords: Any) -> None:
        super().__init__(n, **keywords)
        self.meaning = _FORMAT.marked(meaning or {})

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) and (not isinstance(other, Choices) or other._gist == self._gist)

    @property
    def _gist(self) -> dict[str, Any]:
        return {name: value for name, value in self.meaning.items() if name not in _ASIDES}

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in self._gist.items())
        return f"Discrete({self.n}) with {', '.join(shown)}"

    @staticmethod
    def meaning_for(model: Any) -> dict[str, Any] | None:
        space = declared_space(model, "action_space")
        if not isinstance(space, Choices):
            return None
        _FORMAT.check(space.meaning, "The model")
        return space.meaning


class Stepwise(OwnsArrays, gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """Takes a period's action in many small steps, and then plays it on the environment inside."""

    _privileged = False
    _tuning: Tuning | None = None

    def __init__(self, env: gymnasium.Env, **arguments: Any) -> None:
        name = type(self).__name__
        if not (isinstance(env, gymnasium.Env) and isinstance(env.unwrapped, NIFEnv)):
            raise InputError(f"{name} takes one nifgym environment, as gymnasium.make gives it, not {env!r}.")
        own = env.unwrapped.settings
        if (env.observation_space, env.action_space) != (observation_space(own), action_space(own)):
            raise InputError(f"{name} needs the environment's own spaces. Put other wrappers around it.")
        gymnasium.utils.RecordConstructorArgs.__init__(self, _disable_deepcopy=True, **arguments)
        gymnasium.Wrapper.__init__(self, env)
        self._inner, self._settings, self._is_running = env.unwrapped, own, False
        # The quick trials know only Shannon's or NR's rates, and the terms for power and shortfall.
        self._plays_whole_trials = bool(own._parts_beyond or own.sleep or own.steering)

    @functools.cached_property
    def spec(self) -> Any:  # type: ignore[override]
        """An episode's length counts periods and not choices. So it stays only where it is a limit."""
        if (spec := super().spec) is not None and spec.max_episode_steps == self._settings.periods:
            spec.max_episode_steps = None
        return spec

    def _checked(self, action: Any) -> int:
        if not self._is_running:
            raise gymnasium.error.ResetNeeded("No episode is running: call reset() first.")
        try:
            choice = action.item() if hasattr(action, "item") else action
            if choice in self._choices:
                return int(choice)
        except (ValueError, RuntimeError):
            pass
        raise InputError(
            f"The action must be a whole number from 0 to {len(self._choices) - 1}, not {action!r}."
        )

    def _offer(self, count: int, **meaning: Any) -> None:
        self._choices = range(count)
        self.action_space = Choices(
            count, {**meaning, "action": self._settings.action, "beneath": unknown_wrappers(self.env)}
        )
