"""Each base station's share of the observation and of the action."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from nifgym._envs.action_check import checked_actions
from nifgym._envs.presentation import features_of, presented
from nifgym._settings import Settings
from nifgym._spaces import Observation, action_space, dict_space, feature_space, flattened, observation_space
from nifgym._support.errors import InputError
from nifgym.model.observation import cells_of


class Stations:
    """A station's view is the whole one cut down to its users' rows, and its action has the same layout.

    Where cells vary, any user may be its own. It then has all rows, and a mask says which count.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._size = settings, settings.action_size
        everyone = np.arange(settings.users)
        self.users = {
            f"bs_{cell}": everyone if settings.cells_vary else everyone[settings.user_cell == cell]
            for cell in range(settings.cells)
        }
        by_slot = everyone.repeat(settings.slots)
        blocks = {"full": [everyone, everyone, by_slot], "power": [by_slot]}
        self._user_of_entry = np.concatenate(blocks.get(settings.action, [everyone, everyone]))
        self._entries = {
            agent: np.flatnonzero(np.isin(self._user_of_entry, rows)) for agent, rows in self.users.items()
        }

    def observation_space(self, agent: str) -> spaces.Space:
        settings, rows = self._settings, len(self.users[agent])
        if not settings.cells_vary:
            return observation_space(settings, rows)
        if settings.observation == "users":
            row = feature_space(settings)
            return batch_space(
                spaces.Box(np.append(row.low, np.float32(0)), np.append(row.high, np.float32(1))), rows
            )
        entries = (
            observation_space(settings, rows)
            if settings.observation == "graph"
            else dict_space(settings, rows)
        )
        space = spaces.Dict({**entries, "mask": spaces.MultiBinary(rows)})
        return spaces.flatten_space(space) if settings.observation == "flat" else space

    def action_space(self, agent: str) -> spaces.Box:
        return action_space(self._settings, len(self._entries[agent]))

    def split_observation(self, observation: Observation) -> dict[str, Any]:
        """Each station's view, in the kind of the settings, of the whole `Dict` observation."""
        kind, cell = self._settings.observation, cells_of(observation, self._settings)
        if self._settings.user_trace is not None:  # An absent user is no station's.
            cell = np.where((observation["reachable"] > 0) | (observation["rate_required"] > 0), cell, -1)
        if kind == "users":
            observation = {"features": features_of(observation, self._settings)}
        elif kind == "graph":
            observation = presented(observation, self._settings)
        views = {}
        for index, (agent, rows) in enumerate(self.users.items()):
            view = {name: values[rows] for name, values in observation.items()}
            views[agent] = _masked(view, cell == index) if self._settings.cells_vary else view
        if kind == "users":
            return {agent: np.column_stack(list(view.values())) for agent, view in views.items()}
        return {agent: flattened(view) for agent, view in views.items()} if kind == "flat" else views

    def split_action(self, action: np.ndarray) -> dict[str, np.ndarray]:
        whole = checked_actions(action, (self._size,), self._settings.action)[0]
        return {agent: whole[entries] for agent, entries in self._entries.items()}

    def join_actions(self, actions: Mapping[str, Any], cell: np.ndarray) -> np.ndarray:
        """Each user's entries come from the station of its `cell` (M,)."""
        self.check_agents("actions", actions)
        whole, cell_of_entry = np.empty(self._size, np.float32), cell[self._user_of_entry]
        for index, (agent, entries) in enumerate(self._entries.items()):
            try:
                action = checked_actions(actions[agent], entries.shape, self._settings.action)[0]
            except InputError as error:
                raise InputError(f"{agent}: {error}") from None
            is_own = cell_of_entry[entries] == index
            whole[entries[is_own]] = action[is_own]
        return whole

    def check_agents(self, what: str, by_agent: Any) -> None:
        if not isinstance(by_agent, Mapping):
            raise InputError(f"{what} must be a dict by agent, not {type(by_agent).__name__}.")
        if missing := [agent for agent in self.users if agent not in by_agent]:
            raise InputError(f"{what} has no entry for {', '.join(missing)}.")
        if unknown := [agent for agent in by_agent if agent not in self.users]:
            raise InputError(f"{what} has an entry for {unknown[0]!r}, which is not an agent.")


def _masked(view: Observation, is_own: np.ndarray) -> Observation:
    """Other cells' rows become 0. `cell` stays whole, since it says whose the graph's columns are."""
    for name in view.keys() - {"cell"}:
        view[name][~is_own] = 0
    return dict(sorted((view | {"mask": is_own.astype(np.int8)}).items()))
