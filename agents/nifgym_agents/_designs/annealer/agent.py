"""The search on known gains, unfolded into a few sweeps whose temperatures are learned for each user."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nifgym import Network, Observation, Settings
from nifgym_agents._common.graph_network import Weights
from nifgym_agents._common.known_gains import KnownGains
from nifgym_agents._designs.annealer.network import KNOTS
from nifgym_agents._search import schedules
from nifgym_agents._search.kernels.exchanges import Cells, anneal
from nifgym_agents._search.kernels.temperatures import temperatures
from nifgym_agents._search.kernels.water import Task, refill

# All were chosen on validation seeds, with weights of zero. The heat is over a typical user's cost.
_WARM_SWEEPS, _HEAT, _COOLING = 13, 0.8, 0.003


class Start(NamedTuple):
    """One network before the first sweep."""

    task: Task
    cells: Cells
    schedule: np.ndarray  # (M, N)
    cell: np.ndarray  # (M,)

    @classmethod
    def of(cls, seen: Observation, network: Network, settings: Settings) -> "Start":
        own = network.gain.diagonal()
        leak = network.gain / own[:, None] - np.eye(len(own))
        nats = np.asarray(network.rate_required) * (np.log(2) * settings.slots / settings.bandwidth_hz)
        task = schedules.task_of(leak, settings.noise_w / settings.max_power_w / own, nats, settings)
        cells, cell = schedules.cells_of_task(task, network.cell, settings), np.array(network.cell, np.int64)
        return cls(task, cells, schedules.first_schedule(seen, task, settings), cell)


def annealed_plan(weights: Weights, seen: Observation, network: Network, settings: Settings) -> np.ndarray:
    return annealed(weights, Start.of(seen, network, settings))


def annealed(weights: Weights, start: Start) -> np.ndarray:
    """The powers (M, N), as shares of P_max."""
    task, progress = start.task, np.linspace(0, 1, _WARM_SWEEPS)
    nearness = np.maximum(1 - (KNOTS - 1) * abs(progress[:, None] - np.linspace(0, 1, KNOTS)), 0)
    water = schedules.water_of(task, start.schedule, 0.0, schedules.FIRST_LEVEL)
    no_toll = np.zeros_like(water.served)
    sweeps = zip(nearness @ weights["heat"], _HEAT * _COOLING**progress, strict=True)
    for sweep, (of_features, heat) in enumerate(sweeps):
        of_users = temperatures(task, water, start.cell, heat, of_features)
        anneal(task, start.cells, water, no_toll, of_users, schedules.DRAWS_APART * sweep)
    anneal(task, start.cells, water, no_toll, np.zeros((1, len(task.nats))), 0)
    refill(task, water, 30, 20)
    return water.power.T


def new_agent(weights: Weights, settings: Settings, header: dict[str, Any], restless: float) -> KnownGains:
    return KnownGains(partial(annealed_plan, weights), settings)
