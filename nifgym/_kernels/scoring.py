"""The cost of a period and the figures in `info`."""

import numpy as np

from nifgym._jit.kernel import inline_kernel, int64, kernel, lean_step_kernel
from nifgym._kernels.arrays import Scores, Totals
from nifgym._metrics import MET_FROM


@inline_kernel
def shortfall_of(achieved: float, required: float) -> float:
    """Twin: `model.shortfall`."""
    return max(0.0, 1.0 - achieved / required) if required > 0.0 else 0.0


@inline_kernel
def cost_of(mean_power: float, shortfall: float, shortfall_weight: float) -> float:
    """One user's cost, from its time-average power as a share of P_max. Twin: `model.user_cost`."""
    return mean_power + shortfall_weight * shortfall


@lean_step_kernel
def score_rows(
    rows: np.ndarray,
    schedules: np.ndarray,
    power_w: np.ndarray,
    efficiency: np.ndarray,
    efficiency_required: np.ndarray,
    efficiency_due: np.ndarray,
    efficiency_offered: float,
    max_power_w: float,
    bandwidth_hz: float,
    prices: tuple[float, float],
    elapsed: np.ndarray,
    scores: Scores,
    totals: Totals,
) -> None:
    """Count the period, and fill `scores` and `totals`. Twin: `model.user_cost`.

    `prices` are those of power and of shortfall. Without queues, what is due is what is required, and
    `efficiency_offered` is 0.
    """
    _, users, slots = power_w.shape
    for row in rows:
        cost, total_w, unmet, total_shortfall, total_efficiency = 0.0, 0.0, 0, 0.0, 0.0
        for user in range(users):
            held, sent_w = 0, 0.0
            for slot in range(slots):
                held += int64(schedules[row, user, slot])
                sent_w += power_w[row, user, slot]
            achieved, due = efficiency[row, user], efficiency_due[row, user]
            shortfall = shortfall_of(achieved, due) * (
                due / efficiency_offered if efficiency_offered else 1.0
            )
            scores.cost[row, user] = cost_of(prices[0] * sent_w / (slots * max_power_w), shortfall, prices[1])
            scores.mean_power_w[row, user] = sent_w / slots
            scores.served_power[row, user] = sent_w / (max(held, 1) * max_power_w)
            scores.shortfall[row, user] = shortfall
            scores.efficiency_required[row, user] = efficiency_required[row, user]
            cost += scores.cost[row, user]
            total_w += sent_w / slots
            unmet += achieved < MET_FROM * due
            total_shortfall += shortfall
            total_efficiency += achieved
        elapsed[row] += 1
        totals.reward[row], totals.power_w[row] = -cost / users, total_w
        totals.unmet[row], totals.shortfall[row] = unmet / users, total_shortfall / users
        totals.energy_efficiency[row] = bandwidth_hz * total_efficiency / total_w if total_w > 0.0 else 0.0


@kernel
def charge_user_rows(
    rows: np.ndarray, price: float, amounts: np.ndarray, scores: Scores, totals: Totals
) -> None:
    """Add a term of the cost that has `amounts` (B, M). Twin: `model.cost.priced`."""
    users = amounts.shape[1]
    for row in rows:
        for user in range(users):
            scores.cost[row, user] += price * amounts[row, user]
            totals.reward[row] -= price * amounts[row, user] / users


@kernel
def share_out_rows(
    rows: np.ndarray, amounts: np.ndarray, cell: np.ndarray, present: np.ndarray
) -> np.ndarray:
    """The cells' `amounts` (B, K) as their users', (B, M). Twin: `model.cost.shared_out`."""
    shares, cells, users = np.zeros(cell.shape), amounts.shape[1], cell.shape[1]
    for row in rows:
        payers = np.flatnonzero(present[row]) if present[row].any() else np.arange(users)
        sizes, unowned = np.zeros(cells), 0.0
        for user in payers:
            sizes[cell[row, user]] += 1
        for own in range(cells):
            unowned += 0.0 if sizes[own] else amounts[row, own] / len(payers)
        for user in payers:
            own = cell[row, user]
            shares[row, user] = (amounts[row, own] / sizes[own] + unowned) * users / cells
    return shares


@lean_step_kernel
def count_conflict_rows(
    rows: np.ndarray, schedules: np.ndarray, neighbours: np.ndarray, degree: np.ndarray, conflicts: np.ndarray
) -> None:
    """Count the edges whose users share a slot. Twin: `model.cost.conflicts`."""
    _, users, slots = schedules.shape
    for row in rows:
        edges = 0
        for user in range(users):
            for link in range(degree[row, user]):
                other, together = neighbours[row, user, link], 0
                if other > user:  # They are in rising order, and the other end counts the rest.
                    break
                for slot in range(slots):
                    together |= schedules[row, user, slot] & schedules[row, other, slot]
                edges += int64(together)
        conflicts[row] = edges
