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
    features = {
        "edges_between_cells": np.sqrt(cell_edges)[between_cells] * 2 - 1,
        "two_hops_between_cells": np.sqrt(two_hops)[between_cells] - 1,
        "excess_between_cells": cell_excess[between_cells] / 1.5,
        "reverse_excess_between_cells": cell_excess.T[between_cells] / 1.5,
        "users": math.log(users) - 4,
        "cells": math.log(settings.cells) - 2,
        "are_mates": mates,
        "are_neighbours_in_a_cell": near,
        "are_neighbours_across_cells": across,
        "share_only_a_site": (site[:, None] == site) - mates,
        "edges_to_source_cell": to_station,
        "edges_to_victim_cell": to_station.T,
        "edges_to_those_near_source": across @ near / (near.sum(axis=0) + 0.5),
        "edges_from_those_near_victim": near @ across / (near.sum(axis=0)[:, None] + 0.5),
        "near_both": near @ near / (near.sum(axis=0) + near.sum(axis=0)[:, None] + 1) * 2,
        "victim_thermal": (log_thermal[:, None] + 6) / 2,
        "source_thermal": (log_thermal + 6) / 2,
        "victim_first_guess": (_log_share(log_first)[:, None] + 8) / 1.5,
        "source_first_guess": (_log_share(log_first) + 8) / 1.5,
        "first_guess_over_thermal": (log_first - log_thermal)[:, None] / 2 - 1,
        "victim_degree": np.sqrt(across.sum(axis=1))[:, None],
        "source_degree": np.sqrt(across.sum(axis=1)),
        "leak_over_thermal": level / 3,
        "leak": (mean - _LOG_EDGE) / 3 + 1,
        "side_of_threshold": np.clip(mean - _LOG_EDGE, -1, 1),
        "deviation": np.log(deviation) + 0.5,
        "reverse_leak": (mean.T - _LOG_EDGE) / 3 + 1,
        "reverse_deviation": np.log(deviation.T) + 0.5,
        "last_move": np.tanh(moved),
        "last_move_magnified": np.tanh(10 * moved),
        "room_below_bound": np.clip(bound - mean, -2, 6) / 2 - 1,
        "station_over_leak": (station_level - level) / 1.5,
        "trust_in_station": np.log(by_station @ member.T + 0.1) / 2 - 1,
        "like_sources_over_leak": ((trust * mean) @ near - mean * (as_sources - 0.1)) / as_sources / 1.5,
        "trust_in_like_sources": np.log(as_sources) / 2,
        "like_victims_over_leak": (near @ (trust * mean) - mean * (as_victims - 0.1)) / as_victims / 1.5,
        "trust_in_like_victims": np.log(as_victims) / 2,
        "youth": 2 / (1 + age),
        "is_precoded": view.is_precoded,
        "is_sectored": settings.sectored,
        "is_from_channels": settings.channels is not None,
    }
    return stacked(features, (users, users))
