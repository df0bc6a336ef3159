"""What the policies that plan on the whole gain matrix share."""

import dataclasses

import numpy as np

from nifgym import Network, Period, Settings, fast, model
from nifgym_baselines._kernels.annealing import LEAST_POWER, Task

_LEAST_GAIN, _SPARE_FOR_FRAMES = 1e-30, 1.01
_TRIMMING_ROUNDS, _SETTLING_ROUNDS = 15, 8
_CLEARLY = 0.9  # A new schedule spoils the reports, and so costs errors of its own.


def _aimed_bps(network: Network, settings: Settings) -> np.ndarray:
    """A frame that rounding leaves one bit short would be wholly late."""
    return network.rate_required * np.where(settings.user_traffic.kind == "xr", _SPARE_FOR_FRAMES, 1.0)


def task_of(network: Network, settings: Settings) -> Task:
    gain = np.asarray(network.gain, float)
    direct, cross = np.maximum(gain.diagonal(), _LEAST_GAIN), (gain - np.diag(gain.diagonal())).T.copy()
    if settings.precoding == "zf":
        # Zero-forcing cancels a cell's own leakage, but at a loss of gain where that leakage is strong.
        cross = cross * ((network.cell[:, None] != network.cell) | np.asarray(network.adjacency))
    efficiency = _aimed_bps(network, settings) / settings.bandwidth_hz
    scale, nats = settings.max_power_w / settings.noise_w, np.log(2) * settings.slots * efficiency
    return Task(direct * scale, cross * scale, nats, float(settings.slots * settings.prices["shortfall"]))


def trimmed(power_w: np.ndarray, network: Network, settings: Settings) -> np.ndarray:
    """Scale each user's powers (M, N) until the true SINR gives it just its rate."""
    settings = settings.model_copy(update={"rate_model": "shannon"})  # The search knows no other rates.
    network, served = dataclasses.replace(network, backlog_bits=None), power_w > 0
    nats_per_bps = np.log(2) * settings.slots / np.maximum(served.sum(axis=1), 1) / settings.bandwidth_hz
    wanted_sinr = np.expm1(np.minimum(_aimed_bps(network, settings) * nats_per_bps, 100))
    # A user that the search left short stays so: serving it would cost the others more.
    most_growth = 4 if settings.precoding == "zf" else 1.002
    least_w = LEAST_POWER * settings.max_power_w
    for _ in range(_TRIMMING_ROUNDS):
        sinr = np.expm1(fast.transmit(network, power_w, settings).rate * nats_per_bps)
        factor = np.clip(wanted_sinr / np.maximum(sinr, 1e-30), 0.25, most_growth)
        power_w = served * (power_w * factor[:, None]).clip(least_w, settings.max_power_w)
    return power_w


def power_and_shortfall(period: Period, settings: Settings) -> float:
    """What the searches lower, whatever else the environment's cost has."""
    shortfall = model.shortfall(period).mean()
    return period.power.mean() / settings.max_power_w + settings.prices["shortfall"] * shortfall


def as_shannon(network: Network, settings: Settings) -> tuple[Network, Settings]:
    """For a search by Shannon's formula: the network without the MCS link, but with its gap."""
    own = np.where(np.eye(settings.users, dtype=bool), 10 ** (-model.GAP_DB / 10), 1)
    return dataclasses.replace(network, gain=network.gain * own), settings.model_copy(
        update={"rate_model": "shannon"}
    )


def best_for_the_link(schedules: list[np.ndarray], network: Network, settings: Settings) -> np.ndarray:
    """The cheapest of `schedules` (M, N) under the MCS link. The first wins unless another clearly does.

    A station chooses the MCS by the worst slot that its user reported. So it cannot use a slot in which the
    user hears less, and each schedule is judged with one power a user, once the reports have settled.
    """
    network = dataclasses.replace(network, backlog_bits=None)
    efficiency, gap = np.asarray(network.rate_required) / settings.bandwidth_hz, 10 ** (model.GAP_DB / 10)

    def cost(schedule: np.ndarray) -> float:
        share = np.maximum(schedule.mean(axis=1), 1 / settings.slots)
        planned, floor_w = (
            model.planned_efficiency(efficiency, share, settings),
            settings.noise_w / np.maximum(network.gain.diagonal(), _LEAST_GAIN),
        )
        for _ in range(_SETTLING_ROUNDS):
            power_w = np.minimum(model.power_needed_w(planned, gap * floor_w, share), settings.max_power_w)
            reporting = dataclasses.replace(network, assumed_sinr_per_w=1 / floor_w)
            period = fast.transmit(reporting, power_w[:, None] * schedule, settings)
            floor_w = period.i_tilde / period.channel_gain
        settled = dataclasses.replace(network, assumed_sinr_per_w=1 / floor_w)
        return power_and_shortfall(fast.transmit(settled, period.power, settings), settings)

    member = np.equal.outer(range(settings.cells), network.cell).astype(float)
    schedules = [(schedule > 0) & (efficiency[:, None] > 0) for schedule in schedules]
    schedules = [each for each in schedules if ((member @ each).max(axis=1) <= settings.rf_chains).all()]
    costs = np.array([cost(schedule) for schedule in schedules])
    costs[0] *= _CLEARLY
    return schedules[costs.argmin()]
