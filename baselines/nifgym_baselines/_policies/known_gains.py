"""What the policies that plan on the whole gain matrix share."""

import dataclasses

import numpy as np

from nifgym import Network, Settings, fast
from nifgym_baselines._kernels.annealing import LEAST_POWER, Task

_LEAST_GAIN = 1e-30
_TRIMMING_ROUNDS = 15


def task_of(network: Network, settings: Settings) -> Task:
    gain = np.asarray(network.gain, float)
    direct, cross = np.maximum(gain.diagonal(), _LEAST_GAIN), (gain - np.diag(gain.diagonal())).T.copy()
    if settings.precoding == "zf":
        # Zero-forcing cancels a cell's own leakage, but at a loss of gain where that leakage is strong.
        cross = cross * ((network.cell[:, None] != network.cell) | np.asarray(network.adjacency))
    efficiency = np.asarray(network.rate_required) / settings.bandwidth_hz
    scale, nats = settings.max_power_w / settings.noise_w, np.log(2) * settings.slots * efficiency
    return Task(direct * scale, cross * scale, nats, float(settings.slots * settings.prices["shortfall"]))


def trimmed(power_w: np.ndarray, network: Network, settings: Settings) -> np.ndarray:
    """Scale each user's powers (M, N) until the true SINR gives it just its rate."""
    settings = settings.model_copy(update={"rate_model": "shannon"})  # The search knows no other rates.
    network, served = dataclasses.replace(network, backlog_bits=None), power_w > 0
    nats_per_bps = np.log(2) * settings.slots / np.maximum(served.sum(axis=1), 1) / settings.bandwidth_hz
    wanted_sinr = np.expm1(np.minimum(network.rate_required * nats_per_bps, 100))
    # A user that the search left short stays so: serving it would cost the others more.
    most_growth = 4 if settings.precoding == "zf" else 1.002
    least_w = LEAST_POWER * settings.max_power_w
    for _ in range(_TRIMMING_ROUNDS):
        sinr = np.expm1(fast.transmit(network, power_w, settings).rate * nats_per_bps)
        factor = np.clip(wanted_sinr / np.maximum(sinr, 1e-30), 0.25, most_growth)
        power_w = served * (power_w * factor[:, None]).clip(least_w, settings.max_power_w)
    return power_w
