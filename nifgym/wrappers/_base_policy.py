"""The policy that a per-user learner corrects."""

from typing import Any

import numpy as np

from nifgym._envs.action_check import checked_actions
from nifgym._policies.base import Policy, settings_of, tuning_of
from nifgym._policies.fitting import fitted_adapter
from nifgym._policies.naming import resolve
from nifgym._policies.wrapped import Wrapped
from nifgym._spaces import Observation, action_space, dict_space
from nifgym._support.errors import InputError
from nifgym._support.references import label_of


class BasePolicy:
    """A policy of any form but `Wrapped`, acting on batches of `Dict` observations from `env`."""

    def __init__(self, base: Any, env: Any) -> None:
        subject, options = resolve(base)
        if isinstance(subject, Wrapped):
            raise InputError("base cannot be a Wrapped policy: its wrappers would need an environment each.")
        self._policy = subject if options is None else subject(env, **options)
        self._settings = settings_of(env)
        spaces = dict_space(self._settings), action_space(self._settings)
        self._adapter = fitted_adapter(self._policy, f"The base {label_of(base)}", *spaces)
        self.privileged = bool(getattr(self._policy, "privileged", False))
        self.tuning = tuning_of(self._policy)
        if self.privileged and options is None:
            raise InputError(
                f"The base {label_of(base)} reads the environment it was made for. Pass its name."
            )

    def check_takes_priority(self) -> None:
        if not (isinstance(self._policy, Policy) and self._policy.takes_priority):
            raise InputError(
                "priority_range_db needs a base that serves users by their weights, such as 'pf', 'edf', "
                "'m-lwdf', 'max-rate' or 'max-weight', or a Policy of your own with takes_priority."
            )

    def seed(self, seed: int) -> None:
        self._adapter.seed(seed)

    def decide(
        self, observations: Observation, state: Any, starts: np.ndarray, priority: np.ndarray | None = None
    ) -> tuple[np.ndarray, Any]:
        """Return actions (B, size) and the next state. `starts` (B,) marks the first periods."""
        if priority is not None:
            observations = observations | {"priority": priority}
        if isinstance(self._policy, Policy):
            actions, state = self._adapter.decide(observations, state, starts)
        else:
            decisions = [
                self._adapter.decide(
                    {name: values[row] for name, values in observations.items()},
                    None if start else state[row],
                    start,
                )
                for row, start in enumerate(starts)
            ]
            actions, state = zip(*decisions, strict=True)
        try:
            return checked_actions(
                actions, (len(starts), self._settings.action_size), self._settings.action
            ), state
        except InputError as error:
            raise InputError(f"The base policy: {error} Set `action` to the kind that it gives.") from None
