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

    Where cells vary, any user may be its own. It then has all rows, and a mask says which count. With
    `padded`, a mask also evens out fixed cells, and an action has a row for each user. A station also has its
    cell's own entries, which under `padded` are one more row.
    """

    def __init__(self, settings: Settings, padded: bool = False) -> None:
        self._settings, self._size = settings, settings.action_size
        self._is_masked, everyone = padded or settings.cells_vary, np.arange(settings.users)
        self.users = {
            f"bs_{cell}": everyone if settings.cells_vary else everyone[settings.user_cell == cell]
            for cell in range(settings.cells)
        }
        most = max(map(len, self.users.values()))
        # Padding repeats a station's users, and is told from them by its place.
        self._rows = {agent: np.resize(own, most) if padded else own for agent, own in self.users.items()}
        layout = settings.action_layout
        self._by_user = layout._entries_of("users", settings.users)
        self._by_cell = layout._entries_of("cells", settings.cells)
        self._entries = {
            agent: self._station_entries(own, cell, most * padded)
            for cell, (agent, own) in enumerate(self.users.items())
        }
        self._of_cells = {name for name, entry in settings._entries.items() if entry.owner == "cells"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Everything follows from the settings, so a pickle of any release is built anew."""
        Stations.__init__(self, state["_settings"], padded=state["_entries"]["bs_0"].ndim == 2)

    def _station_entries(self, users: np.ndarray, cell: int, padded_rows: int) -> np.ndarray:
        """Where each entry of a station's action lies in the whole one. Padding is -1."""
        of_users, of_cell = self._by_user[users], self._by_cell[cell]
        if not padded_rows:
            return np.sort(np.append(of_users, of_cell))
        table = np.full((padded_rows + bool(len(of_cell)), max(of_users.shape[1], len(of_cell))), -1)
        table[: len(users), : of_users.shape[1]], table[-1, : len(of_cell)] = of_users, of_cell
        return table

    def observation_space(self, agent: str) -> spaces.Space:
        settings, rows = self._settings, len(self._rows[agent])
        if not self._is_masked:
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
        return action_space(self._settings, self._entries[agent].shape)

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
        for index, (agent, rows) in enumerate(self._rows.items()):
            view = {
                name: values[[index] if name in self._of_cells else rows]
                for name, values in observation.items()
            }
            is_own = (cell[rows] == index) & (np.arange(len(rows)) < len(self.users[agent]))
            views[agent] = _masked(view, is_own, self._of_cells) if self._is_masked else view
        if kind == "users":
            return {agent: np.column_stack(list(view.values())) for agent, view in views.items()}
        return {agent: flattened(view) for agent, view in views.items()} if kind == "flat" else views

    def split_action(self, action: np.ndarray) -> dict[str, np.ndarray]:
        whole = checked_actions(action, (self._size,), self._settings.action)[0]
        return {
            agent: np.where(entries < 0, np.float32(0), whole[entries])
            for agent, entries in self._entries.items()
        }

    def join_actions(self, actions: Mapping[str, Any], cell: np.ndarray) -> np.ndarray:
        """Each user's entries come from the station of its `cell` (M,)."""
        self.check_agents("actions", actions)
        whole, cell_of_entry = np.empty(self._size, np.float32), np.empty(self._size, int)
        cell_of_entry[self._by_user] = cell[:, None]
        cell_of_entry[self._by_cell] = np.arange(self._settings.cells)[:, None]
        for index, (agent, entries) in enumerate(self._entries.items()):
            try:
                action = checked_actions(actions[agent], entries.shape, self._settings.action)
            except InputError as error:
                raise InputError(f"{agent}: {error}") from None
            is_own = (entries >= 0) & (cell_of_entry[entries] == index)
            whole[entries[is_own]] = action.reshape(entries.shape)[is_own]
        return whole

    def check_agents(self, what: str, by_agent: Any) -> None:
        if not isinstance(by_agent, Mapping):
            raise InputError(f"{what} must be a dict by agent, not {type(by_agent).__name__}.")
        if missing := [agent for agent in self.users if agent not in by_agent]:
            raise InputError(f"{what} has no entry for {', '.join(missing)}.")
        if unknown := [agent for agent in by_agent if agent not in self.users]:
            raise InputError(f"{what} has an entry for {unknown[0]!r}, which is not an agent.")


def _masked(view: Observation, is_own: np.ndarray, of_cells: set[str]) -> Observation:
    """Other cells' rows become 0. `cell` stays whole, since it says whose the graph's columns are."""
    for name in view.keys() - {"cell", *of_cells}:
        view[name][~is_own] = 0
    return dict(sorted((view | {"mask": is_own.astype(np.int8)}).items()))
