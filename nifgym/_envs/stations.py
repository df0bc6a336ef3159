"""Each base station's share of the observation and of the action."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from nifgym._envs.action_check import checked_actions
from nifgym._envs.presentation import features_of, presented
from nifgym._settings import Settings
from nifgym._spaces import Observation, action_space, observation_space
from nifgym._support.errors import InputError


class Stations:
    """A station's view is the whole one cut down to its users' rows, and its action has the same layout."""

    def __init__(self, settings: Settings) -> None:
        self._settings, users = settings, settings.users
        ends = np.cumsum(settings.users_per_cell).tolist()
        self.users = {
            f"bs_{cell}": slice(end - count, end)
            for cell, (end, count) in enumerate(zip(ends, settings.users_per_cell, strict=True))
        }
        self._size = settings.action_size
        per_user, per_slot = np.arange(users), np.arange(users * settings.slots).reshape(users, -1)
        blocks: dict[str, list[np.ndarray]] = {"compact": [per_user, users + per_user], "power": [per_slot]}
        blocks["full"] = [*blocks["compact"], 2 * users + per_slot]
        blocks["adjust"] = blocks["compact"]
        self._entries = {
            agent: np.concatenate([block[own].ravel() for block in blocks[settings.action]])
            for agent, own in self.users.items()
        }

    def observation_space(self, agent: str) -> spaces.Space:
        own = self.users[agent]
        return observation_space(self._settings, rows=own.stop - own.start)

    def action_space(self, agent: str) -> spaces.Box:
        return action_space(self._settings, len(self._entries[agent]))

    def split_observation(self, observation: Observation) -> dict[str, Any]:
        """Each station's view, in the kind of the settings, of the whole `Dict` observation."""
        if self._settings.observation == "users":
            features = features_of(observation, self._settings)
            return {agent: features[own].copy() for agent, own in self.users.items()}
        return {
            agent: presented(
                {name: values[own].copy() for name, values in observation.items()}, self._settings
            )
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
