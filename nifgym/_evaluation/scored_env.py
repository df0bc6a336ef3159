"""The innermost wrapper of a benchmark episode, which keeps the score whatever stands around it."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from nifgym._envs.recipe import EnvRecipe
from nifgym._envs.single import NIFEnv
from nifgym._settings import ActionKind, action_sizes
from nifgym._support.errors import InputError


class Step(NamedTuple):
    reward: float
    info: dict[str, Any]
    decision_s: float
    snapshot: Any
    action: np.ndarray


class ScoredEnv(gymnasium.Wrapper):
    """Plays one given seed at a time, and records each period as the environment itself reports it."""

    env: NIFEnv

    def __init__(self, recipe: EnvRecipe, kind: ActionKind | None) -> None:
        super().__init__(recipe.make(action=kind) if kind else recipe.make())
        self._recipe, self.kind_known = recipe, kind is not None
        self.open_episode(0, lambda env: None)

    def open_episode(self, seed: int, snapshot: Callable[[NIFEnv], Any]) -> None:
        """Start a new record. `snapshot(env)` is stored with each step."""
        self._seed, self._snapshot = seed, snapshot
        self.steps: list[Step] = []
        self.was_reset = False

    @property
    def over(self) -> bool:
        return len(self.steps) == self.env.settings.periods

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        if self.steps and not self.over:
            raise self.cut_short()
        result = self.env.reset(seed=self._seed, options=options)
        self.was_reset, self._observed_at = True, time.perf_counter()
        return result

    def cut_short(self) -> InputError:
        return InputError(
            f"The episode was ended after {len(self.steps)} of {self.env.settings.periods} periods. "
            "Every policy must play them all: set `periods` instead."
        )

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        decision_s = time.perf_counter() - self._observed_at
        if not self.kind_known:
            self._recognise_kind(action)
        result = self.env.step(action)
        if not self.over:  # A vector wrapper may go on into the next episode.
            self.steps.append(
                Step(
                    float(result[1]), dict(result[4]), decision_s, self._snapshot(self.env), np.array(action)
                )
            )
        self._observed_at = time.perf_counter()
        return result

    def _recognise_kind(self, action: Any) -> None:
        """Switch to the kind that the first action's size shows. All kinds start from one observation."""
        self.kind_known = True
        settings = self.env.settings
        kinds = [kind for kind, size in action_sizes(settings).items() if np.shape(action) == (size,)]
        if kinds and settings.action not in kinds:
            self.env = self._recipe.make(action=only_kind(kinds))
            self.env.reset(seed=self._seed)


def only_kind(fitting: list[ActionKind]) -> ActionKind:
    """`adjust` has the size of `compact`, so a size alone never stands for it."""
    fitting = [kind for kind in fitting if kind != "adjust"] or fitting
    if len(fitting) > 1:
        raise InputError(f"Its actions fit the kinds {fitting} alike. Set `action` to choose.")
    return fitting[0]
