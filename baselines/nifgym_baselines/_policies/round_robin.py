"""Taking turns."""

from typing import Any

import numpy as np

from nifgym import InputError, Observation, Policy
from nifgym_baselines._policies.memory import Memory


class RoundRobinPolicy(Policy):
    """Each cell serves the users that require a rate in turn, at P_max, with no regard to the graph."""

    action_kind = "power"
    plays_batches = True

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        if self.settings.action != "power":
            raise InputError(
                f"Round robin ignores the graph, so it needs action='power', not {self.settings.action!r}."
            )
        self._next_turn = Memory(np.zeros(self.settings.cells))

    def seed(self, seed: int) -> None:
        self._next_turn.forget()

    def act(self, observations: Observation) -> np.ndarray:
        settings, next_turn = self.settings, self._next_turn.recall(observations)
        waiting, served = observations["rate_required"] > 0, []
        for cell, chains in enumerate(settings.rf_chains):
            own = waiting[:, settings.user_cell == cell]
            count = np.maximum(own.sum(axis=1), 1)
            turns_away = (own.cumsum(axis=1) - 1 - next_turn[:, [cell]])[..., None]
            turns_away = (turns_away - chains * np.arange(settings.slots)) % count[:, None, None]
            served.append(own[..., None] & (turns_away < chains))
            next_turn[:, cell] = (next_turn[:, cell] + chains * settings.slots) % count
        return np.where(np.concatenate(served, axis=1), 1, -1).reshape(len(waiting), -1).astype(np.float32)
