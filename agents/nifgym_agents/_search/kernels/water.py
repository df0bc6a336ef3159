"""Compiled water-filling, where a watt costs its own price plus the harm that it does to other users.

Powers are shares of P_max, and rates are nats summed over the slots. A user's *floor* is its interference
plus noise over its own gain: the power for an SINR of 1. Arrays are float32, and (N, M) unless stated.
"""

import math
from typing import NamedTuple

import numpy as np

from nifgym_agents._search.kernels.compiling import compiled, inlined

LEAST_POWER = np.float32(1.0001e-4)  # The end of the `power` action's scale.
LIFELINE = 0.07  # Of its rate, which a user gets even where dropping it would cost less.
_ONE, _HALF = np.float32(1), np.float32(0.5)
# Prices are set for a little more than each rate, so that a user at P_max ends on the safe side.
_PRICED_SPARE, _PLAIN_SPARE = 1.001, 1.00002


class Task(NamedTuple):
    leak: np.ndarray  # (M, M): [victim, source], over the victim's own gain, with a diagonal of 0
    leaked: np.ndarray  # (M, M): its transpose
    thermal: np.ndarray  # (M,): the floor without interference
    nats: np.ndarray  # (M,): required
    drop_cost: float  # of serving a user nothing, summed over the slots


class Water(NamedTuple):
    served: np.ndarray  # 0 or 1
    power: np.ndarray
    floor: np.ndarray
    harm: np.ndarray  # what a unit more of floor would cost this user
    price: np.ndarray  # of a unit of this user's power
    level: np.ndarray  # (M,): what a nat is worth to the user


def add_products(matrix: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """Add `values` @ `matrix` to `out`. Half the values are 0. Each caller inlines it with its own flags."""
    for slot in range(len(out)):
        for other in range(len(matrix)):
            value = values[slot, other]
            if value > 0.0:
                for user in range(len(matrix)):
                    out[slot, user] += value * matrix[other, user]


_add_products = inlined(add_products)


@inlined
def _listen(task: Task, water: Water) -> None:
    floor = water.floor
    for slot in range(len(floor)):
        for user in range(len(task.thermal)):
            floor[slot, user] = task.thermal[user]
    _add_products(task.leaked, water.power, floor)


@inlined
def _reprice(task: Task, water: Water) -> None:
    """Half a step at a time keeps the prices from swinging."""
    _, power, floor, harm, price, level = water
    for slot in range(len(power)):
        for user in range(len(level)):
            sent, heard = power[slot, user], floor[slot, user]
            now = level[user] * sent / ((sent + heard) * heard)
            harm[slot, user] = _HALF * (harm[slot, user] + now) * water.served[slot, user]
            price[slot, user] = _ONE
    _add_products(task.leak, harm, price)


@inlined
def _pour(water: Water) -> None:
    served, power, floor, _, price, level = water
    for slot in range(len(served)):
        for user in range(len(level)):
            poured = level[user] / price[slot, user] - floor[slot, user]
            power[slot, user] = served[slot, user] * min(max(poured, LEAST_POWER), _ONE)


@inlined
def _waking_level(water: Water, user: int) -> float:
    """Just above the level at which the first of a user's least powers rises, or 0 if it has another."""
    least = 1e30
    for slot in range(len(water.served)):
        if water.served[slot, user]:
            if water.power[slot, user] > LEAST_POWER:
                return 0.0
            least = min(least, water.price[slot, user] * (water.floor[slot, user] + 1.01 * LEAST_POWER))
    return least if least < 1e30 else 0.0


@inlined
def _step_levels(task: Task, water: Water, spare: float, stride: float, sums: np.ndarray) -> None:
    """A Newton step towards each rate, or a `stride` for a user whose powers are all at a limit."""
    power, floor, level = water.power, water.floor, water.level
    for user in range(len(level)):
        sums[0, user], sums[1, user] = 1.0, 0.0
    for slot in range(len(power)):
        for user in range(len(level)):
            sent = power[slot, user]
            sums[0, user] = min(sums[0, user] * (1.0 + np.float64(sent / floor[slot, user])), 1e290)
            sums[1, user] += (sent > LEAST_POWER) & (sent < _ONE)
    for user in range(len(level)):
        if task.nats[user] > 0.0:
            sent_nats, responsive = math.log(sums[0, user]), sums[1, user]
            top = task.drop_cost / task.nats[user]
            lacking = task.nats[user] * spare - sent_nats
            push = min(max(10.0 * lacking / min(task.nats[user], 1.0), -1.0), 1.0)
            step = lacking / responsive if responsive else stride * push
            moved = level[user] * math.exp(min(max(step, -0.7), 0.7))
            if lacking > 0.0 and not responsive:  # A level can lie far below that at which a power rises.
                moved = max(moved, _waking_level(water, user))
            if moved > top:  # Falling short is cheaper, but not below the lifeline.
                step = (LIFELINE * task.nats[user] - sent_nats) / max(responsive, 1.0)
                moved = min(max(top, level[user] * math.exp(min(max(step, -0.7), 0.7))), 8.0 * top)
            level[user] = max(moved, 1e-6)


@inlined
def refill_rounds(task: Task, water: Water, priced: int, plain: int) -> None:
    """Rounds that move the prices and the powers, and then rounds of power control at those prices."""
    sums = np.empty((2, len(task.nats)))
    for index in range(priced + plain):
        _listen(task, water)
        if index < priced:
            _reprice(task, water)
        _pour(water)
        if index < priced:
            _step_levels(task, water, _PRICED_SPARE, 0.5 * 0.1 ** (index / priced), sums)
        else:
            _step_levels(task, water, _PLAIN_SPARE, 0.5, sums)
        _pour(water)
    _listen(task, water)


@compiled
def refill(task: Task, water: Water, priced: int, plain: int) -> None:
    """`refill_rounds`, for Python to call."""
    refill_rounds(task, water, priced, plain)
