"""What the policies that plan on the whole gain matrix share."""

import numpy as np

from nifgym import Network, Observation, Settings, to_physical
from nifgym_baselines._kernels.annealing import Task
from nifgym_baselines._kernels.trimming import split_gains


def observed_network(observations: Observation, row: int, settings: Settings) -> Network:
    """One network of a batch, as far as `cross_gains=True` shows it: gains, rates and graph, but no map."""
    seen = to_physical({name: values[row] for name, values in observations.items()}, settings)
    return Network(
        bs_xy=np.zeros((settings.cells, 2)),
        user_xy=np.zeros((settings.users, 2)),
        cell=settings.user_cell,
        gain=seen["cross_gain"],
        path_gain=np.zeros((settings.users, settings.cells)),
        rate_required=seen["rate_required"],
        adjacency=seen["graph"],
    )


def alike(first: Network, second: Network) -> bool:
    names = ("gain", "rate_required")
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in names)


def task_of(network: Network, settings: Settings) -> Task:
    direct, cross = split_gains(network)
    if settings.precoding == "zf":
        # Zero-forcing cancels a cell's own leakage, but at a loss of gain where that leakage is strong.
        cross = cross * ((network.cell[:, None] != network.cell) | np.asarray(network.adjacency))
    efficiency = np.asarray(network.rate_required) / settings.bandwidth_hz
    scale, nats = settings.max_power_w / settings.noise_w, np.log(2) * settings.slots * efficiency
    return Task(direct * scale, cross * scale, nats, float(settings.slots * settings.shortfall_weight))
