"""The gain planner's last water-filling, in its units. It is frozen with that design, flags and all."""

import math
from functools import partial

import numpy as np

from nifgym_agents._search.kernels.compiling import UNFUSED, compiled, inlined
from nifgym_agents._search.kernels.water import add_products

# Prices are set for a little more than each rate, so that a user at P_max ends on the safe side.
_PRICED_SPARE, _PLAIN_SPARE = 1.003, 1.0001
_compiled, _inlined = partial(compiled, flags=UNFUSED), partial(inlined, flags=UNFUSED)
_add_products = _inlined(add_products)


@_inlined
def _pour(
    served: np.ndarray, level: np.ndarray, price: np.ndarray, floor: np.ndarray, power: np.ndarray
) -> None:
    for slot in range(len(served)):
        for user in range(len(level)):
            poured = level[user] / price[slot, user] - floor[slot, user]
            power[slot, user] = served[slot, user] * min(max(poured, np.float32(0)), np.float32(1))


@_inlined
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
def settle(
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
        heard.fill(1.0)
        _add_products(leaked, power, heard)
        for slot in range(len(served)):
            for user in range(len(level)):
                floor[slot, user], sent = heard[slot, user] / direct[user], power[slot, user]
                harm[slot, user] = level[user] * sent / ((sent + floor[slot, user]) * heard[slot, user])
        if is_priced:
            asked.fill(1.0)
            _add_products(cross, harm, asked)
            for slot in range(len(served)):
                for user in range(len(level)):
                    price[slot, user] += np.float32(0.5) * (asked[slot, user] - price[slot, user])
        _pour(served, level, price, floor, power)
        spare, stride = _PRICED_SPARE if is_priced else _PLAIN_SPARE, 0.6 * 0.1 ** (index / rounds[0])
        _step_levels(power, floor, nats * spare, top, stride if is_priced else 0.7, level)
        _pour(served, level, price, floor, power)
    return power
