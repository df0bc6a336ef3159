"""Each base station's share of the observation and of the action."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from nifgym._errors import InputError
from nifgym._policy import Policy
from nifgym._settings import ActionKind, Settings
from nifgym._spaces import Observation, action_sizes, checked_actions, observation_space


class Stations:
    """A station's view is the whole one cut down to its users' rows, and its action has the same layout."""

    def __init__(self, settings: Settings) -> None:
        self._settings, users = settings, settings.users
        ends = np.cumsum(settings.users_per_cell).tolist()
        self.users = {
            f"bs_{cell}": slice(end - count, end)
            for cell, (end, count) in enumerate(zip(ends, settings.users_per_cell, strict=True))
        }
        self._size = action_sizes(settings)[settings.action]
        per_user, per_slot = np.arange(users), np.arange(users * settings.slots).reshape(users, -1)
        blocks: dict[str, list[np.ndarray]] = {"compact": [per_user, users + per_user], "power": [per_slot]}
        blocks["full"] = [*blocks["compact"], 2 * users + per_slot]
        self._entries = {
            agent: np.concatenate([block[own].ravel() for block in blocks[settings.action]])
            for agent, own in self.users.items()
        }

    def observation_space(self, agent: str) -> spaces.Dict:
        own = self.users[agent]
        return observation_space(self._settings, rows=own.stop - own.start)

    def action_space(self, agent: str) -> spaces.Box:
        return spaces.Box(-1.0, 1.0, self._entries[agent].shape, np.float32)

    def split_observation(self, observation: Observation) -> dict[str, Observation]:
        return {
            agent: {name: values[own].copy() for name, values in observation.items()}
            for agent, own in self.users.items()
        }

    def split_action(self, action: np.ndarray) -> dict[str, np.ndarray]:
        whole = checked_actions(action, (self._size,), self._settings.action)[0]
        return {agent: whole[entries] for agent, entries in self._entries.items()}

    def join_actions(self, actions: Mapping[str, Any]) -> np.ndarray:
        self.check_agents("actions", actions)
        whole = np.empty(self._size, np.float32)
        for agent, entries in self._entries.items():
            try:
                whole[entries] = checked_actions(actions[agent], entries.shape, self._settings.action)[0]
            except InputError as error:
                raise InputError(f"{agent}: {error}") from None
        return whole

    def check_agents(self, what: str, by_agent: Any) -> None:
        if not isinstance(by_agent, Mapping):
            raise InputError(f"{what} must be a dict by agent, not {type(by_agent).__name__}.")
        if missing := [agent for agent in self.users if agent not in by_agent]:
            raise InputError(f"{what} has no entry for {', '.join(missing)}.")
        if unknown := [agent for agent in by_agent if agent not in self.users]:
            raise InputError(f"{what} has an entry for {unknown[0]!r}, which is not an agent.")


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
