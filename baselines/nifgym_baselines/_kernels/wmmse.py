"""Power control by weighted minimum mean square error (Shi et al., 2011), with a price on power.

Units are those of `annealing.Task`: powers in P_max, interference in noise, rates in nats.
"""

import math
from typing import Any

import numpy as np

from nifgym._jit.kernel import heavy_kernel, int64, kernel
from nifgym._kernels.cells import CellLayout
from nifgym_baselines._kernels.annealing import Task

_STEPS_PER_DROP, _SETTLING_ROUNDS = 3, 200
_SEATED_AMPLITUDE = 0.1
_FREE_POWER = 1e3  # The mean weight at which the price of power no longer counts.
_LEAST_AMPLITUDE = 1e-4  # Zero is a fixed point of the iteration, which a served user must be able to leave.


@kernel
def solve_slot(task: Task, weight: np.ndarray, amplitude: np.ndarray, steps: int) -> np.ndarray:
    """Climb the sum of weight x log(1 + SINR) - power from `amplitude`, in place. Return the users' nats."""
    users: Any = np.flatnonzero(amplitude)
    heard, nats = np.empty(len(weight)), np.zeros(len(weight))
    pull, harm = np.zeros(len(weight)), np.zeros(len(weight))
    for step in range(steps + 1):
        heard.fill(1.0)
        for source in users:
            power = amplitude[source] ** 2
            for user in range(len(heard)):
                heard[user] += power * task.cross[source, user]
        if step == steps:
            break
        for user in users:
            signal = task.direct[user] * amplitude[user] ** 2
            # With the MMSE receiver u and the error e, these are weight x u sqrt(g) / e and weight x u^2 / e.
            pull[user] = weight[user] * task.direct[user] * amplitude[user] / heard[user]
            harm[user] = weight[user] * signal / (heard[user] * (heard[user] + signal))
        for source in users:
            price = 1.0 + harm[source] * task.direct[source]
            for user in users:
                price += harm[user] * task.cross[source, user]
            amplitude[source] = min(max(pull[source] / price, _LEAST_AMPLITUDE), 1.0)
    for user in users:
        nats[user] = math.log1p(task.direct[user] * amplitude[user] ** 2 / heard[user])
    return nats


@kernel
def _choose_users(task: Task, cells: CellLayout, weight: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
    """Start a slot with everyone, and drop each cell's least useful user until the RF chains suffice."""
    for user in range(len(weight)):
        amplitude[user] = math.sqrt(min(weight[user] / 2.0, 1.0))
    while True:
        nats, dropped = solve_slot(task, weight, amplitude, int64(_STEPS_PER_DROP)), False
        for cell in range(len(cells.rf_chains)):
            served, weakest, least = 0, 0, math.inf
            for user in cells.members[cells.first[cell] : cells.first[cell + 1]]:
                utility = weight[user] * nats[user] - amplitude[user] ** 2
                if amplitude[user] > 0.0:
                    served += 1
                    if utility < least:
                        weakest, least = user, utility
            if served > cells.rf_chains[cell]:
                amplitude[weakest], dropped = 0.0, True
        if not dropped:
            return solve_slot(task, weight, amplitude, int64(4 * _STEPS_PER_DROP))


@kernel
def _follow_shortfall(task: Task, total: np.ndarray, step: np.ndarray, weight: np.ndarray) -> None:
    """Raise the weights of users whose `total` of nats is short, until falling short would be cheaper."""
    for user in range(len(weight)):
        if task.nats[user] > 0.0:
            change = math.exp(min(max(step[user] * (task.nats[user] - total[user]), -1.0), 1.0))
            weight[user] = min(max(weight[user] * change, 1e-100), task.drop_cost / task.nats[user])


@kernel
def _seat(user: int, cells: CellLayout, amplitude: np.ndarray) -> None:
    """Give `user` one slot of `amplitude` (N, M): on an idle RF chain, or that of the mate with the most."""
    cell = cells.of_user[user]
    mates = cells.members[cells.first[cell] : cells.first[cell + 1]]
    richest, most, its_slot = -1, 1, 0
    for slot in range(len(amplitude)):
        if np.count_nonzero(amplitude[slot][mates]) < cells.rf_chains[cell]:
            amplitude[slot, user] = _SEATED_AMPLITUDE
            return
        for mate in mates:
            held = int64(np.count_nonzero(amplitude[:, mate]))
            if amplitude[slot, mate] > 0.0 and held > most:
                richest, most, its_slot = mate, held, slot
    if richest >= 0:
        amplitude[its_slot, richest], amplitude[its_slot, user] = 0.0, _SEATED_AMPLITUDE


@heavy_kernel
def plan_period(task: Task, cells: CellLayout, slots: int, sweeps: int, weight_step: float) -> np.ndarray:
    """Return powers (N, M). Slots are solved in turn while the weights move, which shares the time out."""
    users = len(task.nats)
    amplitude, nats = np.zeros((slots, users)), np.empty((slots, users))
    weight, step = np.zeros(users), np.zeros(users)
    for user in range(users):
        weight[user] = 0.05 * (task.nats[user] > 0.0)
    for sweep in range(sweeps):
        for user in range(users):
            step[user] = weight_step * 0.2 ** (sweep / sweeps) / max(task.nats[user], 1e-9)
        for slot in range(slots):
            # Weights answer to this slot alone. The period's total would lag, and make them swing.
            _follow_shortfall(task, slots * _choose_users(task, cells, weight, amplitude[slot]), step, weight)

    for user in range(users):  # One that needs less than a slot in each sweep may end the last with none.
        is_given_up = weight[user] * task.nats[user] > 0.5 * task.drop_cost
        if task.nats[user] > 0.0 and not is_given_up and not np.count_nonzero(amplitude[:, user]):
            _seat(user, cells, amplitude)
    for user in range(users):  # With the schedule fixed, a weight is a water level.
        step[user] = 0.3 / max(int64(np.count_nonzero(amplitude[:, user])), 1)
    for _ in range(_SETTLING_ROUNDS):
        for slot in range(slots):
            nats[slot] = solve_slot(task, weight, amplitude[slot], int64(2))
        _follow_shortfall(task, nats.sum(axis=0), step, weight)
    return amplitude**2 * (amplitude > _LEAST_AMPLITUDE)


@heavy_kernel
def plan_full_buffers(
    task: Task, cells: CellLayout, slots: int, worth: np.ndarray, nats_so_far: np.ndarray, is_fair: bool
) -> np.ndarray:
    """Powers (N, M) for the most `worth` x rate in each slot. If `is_fair`, that is over the nats so far."""
    amplitude, total = np.zeros((slots, len(worth))), nats_so_far + 1e-2
    for slot in range(slots if worth.any() else 0):
        weight = worth / total if is_fair else worth.copy()
        total += _choose_users(task, cells, weight * (_FREE_POWER / weight.mean()), amplitude[slot])
    return amplitude**2 * (amplitude > _LEAST_AMPLITUDE)
