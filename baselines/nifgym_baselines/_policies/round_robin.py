"""Taking turns."""

from typing import Any, NamedTuple

import numpy as np

from nifgym import Observation, StatefulPolicy, cells_of, model
from nifgym_baselines._policies.planner import require_powers


class Turns(NamedTuple):
    next_turn: np.ndarray  # (K,): counted among each cell's waiting users


class RoundRobinPolicy(StatefulPolicy):
    r"""Each cell serves the users that require a rate in turn, at P_max, with no regard to the graph.

    This is the textbook rule. With U such users and R RF chains, slot n serves the user in place i if

    .. math:: (i - t - R n) \bmod U < R.

    t, (B, K), is where each cell's last period ended. The powers are (B, M, N).
    """

    action_kind = "power"
    plays_batches = thread_safe = True

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        require_powers(self.settings, "Round robin ignores the graph, so it")

    def initial_memory(self) -> Turns:
        """Each cell starts with its first user."""
        return Turns(np.zeros(self.settings.cells))

    def decide(self, observations: Observation, memory: Turns) -> tuple[np.ndarray, Turns]:
        """The actions, and whose turn comes after them."""
        settings, cell = self.settings, cells_of(observations, self.settings)
        waiting, chains = model.servable_efficiency(observations) > 0, np.array(settings.rf_chains)
        in_line = waiting[..., None] & (cell[..., None] == np.arange(settings.cells))  # (B, M, K)
        count = np.maximum(in_line.sum(axis=1), 1)
        place = np.take_along_axis(in_line.cumsum(axis=1) - 1, cell[..., None], axis=2)
        next_turn, own_count = (
            np.take_along_axis(values, cell, axis=1)[..., None] for values in (memory.next_turn, count)
        )
        own_chains = chains[cell][..., None]
        turns_away = (place - next_turn - own_chains * np.arange(settings.slots)) % own_count
        actions = settings.action_layout.join(
            power=np.where(waiting[..., None] & (turns_away < own_chains), 1, -1)
        )
        return actions, Turns((memory.next_turn + chains * settings.slots) % count)
