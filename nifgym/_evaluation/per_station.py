"""Per-station policies as one policy of the single-agent environment."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from nifgym._errors import InputError
from nifgym._policy import Policy
from nifgym._settings import ActionKind
from nifgym._spaces import Observation
from nifgym._stations import Stations


class PerStation:
    """Marks a policy for the benchmark as one that each station runs on its own observation.

    `policy` is shared, or a dict by agent (`"bs_0"`, ...). Each is `function(observation)`,
    `function(observation, agent)` or an object with `predict`, and returns the station's action.
    `action_kind` is the kind of those actions; by default, the one in the settings.
    """

    def __init__(self, policy: Any, action_kind: ActionKind | None = None) -> None:
        self.policy, self.action_kind = policy, action_kind

    def __call__(self, env: Any) -> Policy:
        """The policy for the single-agent `env` that joins the stations' actions."""
        return _JointPolicy(env, self.policy)


class _JointPolicy(Policy):
    def __init__(self, env: Any, policy: Any) -> None:
        super().__init__(env)
        self._stations = Stations(self.settings)
        by_agent = policy if isinstance(policy, Mapping) else dict.fromkeys(self._stations.users, policy)
        self._stations.check_agents("The per-station policy", by_agent)
        self._deciders = {agent: _decider(own, agent) for agent, own in by_agent.items()}

    def act(self, observations: Observation) -> np.ndarray:
        joint = []
        for row in range(len(observations["power"])):
            views = self._stations.split_observation(
                {name: values[row] for name, values in observations.items()}
            )
            joint.append(
                self._stations.join_actions({agent: self._deciders[agent](views[agent]) for agent in views})
            )
        return np.array(joint)


def _decider(policy: Any, agent: str) -> Callable[[Observation], Any]:
    if hasattr(policy, "predict"):
        options = (
            {"deterministic": True} if "deterministic" in inspect.signature(policy.predict).parameters else {}
        )

        def decide(observation: Observation) -> Any:
            result = policy.predict(observation, **options)
            return result[0] if isinstance(result, tuple) else result

        return decide
    if not callable(policy):
        raise InputError(f"The policy of {agent}, {policy!r}, is not callable and has no `predict`.")
    required = [
        entry for entry in inspect.signature(policy).parameters.values() if entry.default is entry.empty
    ]
    return (lambda observation: policy(observation, agent)) if len(required) == 2 else policy
