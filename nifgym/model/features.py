"""Features of each user that mean the same on a network of any size."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nifgym._settings.scales import DB_PER_UNIT, GAIN_CENTRE_DB, I_TILDE_CENTRE_DBW
from nifgym._spaces import FEATURE_BOUND, MARGIN_RANGE_DB, NATS_PER_BIT, TYPICAL_LEAKAGE, Features
from nifgym.model.observation import link_allowance, servable_efficiency

_NEPERS_PER_DB = float(np.log(10) / 10)


def user_features(
    observation: Mapping[str, Any],
    cell: Sequence[int] | np.ndarray,
    rf_chains: Sequence[int],
    max_power_w: float,
    noise_w: float,
) -> np.ndarray:
    """24 float32 features for each user of one observation or a batch, (..., M, 24), from -6 to 6.

    They are what the shipped agents read. The first 10 do not depend on past actions; the rest are feedback.
    A user that is not `reachable` looks idle, and does not count among its cell's users.
    With queues there are four more. Each is shifted and scaled to about unit size, and docs/environment.md
    lists them. `cell` is (M,) or (..., M), as `nifgym.cells_of` gives it, and the other arguments are the
    settings of those names. Below, `log` names are in nepers.
    """
    names = ("channel_gain", "i_tilde", "rate_achieved", "power", "schedule", "graph")
    gain, i_tilde, achieved, power, schedule, graph = (
        np.asarray(observation[name], np.float32) for name in names
    )
    i_tilde = (i_tilde + link_allowance(observation)).astype(np.float32)
    required = servable_efficiency(observation).astype(np.float32)
    member = np.equal.outer(cell, range(len(rf_chains))).astype(np.float32)
    counted = member * np.asarray(observation.get("reachable", 1), np.float32)[..., None]
    sizes = np.maximum(counted.sum(axis=-2, keepdims=True), 1)
    fair = fair_share(cell, rf_chains, observation.get("reachable", 1))
    active, share, heard = np.sign(required), schedule.mean(axis=-1), (achieved > 0) & (power > 0)

    def log_sinr_for(efficiency: np.ndarray, slot_share: np.ndarray) -> np.ndarray:
        return np.log(np.expm1(np.clip(NATS_PER_BIT * efficiency / np.maximum(slot_share, 1e-3), 1e-6, 40)))

    def need(log_best_sinr: np.ndarray) -> np.ndarray:
        """The share of slots that a user needs at P_max."""
        return np.minimum(NATS_PER_BIT * required / np.log1p(np.exp(np.clip(log_best_sinr, -20, 40))), 2)

    # Three views of the SINR at P_max: noise alone, the reported I_tilde, and what the last rate implies.
    log_signal = (gain * DB_PER_UNIT + GAIN_CENTRE_DB) * _NEPERS_PER_DB + float(np.log(max_power_w))
    log_snr = log_signal - float(np.log(noise_w))
    log_sinr = log_signal - (i_tilde * DB_PER_UNIT + I_TILDE_CENTRE_DBW) * _NEPERS_PER_DB
    log_power = np.log(np.maximum(power, 1e-12))
    log_felt_sinr = np.where(heard, log_sinr_for(achieved, share) - log_power, log_sinr)

    standing_need = need(-np.logaddexp(-log_snr, float(np.log(TYPICAL_LEAKAGE))))
    felt_need, log_fair_sinr = need(log_felt_sinr), log_sinr_for(required, fair)
    log_met = np.where(heard, np.log(np.maximum(achieved, 1e-9) / np.maximum(required, 1e-9)), 0) * active
    # The margin entry that would have met the rate exactly: the control law of `closed-loop`.
    steer = (log_sinr - log_felt_sinr) / (MARGIN_RANGE_DB * _NEPERS_PER_DB)
    # One row at a time, so that a network's features do not depend on the batch that it is in.
    cell_need = (standing_need / fair)[..., None, :] @ (member / sizes) @ member.swapaxes(-1, -2)
    named = Features(
        snr=(log_snr - 5) / 1.5,
        fair_rate=required / fair - 2.5,
        active=active - 1,
        standing_need=4 * (standing_need / fair - 0.5),
        fair_power_by_noise=active * (log_fair_sinr - log_snr + 3.5) / 1.5,
        neighbours=np.log1p(graph.sum(axis=-1)),
        clique_fair_share=_worst_clique(graph, active * fair) - 0.8,
        clique_standing_need=3 * (_worst_clique(graph, standing_need) - 0.5),
        cell_need=8 * (cell_need[..., 0, :] - 0.5),
        fair_share=np.broadcast_to(2 * fair - 1, gain.shape),
        reported_need=4 * (need(log_sinr) / fair - 0.5),
        felt_need=4 * (felt_need / fair - 0.5),
        clique_felt_need=3 * (_worst_clique(graph, felt_need) - 0.5),
        fair_power=active * (log_fair_sinr - log_felt_sinr + 3) / 1.5,
        own_power=active * heard * (log_sinr_for(required, share) - log_felt_sinr + 3) / 1.5,
        interference=log_snr - log_sinr - 1,
        last_share=2 * (share / fair - 1) * heard,
        unserved=1 - heard,
        exact_margin=4 * steer,
        rate_met=4 * log_met,
        rate_met_steeply=np.tanh(30 * log_met),
        last_power=heard * (log_power + 3) / 1.5,
        at_max_power=power > 0.999,
        conflicts=np.minimum(((graph @ schedule) * schedule).mean(axis=-1) * 4, 2),
    )
    columns = list(named)
    if "backlog" in observation:
        columns += queue_columns(np.asarray(observation["backlog"], np.float32) / fair[..., None])
    return np.clip(np.stack(columns, axis=-1, dtype=np.float32), -FEATURE_BOUND, FEATURE_BOUND)


def fair_share(cell: ArrayLike, rf_chains: ArrayLike, reachable: ArrayLike = 1) -> np.ndarray:
    """Each user's share of the slots, (..., M), if its `cell` divides them evenly among those `reachable`."""
    cell, reachable = np.broadcast_arrays(cell, reachable)
    chains, networks = np.asarray(rf_chains), cell.size // cell.shape[-1]
    in_batch = cell + len(chains) * np.arange(networks).reshape(*cell.shape[:-1], 1)
    sizes = np.maximum(np.bincount(in_batch.ravel(), reachable.ravel()), 1)
    return np.minimum(chains[cell] / sizes[in_batch], 1).astype(np.float32)


def queue_columns(backlog: np.ndarray) -> list[np.ndarray]:
    """What is due now, within two periods and at all, and the share of the deadline that is left."""
    total, deadline = backlog.sum(axis=-1), backlog.shape[-1]
    time_left = backlog @ np.arange(deadline, dtype=np.float32) / deadline / np.maximum(total, 1e-9)
    due = (backlog[..., 0], backlog[..., :2].sum(axis=-1), total)
    return [*map(np.log1p, due), 2 * time_left]


def _worst_clique(graph: np.ndarray, amount: np.ndarray) -> np.ndarray:
    """About the largest total of `amount` in a user's cliques: over an edge's ends and common neighbours."""
    shared = (graph * amount[..., None, :]) @ graph
    shared += amount[..., None]
    shared *= graph
    return amount + shared.max(axis=-2)
