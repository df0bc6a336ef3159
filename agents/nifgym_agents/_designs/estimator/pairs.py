"""What the pair network reads about each [victim, source], and the hand-written prior that it corrects."""

import math
from typing import NamedTuple

import numpy as np

from nifgym import Settings
from nifgym_agents._designs.estimator.belief import Belief
from nifgym_agents._designs.estimator.network import stacked
from nifgym_agents._designs.estimator.view import View

_LOG_EDGE = float(np.log(0.08))  # The paper's threshold. Another changes the graph, but not the leaks.


class Known(NamedTuple):
    """What the feedback has shown so far, (M, M) each but for `log_first`."""

    log_first: np.ndarray  # The first guess of each user's `log_interference`.
    log_bound: np.ndarray  # No leak can be above this, or its victim would have reported more.
    mean: np.ndarray
    deviation: np.ndarray
    moved: np.ndarray  # What the last period added to `mean`.


def _log_share(log_first: np.ndarray) -> np.ndarray:
    """The first guess sums over all users. This is one's share."""
    return log_first - math.log(len(log_first))


def plain_belief(view: View, log_first: np.ndarray) -> Belief:
    """By the kind of pair: strangers, neighbours in two cells, cell mates, or neighbours in one cell."""
    kind = (2 * view.mates + view.graph).astype(int)
    means = 0, _LOG_EDGE - 1, _LOG_EDGE - 1.2, _LOG_EDGE + 1.5
    mean, own, shared = np.array([means, (0.9, 2, 0.3, 0.8), (1.5, 0.5, 0.3, 0.3)], np.float32)[:, kind]
    return Belief(np.where(kind == 0, _log_share(log_first)[:, None] - 0.5, mean), own, shared)


def pair_features(view: View, known: Known, age: int, settings: Settings) -> np.ndarray:
    """(M, M, PAIR_FEATURES), each scaled to about unit size."""
    graph, cell, member, mates, _, log_thermal, *_ = view
    log_first, bound, mean, deviation, moved = known
    users, eye = len(cell), np.eye(len(cell), dtype=np.float32)
    near, across = graph * mates, graph * (1 - mates)
    site = cell // (settings.sectors if isinstance(settings.sectors, int) else 1)
    sizes, trust = mates.sum(axis=1), 1 / (deviation**2 + 0.05) * (1 - eye)
    level = mean - log_thermal[:, None]
    by_station = (trust * (1 - graph)) @ member + 1e-3
    station_level = (level * trust * (1 - graph)) @ member / by_station @ member.T
    to_station = 2 * (across @ member @ member.T) / sizes
    # Cell mates that are neighbours have beams close together, and so tell about each other.
    as_sources, as_victims = trust @ near + 0.1, near @ trust + 0.1
    # Cells that lie side by side have edges between them, and their users hear the same stations.
    cell_edges = member.T @ across @ member / np.maximum(member.sum(axis=0), 1)
    two_hops = cell_edges @ cell_edges
    excess = (mean - _log_share(log_first)[:, None]) * trust * (1 - graph)
    cell_excess = member.T @ excess @ member / (member.T @ by_station + 1e-3)
    between_cells = np.ix_(cell, cell)
    columns = [
        np.sqrt(cell_edges)[between_cells] * 2 - 1,
        np.sqrt(two_hops)[between_cells] - 1,
        cell_excess[between_cells] / 1.5,
        cell_excess.T[between_cells] / 1.5,
        math.log(users) - 4,
        math.log(settings.cells) - 2,
        mates,
        near,
        across,
        (site[:, None] == site) - mates,
        to_station,
        to_station.T,
        across @ near / (near.sum(axis=0) + 0.5),
        near @ across / (near.sum(axis=0)[:, None] + 0.5),
        near @ near / (near.sum(axis=0) + near.sum(axis=0)[:, None] + 1) * 2,
        (log_thermal[:, None] + 6) / 2,
        (log_thermal + 6) / 2,
        (_log_share(log_first)[:, None] + 8) / 1.5,
        (_log_share(log_first) + 8) / 1.5,
        (log_first - log_thermal)[:, None] / 2 - 1,
        np.sqrt(across.sum(axis=1))[:, None],
        np.sqrt(across.sum(axis=1)),
        level / 3,
        (mean - _LOG_EDGE) / 3 + 1,
        np.clip(mean - _LOG_EDGE, -1, 1),
        np.log(deviation) + 0.5,
        (mean.T - _LOG_EDGE) / 3 + 1,
        np.log(deviation.T) + 0.5,
        np.tanh(moved),
        np.tanh(10 * moved),
        np.clip(bound - mean, -2, 6) / 2 - 1,
        (station_level - level) / 1.5,
        np.log(by_station @ member.T + 0.1) / 2 - 1,
        ((trust * mean) @ near - mean * (as_sources - 0.1)) / as_sources / 1.5,
        np.log(as_sources) / 2,
        (near @ (trust * mean) - mean * (as_victims - 0.1)) / as_victims / 1.5,
        np.log(as_victims) / 2,
        2 / (1 + age),
        view.is_precoded,
        settings.sectored,
        settings.channels is not None,
    ]
    return stacked(columns, (users, users))
