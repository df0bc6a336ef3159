"""What the policies that plan on the whole gain matrix share."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from nifgym import Network, Observation, Settings, cells_of, fast, model, to_physical
from nifgym_baselines._kernels.annealing import Task

_NEGLIGIBLE = 1e-5  # Of a gain: a few steps of the observation's float32.
_LEAST_GAIN = 1e-30
_TRIMMING_ROUNDS = 15


def observed_network(observations: Observation, row: int, settings: Settings) -> Network:
    """One network of a batch, as far as `cross_gains=True` shows it: gains, rates and graph, but no map."""
    seen = to_physical({name: values[row] for name, values in observations.items()}, settings)
    return Network(
        bs_xy=np.zeros((settings.cells, 2)),
        user_xy=np.zeros((settings.users, 2)),
        cell=cells_of(seen, settings),
        gain=seen["cross_gain"],
        path_gain=np.zeros((settings.users, settings.cells)),
        side_lobe_gain=np.zeros((settings.users, settings.cells)),
        rate_required=model.servable_efficiency(seen),
        adjacency=seen["graph"],
    )


class Plans(NamedTuple):
    """The last plan of each network, and what it was made for."""

    gain: np.ndarray  # (M, M); NaN before the first
    rate_required: np.ndarray  # (M,)
    power_w: np.ndarray  # (M, N)

    @classmethod
    def none(cls, settings: Settings) -> "Plans":
        users = settings.users
        return cls(np.full((users, users), np.nan), np.zeros(users), np.zeros((users, settings.slots)))

    def holds_for(self, row: int, network: Network) -> bool:
        pairs: Any = (self.gain[row], network.gain), (self.rate_required[row], network.rate_required)
        return all((abs(before - now) <= _NEGLIGIBLE * now).all() for before, now in pairs)

    def store(self, row: int, network: Network, power_w: np.ndarray) -> None:
        self.gain[row], self.rate_required[row], self.power_w[row] = (
            network.gain,
            network.rate_required,
            power_w,
        )


def task_of(network: Network, settings: Settings) -> Task:
    gain = np.asarray(network.gain, float)
    direct, cross = np.maximum(gain.diagonal(), _LEAST_GAIN), (gain - np.diag(gain.diagonal())).T.copy()
    if settings.precoding == "zf":
        # Zero-forcing cancels a cell's own leakage, but at a loss of gain where that leakage is strong.
        cross = cross * ((network.cell[:, None] != network.cell) | np.asarray(network.adjacency))
    efficiency = np.asarray(network.rate_required) / settings.bandwidth_hz
    scale, nats = settings.max_power_w / settings.noise_w, np.log(2) * settings.slots * efficiency
    return Task(direct * scale, cross * scale, nats, float(settings.slots * settings.shortfall_weight))


def trimmed(power_w: np.ndarray, network: Network, settings: Settings) -> np.ndarray:
    """Scale each user's powers (M, N) until the true SINR gives it just its rate."""
    settings = settings.model_copy(update={"rate_model": "shannon"})  # The search knows no other rates.
    network, served = dataclasses.replace(network, backlog_bits=None), power_w > 0
    nats_per_bps = np.log(2) * settings.slots / np.maximum(served.sum(axis=1), 1) / settings.bandwidth_hz
    wanted_sinr = np.expm1(np.minimum(network.rate_required * nats_per_bps, 100))
    # A user that the search left short stays so: serving it would cost the others more.
    most_growth = 4 if settings.precoding == "zf" else 1.002
    for _ in range(_TRIMMING_ROUNDS):
        sinr = np.expm1(fast.transmit(network, power_w, settings).rate * nats_per_bps)
        factor = np.clip(wanted_sinr / np.maximum(sinr, 1e-30), 0.25, most_growth)
        power_w = np.minimum(power_w * factor[:, None], settings.max_power_w)
    return power_w
