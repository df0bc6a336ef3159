"""Taking turns."""

from typing import Any, NamedTuple

import numpy as np

from nifgym import InputError, Observation, StatefulPolicy


class Turns(NamedTuple):
    next_turn: np.ndarray  # (K,): counted among each cell's waiting users


class RoundRobinPolicy(StatefulPolicy):
    """Each cell serves the users that require a rate in turn, at P_max, with no regard to the graph."""

    action_kind = "power"
    plays_batches = thread_safe = True

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        if self.settings.action != "power":
            raise InputError(
                f"Round robin ignores the graph, so it needs action='power', not {self.settings.action!r}."
            )

    def initial_memory(self) -> Turns:
        """Each cell starts with its first user."""
        return Turns(np.zeros(self.settings.cells))

    def decide(self, observations: Observation, memory: Turns) -> tuple[np.ndarray, Turns]:
        """The actions, and whose turn comes after them."""
        settings, next_turn = self.settings, memory.next_turn
        waiting, served = observations["rate_required"] > 0, []
        for cell, chains in enumerate(settings.rf_chains):
            own = waiting[:, settings.user_cell == cell]
            count = np.maximum(own.sum(axis=1), 1)
            turns_away = (own.cumsum(axis=1) - 1 - next_turn[:, [cell]])[..., None]
            turns_away = (turns_away - chains * np.arange(settings.slots)) % count[:, None, None]
            served.append(own[..., None] & (turns_away < chains))
            next_turn[:, cell] = (next_turn[:, cell] + chains * settings.slots) % count
        actions = np.where(np.concatenate(served, axis=1), 1, -1).reshape(len(waiting), -1)
        return actions.astype(np.float32), Turns(next_turn)
