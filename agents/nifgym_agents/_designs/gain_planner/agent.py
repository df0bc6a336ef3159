"""One plan of the gain planner."""

from functools import partial
from typing import Any

import numpy as np

from nifgym import Network, Observation, Settings, model
from nifgym_agents._common.graph_network import Weights
from nifgym_agents._common.known_gains import KnownGains
from nifgym_agents._designs.gain_planner.network import Unrolling
from nifgym_agents._designs.gain_planner.water_filling import Links, settled


def unrolled_plan(weights: Weights, seen: Observation, network: Network, settings: Settings) -> np.ndarray:
    seen = seen | {"rate_required": model.servable_efficiency(seen)}
    batch = {name: values[None] for name, values in seen.items()}
    links, unrolling = Links.of(batch, settings), Unrolling(batch, settings)
    *_, last = unrolling.rounds(weights, links)
    power, _ = settled(last.water, links, unrolling.schedule(last.bids, links))
    return power[0]


def new_agent(weights: Weights, settings: Settings, header: dict[str, Any], restless: float) -> KnownGains:
    return KnownGains(partial(unrolled_plan, weights), settings)
