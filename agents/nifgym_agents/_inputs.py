"""What the graph network sees: per-user features of the observation, free of the network's size."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nifgym import Settings
from nifgym._kernels.actions import MARGIN_RANGE_DB
from nifgym._kernels.features import DB_PER_UNIT, GAIN_CENTRE_DB, I_TILDE_CENTRE_DBW

STANDING_FEATURES = 10
FEATURES = 24

_NEPERS_PER_DB = float(np.log(10) / 10)
_TYPICAL_LEAKAGE = 0.03  # Interference over signal, to guess a user's need before any feedback.


class Layout(NamedTuple):
    """The settings that the features need, as plain numbers that any saved model can hold."""

    user_cell: tuple[int, ...]
    rf_chains: tuple[int, ...]
    max_power_w: float
    noise_w: float

    @classmethod
    def of(cls, settings: Settings) -> "Layout":
        return cls(
            tuple(settings.user_cell.tolist()), settings.rf_chains, settings.max_power_w, settings.noise_w
        )


class Inputs(NamedTuple):
    """NumPy arrays or torch tensors, all float32."""

    features: Any  # (B, M, FEATURES); the first STANDING_FEATURES do not depend on past actions
    links: Any  # (B, M, M): the graph, scaled down by degree
    steer: Any  # (B, M): the margin entry that the last rate would have called for


class CellMatrices(NamedTuple):
    """NumPy arrays or torch tensors, all float32."""

    member: Any  # (M, K)
    mean: Any  # (K, M)
    fair_share: Any  # (M,): of the slots, if a cell shares its RF chains evenly

    @classmethod
    def of(cls, layout: Layout) -> "CellMatrices":
        member = np.equal.outer(layout.user_cell, range(len(layout.rf_chains))).astype(np.float32)
        sizes = member.sum(axis=0)
        return cls(
            member,
            (member / sizes).T.copy(),
            member @ np.minimum(np.array(layout.rf_chains, np.float32) / sizes, 1),
        )


def _worst_clique(graph: np.ndarray, amount: np.ndarray) -> np.ndarray:
    """About the largest total of `amount` in a user's cliques: over an edge's ends and common neighbours."""
    shared = (graph * amount[:, None, :]) @ graph
    shared += amount[:, :, None]
    shared *= graph
    return amount + shared.max(axis=1)


def read_inputs(observations: Mapping[str, np.ndarray], layout: Layout, cells: CellMatrices) -> Inputs:
    """Turn a batch of observations into the network's inputs. Names that start with `log` are in nepers."""
    gain, i_tilde, required, achieved, power, schedule, graph = (
        np.asarray(observations[name], np.float32)
        for name in (
            "channel_gain",
            "i_tilde",
            "rate_required",
            "rate_achieved",
            "power",
            "schedule",
            "graph",
        )
    )
    fair = cells.fair_share
    log_signal = (gain * DB_PER_UNIT + GAIN_CENTRE_DB) * _NEPERS_PER_DB + float(np.log(layout.max_power_w))
    log_snr = log_signal - float(np.log(layout.noise_w))
    log_sinr = log_signal - (i_tilde * DB_PER_UNIT + I_TILDE_CENTRE_DBW) * _NEPERS_PER_DB
    active, degree = np.sign(required), graph.sum(axis=-1)
    share = schedule.mean(axis=-1)
    heard = (achieved > 0) & (power > 0)

    def log_sinr_for(efficiency: np.ndarray, slot_share: np.ndarray) -> np.ndarray:
        return np.log(np.expm1(np.clip(0.693147 * efficiency / np.maximum(slot_share, 1e-3), 1e-6, 40)))

    def need(log_best_sinr: np.ndarray) -> np.ndarray:
        """The share of slots that a user needs at P_max."""
        return np.minimum(0.693147 * required / np.log1p(np.exp(np.clip(log_best_sinr, -20, 40))), 2)

    log_power = np.log(np.maximum(power, 1e-12))
    log_felt_sinr = np.where(heard, log_sinr_for(achieved, share) - log_power, log_sinr)
    steer = (log_sinr - log_felt_sinr) / (MARGIN_RANGE_DB * _NEPERS_PER_DB)
    log_met = np.where(heard, np.log(np.maximum(achieved, 1e-9) / np.maximum(required, 1e-9)), 0) * active
    standing_need, felt_need = (
        need(-np.logaddexp(-log_snr, float(np.log(_TYPICAL_LEAKAGE)))),
        need(log_felt_sinr),
    )
    log_fair_sinr = log_sinr_for(required, fair)
    columns = [
        (log_snr - 5) / 1.5,
        required / fair - 2.5,
        active - 1,
        4 * (standing_need / fair - 0.5),
        active * (log_fair_sinr - log_snr + 3.5) / 1.5,
        np.log1p(degree),
        _worst_clique(graph, active * fair) - 0.8,
        3 * (_worst_clique(graph, standing_need) - 0.5),
        8 * ((standing_need / fair) @ cells.mean.T @ cells.member.T - 0.5),
        np.broadcast_to(2 * fair - 1, gain.shape),
        # The rest is feedback.
        4 * (need(log_sinr) / fair - 0.5),
        4 * (felt_need / fair - 0.5),
        3 * (_worst_clique(graph, felt_need) - 0.5),
        active * (log_fair_sinr - log_felt_sinr + 3) / 1.5,
        active * heard * (log_sinr_for(required, share) - log_felt_sinr + 3) / 1.5,
        log_snr - log_sinr - 1,
        2 * (share / fair - 1) * heard,
        1 - heard,
        4 * steer,
        4 * log_met,
        np.tanh(30 * log_met),
        heard * (log_power + 3) / 1.5,
        power > 0.999,
        np.minimum(((graph @ schedule) * schedule).mean(axis=-1) * 4, 2),
    ]
    features = np.clip(np.stack(columns, axis=-1, dtype=np.float32), -6, 6)
    return Inputs(
        features, graph / np.sqrt(1 + degree)[..., None], np.clip(steer, -1.5, 1.5, dtype=np.float32)
    )
