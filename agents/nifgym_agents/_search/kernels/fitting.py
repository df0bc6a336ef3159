"""Gauss-Newton on each user's log leaks, compiled. The estimator's `belief` explains the terms."""

import math
from typing import Any, NamedTuple

import numpy as np

from nifgym_agents._search.kernels.compiling import compiled, inlined

_MOST_STEPS, _LARGEST_STEP = 10, np.float32(1.5)
_CLOSE_ENOUGH = 2e-3  # What a step may still move any equation by.


class Problem(NamedTuple):
    prior_mean: np.ndarray  # (M, M), as the next three
    own: np.ndarray
    shared: np.ndarray
    heard: np.ndarray
    cell: np.ndarray  # (M,)
    thermal: np.ndarray  # (M,)
    power: np.ndarray  # (H, N, M)
    log_worst: np.ndarray  # (H, M)
    nats: np.ndarray  # (H, M)
    errors: np.ndarray  # (2 H,): the deviation of each period's worst floor, and then of its rate


@inlined
def _dot(first: np.ndarray, second: np.ndarray) -> Any:
    total = np.float32(0)
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@inlined
def _add(scale: float, values: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(out)):
        out[index] += np.float32(scale) * values[index]


@inlined
def _exp(x: Any) -> Any:
    """To about six digits, in arithmetic that vectorises."""
    x = min(max(x, np.float32(-80)), np.float32(80))
    twos = np.floor(x * np.float32(1 / math.log(2.0)) + np.float32(0.5))
    rest, value = x - twos * np.float32(math.log(2.0)), np.float32(1)
    for term in (6, 5, 4, 3, 2, 1):
        value = np.float32(1) + value * rest * np.float32(1 / term)
    return value * np.int32((np.int32(twos) + 127) << 23).view(np.float32)


@inlined
def _linearise(problem: Problem, user: int, leak: np.ndarray, slopes: np.ndarray, misfit: np.ndarray) -> None:
    """Fill in the user's equations: their `slopes` (2 H, M) by its log leaks, and what they miss by."""
    periods, slots, users = problem.power.shape
    floors = np.empty(slots)
    slopes.fill(0.0)
    misfit.fill(0.0)
    for period in range(periods):
        power, of_worst, of_rate = problem.power[period], slopes[2 * period], slopes[2 * period + 1]
        for slot in range(slots):
            floors[slot] = problem.thermal[user] + _dot(leak, power[slot]) if power[slot, user] > 0.0 else 0.0
        worst, nats, suspicion, response = floors.max(), 0.0, 0.0, 0.0
        if worst == 0.0:
            continue
        for slot in range(slots):
            if floors[slot] > 0.0:  # The report does not say which slot was the worst.
                sinr = power[slot, user] / floors[slot]
                suspect, weight = (floors[slot] / worst) ** 8, sinr / (1.0 + sinr)
                _add(suspect / floors[slot], power[slot], of_worst)
                _add(weight / floors[slot], power[slot], of_rate)
                nats, suspicion, response = (
                    nats + math.log(1.0 + sinr),
                    suspicion + suspect,
                    response + weight,
                )
        for other in range(users):
            of_worst[other] *= leak[other] * np.float32(1.0 / suspicion)
            of_rate[other] *= leak[other] * np.float32(1.0 / response)
        misfit[2 * period] = problem.log_worst[period, user] - math.log(worst)
        misfit[2 * period + 1] = min(max((nats - problem.nats[period, user]) / response, -3.0), 3.0)


@inlined
def _sum_by_station(slopes: np.ndarray, shared: np.ndarray, cell: np.ndarray, sums: np.ndarray) -> None:
    """A period's two rows at a time. A sum stays in a register while the cell stays the same."""
    sums.fill(0.0)
    for row in range(0, len(slopes), 2):
        worst, rate, last = np.float32(0), np.float32(0), cell[0]
        for other in range(len(cell)):
            if cell[other] != last:
                sums[row, last], sums[row + 1, last] = worst, rate
                last = cell[other]
                worst, rate = sums[row, last], sums[row + 1, last]
            worst += slopes[row, other] * shared[other]
            rate += slopes[row + 1, other] * shared[other]
        sums[row, last], sums[row + 1, last] = worst, rate


@inlined
def _whiten(
    problem: Problem,
    user: int,
    slopes: np.ndarray,
    by_station: np.ndarray,
    target: np.ndarray,
    spread: np.ndarray,
) -> None:
    """With P the prior's covariance and L L' that of the equations, `spread` becomes `slopes` P over L.

    `target` is divided by L too. The posterior is then the prior plus `target` @ `spread`.
    """
    count, own, shared, cell = len(slopes), problem.own[user], problem.shared[user], problem.cell
    _sum_by_station(slopes, shared, cell, by_station)
    for row in range(count):
        for other in range(len(own)):
            spread[row, other] = by_station[row, np.uint32(cell[other])]
        for other in range(len(own)):
            spread[row, other] = slopes[row, other] * own[other] ** 2 + shared[other] * spread[row, other]
        variance = 1.0001 * _dot(slopes[row], spread[row]) + problem.errors[row] ** 2
        for column in range(row):
            lower = np.float64(_dot(slopes[row], spread[column]))
            variance -= lower**2
            target[row] -= lower * target[column]
            _add(-lower, spread[column], spread[row])
        scale = 1.0 / math.sqrt(max(variance, problem.errors[row] ** 2))
        target[row] *= scale
        for other in range(len(own)):
            spread[row, other] *= np.float32(scale)


@compiled
def fit(problem: Problem, mean: np.ndarray, spread: np.ndarray) -> None:
    """Move `mean` (M, M) to the most likely log leaks. A user's covariance falls by its `spread` squared."""
    users, count = len(mean), len(problem.errors)
    slopes, target = np.empty((count, users), np.float32), np.empty(count)
    leak, step = np.empty(users, np.float32), np.empty(users, np.float32)
    by_station = np.empty((count, problem.cell.max() + 1), np.float32)
    for user in range(users):
        for index in range(_MOST_STEPS):
            for other in range(users):
                leak[other] = _exp(mean[user, other]) * problem.heard[user, other]
                step[other] = problem.prior_mean[user, other] - mean[user, other]
            _linearise(problem, user, leak, slopes, target)
            for row in range(count):
                target[row] -= _dot(slopes[row], step)
            _whiten(problem, user, slopes, by_station, target, spread[user])
            for row in range(count):
                _add(target[row], spread[user, row], step)
            stride = np.float32(1.0 if index < 3 else 0.6)  # Two slots can take turns as the worst.
            for other in range(users):
                step[other] = stride * min(max(step[other], -_LARGEST_STEP), _LARGEST_STEP)
                mean[user, other] = min(max(mean[user, other] + step[other], np.float32(-30)), np.float32(12))
                step[other] = step[other] ** 2
            # What linearising missed grows with the square of the step.
            missed = np.float32(0)
            for row in range(count):
                missed = max(missed, _dot(slopes[row], step))
            if missed < _CLOSE_ENOUGH:
                break


@compiled
def list_loudest(schedule: np.ndarray, power: np.ndarray, loudest: np.ndarray) -> None:
    """Raise `loudest` [victim, source] to the source's `power` (N, M) in each slot of the victim."""
    for victim in range(len(schedule)):
        for slot in range(len(power)):
            for source in range(len(schedule) if schedule[victim, slot] else 0):
                loudest[victim, source] = max(loudest[victim, source], power[slot, source])
