"""A model that acts for one user or cell at a time, as a policy for a whole network."""

import warnings
from typing import Any

import numpy as np

from nifgym._policies.base import Policy, PolicyFactory
from nifgym._policies.fitting import fitted_adapter
from nifgym._policies.memory import RecurrentPolicy
from nifgym._policies.naming import Form
from nifgym._policies.stable_baselines import trained_seeds
from nifgym._spaces import Observation
from nifgym._support.errors import InputError, InputWarning
from nifgym._support.references import label_of
from nifgym.wrappers._base_policy import BasePolicy
from nifgym.wrappers._correction import Correction


class PerUserPolicy(PolicyFactory):
    """Call it with an environment of any size to get a `Policy`. The benchmark does so itself."""

    def __init__(self, model: Any, correction: Correction) -> None:
        ready = Form.of(model).subject
        self._model, self._correction = model, correction.as_trained(ready)
        self._trained_seeds = trained_seeds(ready)
        self.action_kind = self._correction.action
        self.__name__ = f"{label_of(correction.base)}+{label_of(model)}"

    def __call__(self, env: Any) -> Policy:
        form = Form.of(self._model)
        if form.wraps:
            raise InputError(
                "Only the benchmark can play a Wrapped model. In a loop, wrap PerUser(env) yourself."
            )
        return _CorrectedPolicy(env, form.acting(form.subject), self._correction, label_of(self._model))


class _CorrectedPolicy(RecurrentPolicy):
    def __init__(self, env: Any, model: Any, correction: Correction, label: str) -> None:
        super().__init__(env)
        if self.settings.action != correction.action:
            warnings.warn(
                f"The model corrects actions of the kind {correction.action!r}. Under "
                f"action={self.settings.action!r}, its rows and margins can differ from training's.",
                InputWarning,
                stacklevel=3,
            )
        correction.check_fits(self.settings)
        self._correction, self._base = correction, BasePolicy(correction.base, env)
        if correction.priority_range_db:
            self._base.check_takes_priority()
        self._model = fitted_adapter(
            model, label, correction.row_space(self.settings), correction.action_space()
        )
        self._inner_how = self._model.how.for_each(correction.owner)
        self.privileged, self.tuning = self._base.privileged, correction.tuning(self._base.tuning)

    def seed(self, seed: int) -> None:
        super().seed(seed)
        self._base.seed(seed)
        self._model.seed(seed)

    def _go_on(
        self, observations: Observation, memory: Any, starts: np.ndarray, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        last_base_state, model_state = memory or (None, None)
        base_actions, base_state = self._base.decide(observations, last_base_state, starts)
        rows = self._correction.row_observations(observations, base_actions, self.settings)
        row_actions, model_state = self._model.decide(
            rows, model_state, starts.repeat(self._correction.rows_of(self.settings)), deterministic
        )
        entries = self._correction.entries(row_actions, len(rows))
        if (priority := self._correction.priorities(entries, self.settings)) is not None:
            base_actions, base_state = self._base.decide(observations, last_base_state, starts, priority)
        actions = self._correction.corrected(observations, base_actions, entries, self.settings)
        return actions.clip(-1, 1).astype(np.float32), (base_state, model_state)
