"""A model that acts for one user at a time, as a policy for a whole network."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nifgym._policies.base import Policy, PolicyFactory
from nifgym._policies.fitting import fitted_adapter
from nifgym._policies.naming import resolve
from nifgym._spaces import Observation
from nifgym._support.references import label_of
from nifgym.wrappers._base_policy import BasePolicy
from nifgym.wrappers._correction import Correction, row_observations, row_space


class PerUserPolicy(PolicyFactory):
    """Call it with an environment of any size to get a `Policy`. The benchmark does so itself."""

    def __init__(self, model: Any, correction: Correction) -> None:
        self._model, self._correction = model, correction
        self.action_kind = correction.action
        self.__name__ = f"{label_of(correction.base)}+{label_of(model)}"

    def __call__(self, env: Any) -> Policy:
        return _CorrectedPolicy(env, resolve(self._model)[0], self._correction)


class _CorrectedPolicy(Policy):
    def __init__(self, env: Any, model: Any, correction: Correction) -> None:
        super().__init__(env)
        correction.check_same_as_trained(model)
        self._correction, self._base = correction, BasePolicy(correction.base, env)
        self._model = fitted_adapter(
            model, label_of(model), row_space(self.settings), correction.action_space()
        )
        self.privileged = self._base.privileged

    def seed(self, seed: int) -> None:
        self._base.seed(seed)
        self._model.seed(seed)

    def act(self, observations: Observation) -> np.ndarray:
        return self.predict(observations)[0]

    def predict(
        self,
        observation: Mapping[str, np.ndarray] | np.ndarray,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        batch, is_single = self._as_batch(observation)
        starts = np.broadcast_to(
            state is None or (episode_start is not None and episode_start), len(batch["power"])
        )
        base_state, model_state = state or (None, None)
        base_actions, base_state = self._base.decide(batch, base_state, starts)
        rows = row_observations(batch, base_actions, self.settings)
        row_actions, model_state = self._model.decide(
            rows, model_state, starts.repeat(self.settings.users), deterministic
        )
        actions = (
            self._correction.apply(base_actions, row_actions, self.settings).clip(-1, 1).astype(np.float32)
        )
        return actions[0] if is_single else actions, (base_state, model_state)
