"""Water-filling to the end, for a schedule of whole slots. It takes many rounds, and so is compiled."""

import math
from typing import Any

import numba
import numpy as np

from nifgym.toolkit import safely_cached
from nifgym_agents._designs.gain_planner.water_filling import Links, Water

_PRICED_ROUNDS, _PLAIN_ROUNDS = 40, 14
# Prices are set for a little more than each rate, so that a user at P_max ends on the safe side.
_PRICED_SPARE, _PLAIN_SPARE = 1.003, 1.0001


def _compiled(function: Any) -> Any:
    fastmath = {"reassoc", "nnan", "nsz", "arcp"}
    return safely_cached(numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function))


@_compiled
def _one_plus_product(matrix: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """`out` (N, M) becomes 1 + `values` (N, M) @ `matrix` (M, M). Half the values are 0."""
    for slot in range(len(out)):
        for user in range(len(matrix)):
            out[slot, user] = 1.0
        for other in range(len(matrix)):
            value = values[slot, other]
            if value > 0.0:
                for user in range(len(matrix)):
                    out[slot, user] += value * matrix[other, user]


@_compiled
def _pour(
    served: np.ndarray, level: np.ndarray, price: np.ndarray, floor: np.ndarray, power: np.ndarray
) -> None:
    for slot in range(len(served)):
        for user in range(len(level)):
            poured = level[user] / price[slot, user] - floor[slot, user]
            power[slot, user] = served[slot, user] * min(max(poured, np.float32(0)), np.float32(1))


@_compiled
def _step_levels(
    power: np.ndarray, floor: np.ndarray, nats: np.ndarray, top: np.ndarray, stride: float, level: np.ndarray
) -> None:
    """A Newton step towards `nats`, or a `stride` for a user whose powers are all at a limit."""
    growth, responsive = np.ones(len(level)), np.zeros(len(level))
    for slot in range(len(power)):
        for user in range(len(level)):
            growth[user] = min(growth[user] * (1.0 + power[slot, user] / floor[slot, user]), 1e290)
            responsive[user] += 0.0 < power[slot, user] < 1.0
    for user in range(len(level)):
        lacking = nats[user] - math.log(growth[user])
        step = lacking / responsive[user] if responsive[user] else stride * math.tanh(30.0 * lacking)
        level[user] = min(level[user] * math.exp(min(max(step, -0.7), 0.7)), top[user])


@_compiled
def _settle(
    served: np.ndarray,
    direct: np.ndarray,
    cross: np.ndarray,
    nats: np.ndarray,
    top: np.ndarray,
    level: np.ndarray,
    price: np.ndarray,
    floor: np.ndarray,
    rounds: tuple[int, int],
) -> np.ndarray:
    """One network, with slots first: (N, M). `level`, `price` and `floor` change in place."""
    leaked = np.ascontiguousarray(cross.T)
    power, heard = np.empty_like(served), np.empty_like(served)
    harm, asked = np.empty_like(served), np.empty_like(served)
    _pour(served, level, price, floor, power)
    for index in range(rounds[0] + rounds[1]):
        is_priced = index < rounds[0]
        _one_plus_product(leaked, power, heard)
        for slot in range(len(served)):
            for user in range(len(level)):
                floor[slot, user], sent = heard[slot, user] / direct[user], power[slot, user]
                harm[slot, user] = level[user] * sent / ((sent + floor[slot, user]) * heard[slot, user])
        if is_priced:
            _one_plus_product(cross, harm, asked)
            for slot in range(len(served)):
                for user in range(len(level)):
                    price[slot, user] += np.float32(0.5) * (asked[slot, user] - price[slot, user])
        _pour(served, level, price, floor, power)
        spare, stride = _PRICED_SPARE if is_priced else _PLAIN_SPARE, 0.6 * 0.1 ** (index / rounds[0])
        _step_levels(power, floor, nats * spare, top, stride if is_priced else 0.7, level)
        _pour(served, level, price, floor, power)
    return power


def settled(water: Water, links: Links, schedule: np.ndarray) -> tuple[np.ndarray, Water]:
    """The powers that `schedule` sends, (B, M, N), and the water that they come from."""
    served, price, floor = (
        np.array(values.transpose(0, 2, 1), np.float32, order="C")
        for values in (schedule, water.price, water.floor)
    )
    direct, nats, top, level = (
        np.array(values[..., 0], np.float32, order="C")
        for values in (links.direct, links.nats, links.top_level, water.level)
    )
    networks = zip(served, direct, links.cross, nats, top, level, price, floor, strict=True)
    power = np.array([_settle(*network, (_PRICED_ROUNDS, _PLAIN_ROUNDS)) for network in networks])
    return power.transpose(0, 2, 1), Water.at(
        level[..., None], price.transpose(0, 2, 1), floor.transpose(0, 2, 1)
    )
