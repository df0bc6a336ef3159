"""Whether the users of a network could be served at all."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nifgym._kernels.arrays import Graphs
from nifgym._kernels.graph import index_rows
from nifgym._settings import Settings
from nifgym._settings.mcs import mcs_table
from nifgym._settings.traffic_classes import UserTraffic
from nifgym.model.channel import interference_graph
from nifgym.model.link import expected_efficiency

_MOST_PERIODS, _MOST_GAINS = 20, 20_000_000  # To look at, in one network.


def overloaded_share(env: Any, seeds: Iterable[int]) -> float:
    """The share of the networks of `seeds` that no schedule within the graph can serve, whatever its powers.

    That is so if a user, a clique or a cell needs more slots than it has, at P_max and with no interference.
    Where gains change, each user counts as at the upper quartile of its own, since a fade passes. With
    queues, it needs the mean rate of its files, and must be able to send one in time. This resets and
    steps `env`.
    """
    env = env.unwrapped
    return float(np.mean([_is_overloaded(*_usual_state(env, seed), env.settings) for seed in seeds]))


def _usual_state(env: Any, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, UserTraffic]:
    """The gains (M, M), and the users' rates, cells and traffic. Of a trace, those at its peak."""
    settings = env.settings
    periods = 1 if settings.static else min(settings.periods, _MOST_PERIODS, _MOST_GAINS // settings.users**2)
    stride = 1 if settings.user_trace is None else settings.periods // max(periods, 1)  # Its users come late.
    env.reset(seed=seed)
    networks = [env.network]
    silence = dict.fromkeys(
        settings.action_layout.shapes.keys() & {"demand", "margin", "veto", "power"}, -1.0
    )
    for _ in range(periods - 1):
        for _ in range(stride):
            env.step(settings.action_layout.join(**silence))
        networks.append(env.network)
    gains, users = np.array([network.gain for network in networks]), np.arange(settings.users)
    present = np.array([users >= 0 if network.present is None else network.present for network in networks])
    stay = np.maximum(present.sum(axis=0), 1)
    ranked = np.where(present, gains[:, users, users], np.inf).argsort(axis=0)
    good_period = ranked[3 * stay // 4, users]
    own, required_bps = (
        settings.user_traffic,
        np.sum([each.rate_required for each in networks], axis=0) / stay,
    )
    offered = env.dict_observation.get("rate_offered")
    rate_bps = own.offered_bps if offered is None else offered * settings.bandwidth_hz
    rate_bps = np.where(own.kind == "rate", required_bps, rate_bps)
    fullest = (present * rate_bps).sum(axis=1).argmax()
    there = np.flatnonzero(present[fullest])
    gain = gains[good_period, users][np.ix_(there, there)]
    asked = UserTraffic(*(values[there] for values in own))
    return gain, (present[fullest] * rate_bps)[there], networks[fullest].cell[there], asked


def _is_overloaded(
    gain: np.ndarray, rate_bps: np.ndarray, cell: np.ndarray, asked: UserTraffic, settings: Settings
) -> bool:
    if not len(cell):
        return False
    best = np.maximum(
        _most_efficiency(gain.diagonal() * settings.max_power_w / settings.noise_w, settings), 1e-30
    )
    share = rate_bps / settings.bandwidth_hz / best
    mean_bits = asked.offered_bps / np.where(asked.packet_rate_hz > 0, asked.packet_rate_hz, np.inf)
    if (mean_bits > best * settings.period_bits * asked.deadline_periods).any():
        return True
    in_every_period = (asked.kind == "rate") & (asked.idle_probability == 0)  # These need whole slots.
    share = np.where(in_every_period, np.ceil(share * settings.slots) / settings.slots - 1e-12, share)
    if share.max() > 1 or (np.bincount(cell, share, settings.cells) > settings.rf_chains).any():
        return True
    return _heaviest_clique(interference_graph(gain, settings.threshold), share) > 1


def _most_efficiency(snr: np.ndarray, settings: Settings) -> np.ndarray:
    if settings.rate_model == "mcs":
        every_mcs = np.arange(len(mcs_table().efficiency))
        return expected_efficiency(snr[:, None], every_mcs, settings.harq_attempts).max(axis=1)
    least, most = settings.efficiency_range
    shannon = np.log1p(snr) / np.log(2)
    return np.minimum(shannon, most) * (shannon >= least)


def _heaviest_clique(adjacency: np.ndarray, share: np.ndarray) -> float:
    """It is 0 for a graph with no edge, or with too many cliques to list."""
    graphs, only_row = Graphs.zeros(1, len(share)), np.zeros(1, np.int64)
    graphs.adjacency[0] = adjacency
    while (room := index_rows(only_row, graphs)) > graphs.clique_members.shape[1]:
        start, members = np.zeros((2, 1, room), np.int32)
        graphs = graphs._replace(clique_start=start, clique_members=members)
    if room <= 0:
        return 0.0
    starts = graphs.clique_start[0, : graphs.clique_count[0]]
    return np.add.reduceat(share[graphs.clique_members[0, :room]], starts).max()
