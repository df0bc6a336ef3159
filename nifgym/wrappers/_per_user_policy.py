"""A model that acts for one user at a time, as a policy for a whole network."""

import warnings
from typing import Any

import numpy as np

from nifgym._policies.base import Policy, PolicyFactory, Tuning
from nifgym._policies.fitting import fitted_adapter
from nifgym._policies.memory import RecurrentPolicy
from nifgym._policies.naming import resolve
from nifgym._policies.stable_baselines import trained_seeds
from nifgym._spaces import Observation
from nifgym._support.errors import InputWarning
from nifgym._support.references import label_of
from nifgym.wrappers._base_policy import BasePolicy
from nifgym.wrappers._correction import Correction, row_observations, row_space


class PerUserPolicy(PolicyFactory):
    """Call it with an environment of any size to get a `Policy`. The benchmark does so itself."""

    def __init__(self, model: Any, correction: Correction) -> None:
        ready = resolve(model)[0]
        self._model, self._correction = model, correction.as_trained(ready)
        self.trained_seeds = trained_seeds(ready)
        self.action_kind = self._correction.action
        self.__name__ = f"{label_of(correction.base)}+{label_of(model)}"

    def __call__(self, env: Any) -> Policy:
        return _CorrectedPolicy(env, resolve(self._model)[0], self._correction)


class _CorrectedPolicy(RecurrentPolicy):
    def __init__(self, env: Any, model: Any, correction: Correction) -> None:
        super().__init__(env)
        if self.settings.action != correction.action:
            warnings.warn(
                f"The model corrects actions of the kind {correction.action!r}. Under "
                f"action={self.settings.action!r}, its rows and margins can differ from training's.",
                InputWarning,
                stacklevel=3,
            )
        self._correction, self._base = correction, BasePolicy(correction.base, env)
        self._model = fitted_adapter(
            model, label_of(model), row_space(self.settings), correction.action_space()
        )
        self.privileged = self._base.privileged
        of_base = self._base.tuning or Tuning({})
        played = {
            "base": label_of(correction.base),
            **of_base.constants,
            "margin_range_db": correction.margin_range_db,
        }
        self.tuning = Tuning(played)

    def seed(self, seed: int) -> None:
        super().seed(seed)
        self._base.seed(seed)
        self._model.seed(seed)

    def _go_on(
        self, observations: Observation, memory: Any, starts: np.ndarray, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        base_state, model_state = memory or (None, None)
        base_actions, base_state = self._base.decide(observations, base_state, starts)
        rows = row_observations(observations, base_actions, self.settings)
        row_actions, model_state = self._model.decide(
            rows, model_state, starts.repeat(self.settings.users), deterministic
        )
        entries = self._correction.entries(row_actions, len(rows))
        actions = self._correction.apply(base_actions, entries, self.settings)
        return actions.clip(-1, 1).astype(np.float32), (base_state, model_state)
