"""Powers for a given schedule: water-filling, where a watt costs its own price plus the harm that it does.

Units: powers in P_max, interference in noise, rates in nats. The arrays are float32, and (B, M, N) unless
stated. A schedule may hold shares of a slot between 0 and 1.
"""

from typing import NamedTuple

import numpy as np

from nifgym import Observation, Settings, to_physical
from nifgym_agents._common.inputs import slot_sum
from nifgym_agents._search.kernels.settling import settle

_PRICED_ROUNDS, _PLAIN_ROUNDS = 40, 14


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
        top_level = max(settings.slots * settings.prices["shortfall"], 1e-6) / np.maximum(nats, 1e-3)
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
    lacking = links.nats - slot_sum(schedule * np.log1p(power / floor))[..., None]
    responsive = np.maximum(slot_sum(schedule * (power * (1 - power) > 0))[..., None], 1)
    step = np.minimum(np.maximum(lacking / responsive, -0.7), 0.7)
    return Water.at(np.minimum(level * np.exp(step), links.top_level), price, floor)


def settled(water: Water, links: Links, schedule: np.ndarray) -> tuple[np.ndarray, Water]:
    """The powers that a `schedule` of whole slots sends, (B, M, N), and their water."""
    served, price, floor = (
        np.array(values.transpose(0, 2, 1), np.float32, order="C")
        for values in (schedule, water.price, water.floor)
    )
    direct, nats, top, level = (
        np.array(values[..., 0], np.float32, order="C")
        for values in (links.direct, links.nats, links.top_level, water.level)
    )
    networks = zip(served, direct, links.cross, nats, top, level, price, floor, strict=True)
    power = np.array([settle(*network, (_PRICED_ROUNDS, _PLAIN_ROUNDS)) for network in networks])
    power, price, floor = (values.transpose(0, 2, 1) for values in (power, price, floor))
    return power, Water.at(level[..., None], price, floor)


def slot_worth(water: Water, links: Links, schedule: np.ndarray) -> np.ndarray:
    """What each slot saves its user, against sending the same nats in its other slots, less its price."""
    held = slot_sum(schedule)[..., None] + 1e-6
    floor = np.exp(slot_sum(schedule * np.log(water.floor))[..., None] / held)
    price, others = slot_sum(schedule * water.price)[..., None] / held, np.maximum(held - schedule, 1e-3)
    most_nats = others * np.log1p(1 / floor)

    def cost_of(nats: np.ndarray) -> np.ndarray:
        sent = np.minimum(nats, most_nats)
        return price * others * floor * np.expm1(sent / others) + links.top_level * (nats - sent)

    return cost_of(links.nats) - cost_of(np.maximum(links.nats - water.nats, 0)) - water.price * water.power


def _poured(level: np.ndarray, price: np.ndarray, floor: np.ndarray) -> np.ndarray:
    return np.minimum(np.maximum(level / price - floor, 0), 1)
