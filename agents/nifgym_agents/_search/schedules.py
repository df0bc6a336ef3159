"""Searching one network's schedule and powers, on cross gains that are known or estimated.

Powers are shares of P_max. `kernels.water` explains the other terms.
"""

import numpy as np

from nifgym import Observation, Settings
from nifgym_agents._search.kernels.exchanges import Cells, anneal
from nifgym_agents._search.kernels.water import Task, Water, refill
from nifgym_baselines import improve_schedules

FIRST_LEVEL = 0.05
DRAWS_APART = 977  # From one seed to the next, in `anneal`'s table of random numbers.
_LEAST_WEIGHT = 1.0  # Below it, a user may rather fall short than send P_max, which no move foresees.
_TYPICAL_POWER = 0.04  # Over all slots.


def task_of(leak: np.ndarray, thermal: np.ndarray, nats: np.ndarray, settings: Settings) -> Task:
    arrays = (np.array(values, np.float32, order="C") for values in (leak, leak.T, thermal, nats))
    return Task._make([*arrays, float(settings.slots * max(settings.prices["shortfall"], _LEAST_WEIGHT))])


def water_of(task: Task, schedule: np.ndarray, power: np.ndarray | float, level: np.ndarray | float) -> Water:
    """`schedule` (M, N) with its prices, worked out from a guess of its `power` and its `level`."""
    served = schedule * (task.nats[:, None] > 0)
    blank = np.zeros(served.shape)
    arrays = served, served * power, blank + 1, blank, blank + 1
    by_slot = (np.array(values.T, np.float32, order="C") for values in arrays)
    water = Water._make([*by_slot, np.full(len(served), level, np.float32)])
    refill(task, water, 5, 0)
    return water


def first_schedule(seen: Observation, task: Task, settings: Settings) -> np.ndarray:
    """One that keeps to the graph, (M, N), by `closed-loop`'s search at a typical interference."""
    floor = (task.thermal + _TYPICAL_POWER * (task.leak * (seen["graph"] == 0)).sum(axis=1))[:, None]
    held, nats = np.maximum(np.arange(settings.slots + 1), 1e-6), task.nats[:, None]
    power = np.minimum(floor * np.expm1(np.minimum(nats / held, 30)), 1)
    shortfall = np.maximum(1 - held * np.log1p(1 / floor) / np.maximum(nats, 1e-9), 0)
    blank = {name: values[None] for name, values in (seen | {"schedule": 0 * seen["schedule"]}).items()}
    slot_cost = (held * power + task.drop_cost * shortfall) * (nats > 0)
    return improve_schedules(blank, [slot_cost], 0, settings)[0]


def cells_of_task(task: Task, cell: np.ndarray, settings: Settings) -> Cells:
    active = np.flatnonzero(task.nats > 0)
    members = active[np.argsort(cell[active], kind="stable")]
    first = np.searchsorted(cell[members], np.arange(settings.cells + 1))
    return Cells(first, members, np.array(settings.rf_chains))


def improve(
    task: Task,
    water: Water,
    cell: np.ndarray,
    settings: Settings,
    sweeps: int,
    toll: np.ndarray,
    seed: int = 0,
) -> None:
    """Make the exchanges that pay, freely of the graph. Holding an entry costs `toll` (N, M) more."""
    cells, cold = cells_of_task(task, cell, settings), np.zeros((sweeps, len(cell)))
    anneal(task, cells, water, np.array(toll, np.float32, order="C"), cold, DRAWS_APART * seed)
