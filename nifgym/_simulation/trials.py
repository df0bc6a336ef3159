"""What the next period of a single environment would be, without playing it."""

import numpy as np

from nifgym._kernels.arrays import Periods, Scores, Totals
from nifgym._kernels.margins import Air
from nifgym._settings import FLOOR_REACHED_FROM
from nifgym._simulation.simulator import Simulator
from nifgym.model.precoding import zero_forcing_gain

_ONLY_ROW = np.zeros(1, np.int64)
_MOST_SINR = 1e18  # Sixteen such slots still have a finite product.


def decoded(simulator: Simulator, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The schedule and the powers, (L, M, N) each, that L `actions` give without sleep and steering."""
    last = simulator.state.periods
    schedule, power_w = (values.repeat(len(actions), axis=0) for values in last[:2])
    for row in range(len(actions)):
        own = slice(row, row + 1)
        simulator.decode(
            _ONLY_ROW,
            actions[own],
            simulator.state.reachable,
            Periods(schedule[own], power_w[own], *last[2:]),
        )
    return schedule, power_w


def mean_cost(simulator: Simulator, schedule: np.ndarray, power_w: np.ndarray) -> float:
    """Of power and shortfall, on the true gains. `schedule` and `power_w` are (M, N)."""
    tried = Periods.zeros(1, *schedule.shape)
    tried.schedule[0], tried.power_w[0] = schedule, power_w
    scores = Scores._make(np.zeros((len(Scores._fields), 1, len(schedule))))
    totals = Totals._make(np.zeros((len(Totals._fields), 1)))
    simulator.transmit(_ONLY_ROW, tried)
    simulator.score(_ONLY_ROW, tried, np.zeros(1, np.int64), scores, totals)
    return -totals.reward.item()


def whole_cost(simulator: Simulator, action: np.ndarray) -> float:
    """With every part, and so far slower than `mean_cost`."""
    outcomes = simulator.state.outcomes
    before = [values.copy() for values in outcomes]
    try:
        simulator.carry_out(_ONLY_ROW, np.array([action], np.float32))
        return -simulator.state.totals.reward.item()
    finally:
        for values, kept in zip(outcomes, before, strict=True):
            values[...] = kept


def air_under(simulator: Simulator, schedule: np.ndarray, power_w: np.ndarray) -> Air:
    """For `cost_after_change`, starting from `power_w` (M, N)."""
    settings, channels = simulator.settings, simulator.state.channels
    leakage, own_gain, sent_w = channels.cross_gain, channels.direct_gain, power_w.T.copy()
    if settings.precoding == "zf":
        network = simulator.state.network_arrays(settings)
        amplitude = np.sqrt(network.gain[0]) * np.exp(1j * network.phase[0])
        leakage = np.array(
            [zero_forcing_gain(amplitude, network.cell[0], served > 0).T for served in schedule.T]
        )
        own_gain = leakage.diagonal(axis1=1, axis2=2).copy()
        leakage *= 1 - np.eye(settings.users)
    heard_w = (sent_w[:, None] @ leakage)[:, 0] + settings.noise_w
    due, whole_due = simulator.owed()
    (least, most), (power_price, shortfall_price) = settings.efficiency_range, simulator.fused_prices
    sinr_range = 2 ** (FLOOR_REACHED_FROM * least) - 1, min(2**most - 1, _MOST_SINR)
    prices = power_price / (settings.slots * settings.max_power_w), shortfall_price
    return Air(leakage, own_gain, sent_w, heard_w, due.repeat(3, axis=0), *sinr_range, whole_due, *prices)
