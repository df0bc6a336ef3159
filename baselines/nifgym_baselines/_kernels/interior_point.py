"""A primal-dual interior-point solver for relaxed P5.

Think of a market: each limit has a price for a slot, and at the optimum a user's saving from one more slot
equals what it pays, unless it sits at a bound. Savings span many orders of magnitude, so two things differ
from the textbook method. Newton's step equates the logarithms of saving and price, and each
complementarity product is driven to zero relative to its own users' prices. The answer is accepted only on
a duality gap, which holds whatever path led to it.
"""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.elementary import squared
from nifgym._jit.kernel import kernel, lean_kernel
from nifgym_baselines._kernels.p5 import P5, interior_demand, objective_w
from nifgym_baselines._kernels.topology import Limits, total_in

CERTIFIED_GAP = 1e-6

_MAX_ITERATIONS = 120
_MAX_STRIDE_NATS = 4.0  # Of a user's exponent in one step: Newton's model does not reach further.
_TOLERANCE = 1e-8


class _Point(NamedTuple):
    """An iterate, or a step from one. Pinned users and the limits of pinned users alone stay out of it."""

    demand: np.ndarray  # per user
    floor_price: np.ndarray  # per user, of the lower bound
    ceiling_price: np.ndarray  # per user, of the upper bound
    slack: np.ndarray  # per limit
    price: np.ndarray  # per limit


@kernel
def _blank_point(users: int, limits: int) -> _Point:
    return _Point(np.zeros(users), np.zeros(users), np.zeros(users), np.zeros(limits), np.zeros(limits))


@kernel
def _free_part(problem: P5) -> tuple[np.ndarray, Limits]:
    """The users that are not pinned, and the limits on them, with the users renumbered."""
    limits, users = problem.limits, len(problem.lower)
    free, position, count = np.empty(users, np.int64), np.empty(users, np.int64), 0
    for user in range(users):
        position[user] = count if problem.upper[user] > problem.lower[user] else -1
        free[count] = user
        count += position[user] >= 0
    start, capacity = np.zeros(len(limits.start), np.int64), np.empty(len(limits.capacity), np.int64)
    members, kept, end = np.empty(len(limits.members), np.uint32), 0, 0
    for limit in range(len(limits.capacity)):
        capacity[kept] = limits.capacity[limit]
        for index in range(limits.start[limit], limits.start[limit + 1]):
            member = limits.members[index]
            if position[member] >= 0:
                members[end] = position[member]
                end += 1
            else:
                capacity[kept] -= int(problem.lower[member])
        if end > start[kept]:
            kept += 1
            start[kept] = end
    return free[:count], Limits(start[: kept + 1], members[:end], capacity[:kept])


@kernel
def _transposed(limits: Limits, users: int) -> Limits:
    """For each user, the limits that it belongs to, in ascending order."""
    start, members = np.zeros(users + 1, np.int64), np.empty(len(limits.members), np.uint32)
    for user in limits.members:
        start[user] += 1
    for user in range(users):
        start[user + 1] += start[user]
    for limit in range(len(limits.capacity) - 1, -1, -1):
        for index in range(limits.start[limit], limits.start[limit + 1]):
            start[limits.members[index]] -= 1
            members[start[limits.members[index]]] = limit
    return Limits(start, members, np.zeros(users, np.int64))


@kernel
def _saving(nats: float, scale_w: float, demand: float) -> tuple[float, float]:
    """Minus the first, and the second derivative of `scale_w * demand * expm1(nats / demand)`."""
    x = min(nats / demand, 600.0)
    growth = math.exp(x)
    first = growth * (x - 1.0) + 1.0 if x > 1e-2 else x * x * (0.5 + x * (1 / 3 + x * (1 / 8 + x / 30)))
    return max(scale_w * first, 1e-200), scale_w * x * x * growth / demand


@lean_kernel
def _solve_normal(
    groups: Limits, weight: np.ndarray, diagonal: np.ndarray, matrix: np.ndarray, vector: np.ndarray
) -> None:
    """Replace `vector` by the solution of (diag(diagonal) + sum of weight x group group') x = vector."""
    size = len(vector)
    matrix.fill(0.0)
    for group in range(len(weight)):
        for i in range(groups.start[group], groups.start[group + 1]):
            for j in range(groups.start[group], i + 1):
                a, b = groups.members[i], groups.members[j]
                matrix[min(a, b), max(a, b)] += weight[group]
    for row in range(size):
        matrix[row, row] += diagonal[row] + 1e-14 * matrix[row, row]  # Limits may be linearly dependent.
    # Symmetric elimination in the upper triangle. Most entries are zero, and their rows are skipped.
    for row in range(size):
        for other in range(row + 1, size):
            if matrix[row, other] != 0.0:
                factor = matrix[row, other] / matrix[row, row]
                vector[other] -= factor * vector[row]
                for column in range(np.uint64(other), np.uint64(size)):
                    matrix[other, column] -= factor * matrix[row, column]
    for row in range(size - 1, -1, -1):
        total = vector[row]
        for column in range(np.uint64(row + 1), np.uint64(size)):
            total -= matrix[row, column] * vector[column]
        vector[row] = total / matrix[row, row]


@kernel
def _newton_step(
    limits: Limits, of_user: Limits, stiffness: np.ndarray, give: np.ndarray, matrix: np.ndarray, step: _Point
) -> None:
    """Solve `stiffness d + A'y = r` and `A d - give y = q` through the smaller normal equations.

    `step.demand` and `step.slack` come in as r and q, and leave as d and -A d. `step.price` leaves as y.
    """
    users, count = len(stiffness), len(give)
    if count <= users:
        softness = np.empty(users)
        for user in range(users):
            softness[user] = 1.0 / stiffness[user]
            step.demand[user] *= softness[user]
        for limit in range(count):
            step.price[limit] = total_in(limits, limit, step.demand) - step.slack[limit]
        _solve_normal(of_user, softness, give, matrix, step.price)
        for user in range(users):
            step.demand[user] -= softness[user] * total_in(of_user, user, step.price)
    else:
        firmness = np.empty(count)
        for limit in range(count):
            firmness[limit] = 1.0 / give[limit]
            step.price[limit] = firmness[limit] * step.slack[limit]
        for user in range(users):
            step.demand[user] += total_in(of_user, user, step.price)
        _solve_normal(limits, firmness, stiffness, matrix, step.demand)
        for limit in range(count):
            step.price[limit] = firmness[limit] * total_in(limits, limit, step.demand) - step.price[limit]
    for limit in range(count):
        step.slack[limit] = -total_in(limits, limit, step.demand)


@kernel
def _advance(
    point: _Point, step: _Point, nats: np.ndarray, lower: np.ndarray, upper: np.ndarray, keep: float
) -> float:
    """Take as much of `step` as leaves `keep` of every positive quantity. Return the share taken."""
    shrink = 0.0
    for user in range(len(lower)):
        move, demand = step.demand[user], point.demand[user]
        shrink = max(shrink, -move / (demand - lower[user]), move / (upper[user] - demand))
        shrink = max(shrink, -move / demand * nats[user] / demand / _MAX_STRIDE_NATS)
        shrink = max(shrink, -step.floor_price[user] / point.floor_price[user])
        shrink = max(shrink, -step.ceiling_price[user] / point.ceiling_price[user])
    for limit in range(len(point.slack)):
        shrink = max(shrink, -step.slack[limit] / point.slack[limit], -step.price[limit] / point.price[limit])
    length = min(1.0, (1.0 - keep) / shrink)
    for part in range(len(point)):
        values, moves = point[part], step[part]
        for index in range(len(values)):
            values[index] += length * moves[index]
    return length


@kernel
def _descend(
    nats: np.ndarray, scale_w: np.ndarray, lower: np.ndarray, upper: np.ndarray, limits: Limits, point: _Point
) -> float:
    """Iterate from the interior `point.demand`. Return the duality gap in watts."""
    users, count = len(nats), len(limits.capacity)
    of_user, step = _transposed(limits, users), _blank_point(users, count)
    saving, bend, paid, stiffness = np.empty(users), np.empty(users), np.empty(users), np.empty(users)
    give, worth = np.empty(count), np.empty(count)
    matrix = np.empty((min(users, count), min(users, count)))
    demand, floor_price, ceiling_price, slack, price = point

    for user in range(users):
        saving[user] = _saving(nats[user], scale_w[user], demand[user])[0]
        floor_price[user] = saving[user] * 0.3 / max(demand[user] - lower[user], 0.3)
        ceiling_price[user] = saving[user] * 0.3 / max(upper[user] - demand[user], 0.3)
        paid[user] = math.log(saving[user] / (of_user.start[user + 1] - of_user.start[user]))
    for limit in range(count):
        slack[limit] = limits.capacity[limit] - total_in(limits, limit, demand)
        price[limit] = math.exp(
            total_in(limits, limit, paid) / (limits.start[limit + 1] - limits.start[limit])
        )

    length = 0.5
    for iteration in range(_MAX_ITERATIONS + 1):
        products, imbalance = 0.0, 0.0
        for user in range(users):
            saving[user], bend[user] = _saving(nats[user], scale_w[user], demand[user])
            paid[user] = total_in(of_user, user, price) + ceiling_price[user]
            gained = saving[user] + floor_price[user]
            imbalance = max(imbalance, abs(paid[user] - gained) / min(paid[user], gained))
            products += floor_price[user] * (demand[user] - lower[user]) / gained
            products += ceiling_price[user] * (upper[user] - demand[user]) / paid[user]
        for limit in range(count):
            worth[limit] = math.inf
            for index in range(limits.start[limit], limits.start[limit + 1]):
                worth[limit] = min(worth[limit], paid[limits.members[index]])
            products += price[limit] * slack[limit] / worth[limit]
        mean_product = products / (2 * users + count)
        target = max(
            mean_product * max(squared(1.0 - length), 0.01, min(0.2, mean_product)), 0.1 * _TOLERANCE
        )
        if imbalance > 3.0:  # Keep clear of the boundary until the prices are about right.
            target = max(target, 0.05)

        for user in range(users):
            gained = saving[user] + floor_price[user]
            ratio = paid[user] / gained
            above, below = demand[user] - lower[user], upper[user] - demand[user]
            step.floor_price[user] = target * gained / above - floor_price[user]
            step.ceiling_price[user] = target * paid[user] / below - ceiling_price[user]
            stiffness[user] = ratio * (bend[user] + floor_price[user] / above) + ceiling_price[user] / below
            step.demand[user] = (
                ratio * step.floor_price[user] - step.ceiling_price[user] - paid[user] * math.log(ratio)
            )
        if iteration == _MAX_ITERATIONS or not (mean_product > _TOLERANCE or imbalance > _TOLERANCE):
            break
        for limit in range(count):
            give[limit] = slack[limit] / price[limit]
            step.slack[limit] = slack[limit] - target * worth[limit] / price[limit]
        _newton_step(limits, of_user, stiffness, give, matrix, step)
        for user in range(users):
            step.floor_price[user] -= floor_price[user] * step.demand[user] / (demand[user] - lower[user])
            step.ceiling_price[user] += ceiling_price[user] * step.demand[user] / (upper[user] - demand[user])
        length = _advance(point, step, nats, lower, upper, min(0.05, max(mean_product, 1e-3)))
    return _duality_gap_w(saving, lower, upper, limits, of_user, point)


@lean_kernel
def _duality_gap_w(
    saving: np.ndarray, lower: np.ndarray, upper: np.ndarray, limits: Limits, of_user: Limits, point: _Point
) -> float:
    """How far the objective can be above its minimum; infinite if the point is not feasible.

    Any prices >= 0 bound the minimum from below by the Lagrangian's minimum over the box, and by convexity
    each user's term lies above its tangent.
    """
    gap_w = 0.0
    for limit in range(len(limits.capacity)):
        slack = limits.capacity[limit] - total_in(limits, limit, point.demand)
        if not (slack > -1e-9 and point.price[limit] >= 0.0):
            return math.inf
        gap_w += point.price[limit] * abs(slack)
    for user in range(len(saving)):
        demand, slope = point.demand[user], total_in(of_user, user, point.price) - saving[user]
        if not lower[user] <= demand <= upper[user]:
            return math.inf
        gap_w += max(slope * (demand - lower[user]), slope * (demand - upper[user]))
    return gap_w


@kernel
def solve_relaxed(problem: P5) -> tuple[np.ndarray, float]:
    """Return the relaxed demands and their duality gap relative to the objective."""
    demand = interior_demand(problem)
    free, limits = _free_part(problem)
    if len(free) == 0:
        return demand, 0.0
    point = _blank_point(len(free), len(limits.capacity))
    nats, scale_w = np.empty(len(free)), np.empty(len(free))
    lower, upper = np.empty(len(free)), np.empty(len(free))
    for index, user in enumerate(free):
        nats[index] = math.log(2.0) * problem.efficiency[user] * problem.slots
        scale_w[index] = problem.noise_over_gain_w[user] / problem.slots
        lower[index], upper[index], point.demand[index] = (
            problem.lower[user],
            problem.upper[user],
            demand[user],
        )
    gap_w = _descend(nats, scale_w, lower, upper, limits, point)
    for index, user in enumerate(free):
        demand[user] = point.demand[index]
    return demand, gap_w / objective_w(problem, demand)
