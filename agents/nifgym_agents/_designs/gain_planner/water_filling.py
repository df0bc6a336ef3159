"""Powers for a given schedule: water-filling, where a watt costs its own price plus the harm that it does.

Units: powers in P_max, interference in noise, rates in nats. The arrays are float32, and (B, M, N) unless
stated. A schedule may hold shares of a slot between 0 and 1.
"""

from typing import NamedTuple

import numpy as np

from nifgym import Observation, Settings, to_physical


class Links(NamedTuple):
    direct: np.ndarray  # (B, M, 1): the SNR at P_max
    cross: np.ndarray  # (B, M, M): likewise, as [victim, source]
    nats: np.ndarray  # (B, M, 1): required, summed over the slots
    top_level: np.ndarray  # (B, M, 1): the water level above which falling short is cheaper

    @classmethod
    def of(cls, observations: Observation, settings: Settings) -> "Links":
        snr = to_physical(observations, settings)["cross_gain"] * (settings.max_power_w / settings.noise_w)
        direct = np.maximum(snr.diagonal(axis1=1, axis2=2), 1e-6)[..., None]
        nats = (np.log(2) * settings.slots) * observations["rate_required"][..., None]
        top_level = max(settings.slots * settings.shortfall_weight, 1e-6) / np.maximum(nats, 1e-3)
        arrays = direct, snr * (1 - np.eye(settings.users)), nats, top_level
        return cls(*(np.array(values, np.float32, order="C") for values in arrays))


class Water(NamedTuple):
    level: np.ndarray  # (B, M, 1): what a nat is worth to the user
    power: np.ndarray  # that the user would send if it were served
    floor: np.ndarray  # interference plus noise, over its gain
    price: np.ndarray
    nats: np.ndarray  # that it would get if it were served

    @classmethod
    def at(cls, level: np.ndarray, price: np.ndarray, floor: np.ndarray) -> "Water":
        power = _poured(level, price, floor)
        return cls(level, power, floor, price, np.log1p(power / floor))


def refilled(water: Water, links: Links, schedule: np.ndarray) -> Water:
    """One round: hear the others, work out the prices, and take a Newton step on each water level."""
    level, power, _, price, _ = water
    heard = links.cross @ (schedule * power) + 1
    floor = heard / links.direct
    harm = schedule * level * power / ((power + floor) * heard)
    price = 0.5 * (price + 1 + links.cross.transpose(0, 2, 1) @ harm)  # A whole step would make them swing.
    power = _poured(level, price, floor)
    lacking = links.nats - _slot_sum(schedule * np.log1p(power / floor))
    responsive = np.maximum(_slot_sum(schedule * (power * (1 - power) > 0)), 1)
    level = np.minimum(
        level * np.exp(np.minimum(np.maximum(lacking / responsive, -0.7), 0.7)), links.top_level
    )
    return Water.at(level, price, floor)


def slot_worth(water: Water, links: Links, schedule: np.ndarray) -> np.ndarray:
    """What each slot saves its user, against sending the same nats in its other slots, less its price."""
    held = _slot_sum(schedule) + 1e-6
    floor = np.exp(_slot_sum(schedule * np.log(water.floor)) / held)
    price, others = _slot_sum(schedule * water.price) / held, np.maximum(held - schedule, 1e-3)
    most_nats = others * np.log1p(1 / floor)

    def cost_of(nats: np.ndarray) -> np.ndarray:
        sent = np.minimum(nats, most_nats)
        return price * others * floor * np.expm1(sent / others) + links.top_level * (nats - sent)

    return cost_of(links.nats) - cost_of(np.maximum(links.nats - water.nats, 0)) - water.price * water.power


def _poured(level: np.ndarray, price: np.ndarray, floor: np.ndarray) -> np.ndarray:
    return np.minimum(np.maximum(level / price - floor, 0), 1)


def _slot_sum(values: np.ndarray) -> np.ndarray:
    """A product is faster than `sum` over so short an axis."""
    return values @ np.ones((values.shape[-1], 1), np.float32)
