"""The schedule that the network starts from: `closed-loop`'s search, on what the cross gains predict."""

import numpy as np

from nifgym import Observation, Settings, model
from nifgym_agents._designs.gain_planner.water_filling import Links, Water, refilled
from nifgym_agents._designs.scheduler.network import Valuation
from nifgym_baselines import improve_schedules

_THRESHOLD = 0.25  # Known gains allow for a sparser graph than the paper's.
_DOUBT = 0.02


def first_plan(
    observations: Observation, links: Links, share: np.ndarray, settings: Settings
) -> tuple[np.ndarray, Water]:
    """The schedules (B, M, N) and their water. `share` (..., M) is each user's fair share of the slots."""
    gains = links.cross + links.direct * np.eye(settings.users, dtype=np.float32)
    graph = np.array([model.interference_graph(gain, _THRESHOLD) for gain in gains])
    tolerated, shares = links.cross * ~graph, np.maximum(np.arange(settings.slots + 1) / settings.slots, 1e-6)
    sinr, power = np.expm1(np.minimum(links.nats / (share[..., None] * settings.slots), 20)), 0 * links.direct
    for _ in range(4):
        floor = (1 + tolerated @ (0.8 * share[..., None] * power)) / links.direct
        power = np.minimum(sinr * floor, 1)
    harm = share[..., None] * power / (floor * links.direct)
    price = 1 + tolerated.transpose(0, 2, 1) @ harm

    rate = np.asarray(observations["rate_required"], np.float32)
    constants = (np.full_like(rate, value) for value in (settings.prices["shortfall"], _DOUBT))
    curves = Valuation(np.maximum(rate, 1e-6), floor[..., 0], price[..., 0], *constants)
    blank = observations | {"graph": graph, "schedule": np.zeros_like(observations["schedule"])}
    slot_cost = curves.cost_at(shares.astype(np.float32)) * (rate > 0)[..., None]
    schedule = improve_schedules(blank, slot_cost, 0, settings).astype(np.float32)

    level, every_slot = np.minimum(price * (power + floor), links.top_level), np.ones_like(schedule)
    water = Water.at(level, price * every_slot, floor * every_slot)
    for _ in range(2):
        water = refilled(water, links, schedule)
    return schedule, water
