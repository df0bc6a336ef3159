"""The cost of a period and the figures in `info`."""

import numpy as np

from nifgym._kernels.jit import int64, step_kernel

INFO_KEYS = ("power_w", "unmet", "shortfall", "energy_efficiency", "conflicts")
MET_FROM = 0.99  # A user is unmet below this share of its required rate.


@step_kernel
def score_rows(
    rows: np.ndarray,
    power_w: np.ndarray,
    efficiency: np.ndarray,
    efficiency_required: np.ndarray,
    max_power_w: float,
    bandwidth_hz: float,
    shortfall_weight: float,
    elapsed: np.ndarray,
    rate_ratio: np.ndarray,
    user_cost: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Count the period, and fill `rate_ratio` and `user_cost`, (B, M) each, and `scores`.

    `scores` (B, 6) holds the reward and then `INFO_KEYS`, of which this leaves out the conflicts.
    """
    _, users, slots = power_w.shape
    for row in rows:
        cost, total_w, unmet, total_shortfall, total_efficiency = 0.0, 0.0, 0, 0.0, 0.0
        for user in range(users):
            sent_w = 0.0
            for slot in range(slots):
                sent_w += power_w[row, user, slot]
            achieved, required = efficiency[row, user], efficiency_required[row, user]
            rate_ratio[row, user] = achieved / required if required > 0.0 else np.nan
            shortfall = max(0.0, 1.0 - achieved / required) if required > 0.0 else 0.0
            user_cost[row, user] = sent_w / (slots * max_power_w) + shortfall_weight * shortfall
            cost += user_cost[row, user]
            total_w += sent_w / slots
            unmet += achieved < MET_FROM * required
            total_shortfall += shortfall
            total_efficiency += achieved
        elapsed[row] += 1
        scores[row, 0] = -cost / users
        scores[row, 1] = total_w
        scores[row, 2] = unmet / users
        scores[row, 3] = total_shortfall / users
        scores[row, 4] = bandwidth_hz * total_efficiency / total_w if total_w > 0.0 else 0.0


@step_kernel
def count_conflict_rows(
    rows: np.ndarray, schedules: np.ndarray, neighbours: np.ndarray, degree: np.ndarray, scores: np.ndarray
) -> None:
    """Put the number of edges whose users share a slot into the last column of `scores`."""
    _, users, slots = schedules.shape
    for row in rows:
        ends = 0
        for user in range(users):
            for link in range(degree[row, user]):
                other, together = neighbours[row, user, link], 0
                for slot in range(slots):
                    together |= schedules[row, user, slot] & schedules[row, other, slot]
                ends += int64(together)
        scores[row, 5] = ends // 2
