"""A yardstick, with knowledge that no base station has."""

import dataclasses
from typing import Any

import numpy as np

from nifgym import InputError, Network, Observation, Settings, StatefulPolicy, power_action
from nifgym_baselines._kernels.annealing import anneal
from nifgym_baselines._kernels.topology import CellLayout
from nifgym_baselines._plan_cache import PlanCache
from nifgym_baselines._policies.closed_loop import ClosedLoopPolicy
from nifgym_baselines._policies.known_gains import as_shannon, best_for_the_link, task_of, trimmed
from nifgym_baselines._policies.nif import NIFPolicy
from nifgym_baselines._policies.planner import CSI, require_powers
from nifgym_baselines._policies.rate_range import within_rate_range

_HEAT = 0.1  # Chosen on validation seeds.


class OraclePolicy(StatefulPolicy, NIFPolicy):
    r"""Our own search for schedule and powers against the true SINR, on gains read from the environment.

    Simulated annealing moves slots. In between, each user m water-fills its slots n up to the level L that
    meets its rate, at the price c of a watt and of the harm h that this does to the other users:

    .. math::

        p_{mn} = \frac{L_m}{c_{mn}} - \frac{I_{mn}}{G_{mm}}, \qquad c_{mn} = 1 + \sum_{j \ne m} h_{jn} G_{jm}

    p is kept within the action's range. I is interference plus noise, and h what a unit more of it would
    cost. They are (B, M, N), as are p and c. The gains G are (B, M, M).

    It is free to break the graph, so it needs `action="power"`. Its result is a yardstick, not a bound.
    It searches once per network, for a time in proportion to `effort`, and briefly after each change.
    Where `cross_gains=True` shows all that it needs, it reads the observation alone and is not privileged.
    Under the MCS link, it plays as `ClosedLoopPolicy`, and switches to its own schedule where that is clearly
    better on the true gains.
    """

    action_kind = "power"
    privileged = True
    _on_the_link: Any = None

    def __init__(self, env: Any, effort: float = 1.0) -> None:
        super().__init__(env)
        require_powers(self.settings, "The oracle")
        if "full-buffer" in self.settings.user_traffic.kind:
            raise InputError(
                "The oracle seeks the least power for given rates. Full buffers, as traffic or an objective "
                "makes them, have none."
            )
        if not isinstance(effort, int | float) or not 0 <= effort <= 1e4:
            raise InputError(f"effort={effort!r} must be a number from 0 to 10,000.")
        self._env, self._rounds = getattr(env, "unwrapped", env), round(400 * effort)
        settings, self.tuning = self.settings, None
        self._on_the_link = ClosedLoopPolicy(env) if settings.rate_model == "mcs" else None
        self.privileged = not (settings.cross_gains and settings.static and settings.precoding == "none")

    def initial_memory(self) -> PlanCache:
        """No plan yet."""
        return PlanCache.empty(self.settings)

    def decide(self, observations: Observation, memory: PlanCache) -> tuple[np.ndarray, PlanCache]:
        """The actions, and the plans that they follow."""
        csi = CSI.of(observations, self.settings)
        true_networks = self._true_networks(observations) if self.privileged else None
        steady = self._on_the_link and self._on_the_link.act(observations)
        for row, network in memory.outdated(observations, self.settings, true_networks):
            last, cells = observations["schedule"][row] > 0, csi.cells.row(row)
            start, rounds = (
                (last, self._rounds // 8)
                if last.any()
                else (self._schedules(csi.picked([row]))[0], self._rounds)
            )
            if steady is None:
                memory.store(row, network, _search(network, self.settings, cells, start, rounds))
                continue
            kept = self.settings.action_layout.split(steady[row])["power"] > -1
            found = _search(*as_shannon(network, self.settings), cells, start, rounds)
            memory.store(row, network, best := best_for_the_link([kept, found], network, self.settings))
            if (best & ~kept).any():
                margin_db = self._on_the_link.tuning.constants["new_margin_db"]
                steady[row] = self._serve(csi.picked([row]), best[None], margin_db)[0]
        return power_action(self.settings, memory.power_w) if steady is None else steady, memory

    def _true_networks(self, observations: Observation) -> list[Network]:
        shown = [seen["channel_gain"] for seen in self._of_each_environment("dict_observation")]
        if not np.array_equal(shown, observations["channel_gain"]):
            raise InputError(
                "The oracle needs the current observations of all the environments it was made for."
            )
        return [
            each
            if each.reachable is None
            else dataclasses.replace(each, rate_required=each.rate_required * each.reachable)
            for each in self._of_each_environment("network")
        ]

    def _of_each_environment(self, name: str) -> list[Any]:
        if hasattr(self._env, "get_attr"):
            return list(self._env.get_attr(name))
        return (
            getattr(self._env, f"{name}s") if hasattr(self._env, "num_envs") else [getattr(self._env, name)]
        )


def _search(
    network: Network, settings: Settings, cells: CellLayout, start: np.ndarray, rounds: int
) -> np.ndarray:
    task = task_of(network, settings)
    schedule = np.array(start.T & (task.nats > 0), np.int8, order="C")
    # The search ends where it ends, so its starting point competes with it.
    results = [anneal(task, cells, schedule, count, _HEAT, np.uint64(0)) for count in (0, rounds)]
    power_w = min(results, key=lambda result: result[1])[0].T * settings.max_power_w
    return within_rate_range(trimmed(power_w, network, settings), network, settings)
