"""Problem P5, with the best effort of Section IV-D, and Algorithm 4's rounding."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.elementary import total
from nifgym._jit.kernel import int64, kernel
from nifgym._kernels.power import mean_power_w, power_needed_w
from nifgym_baselines._kernels.topology import Limits, total_in

# A rate that needs an SINR above 2**64 in the user's fair share of slots is planned as if it needed just
# that. It is hopeless either way, and the objective stays within floating-point range.
_HOPELESS_BITS = 64.0


class P5(NamedTuple):
    """Minimise the sum of `mean_power_w` over slot counts between `lower` and `upper`, within `limits`."""

    efficiency: np.ndarray
    noise_over_gain_w: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    limits: Limits
    slots: int
    feasible: bool  # Whether `lower` keeps every power within P_max; if not, this is the best effort.


@kernel
def power_needed_rows(efficiency: np.ndarray, noise_over_gain_w: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The paper's power equation on (B, M) arrays."""
    power_w = np.empty(share.shape)
    for row in range(share.shape[0]):
        for user in range(share.shape[1]):
            power_w[row, user] = power_needed_w(
                efficiency[row, user], noise_over_gain_w[row, user], share[row, user]
            )
    return power_w


@kernel
def slots_at_max_power(efficiency: float, noise_over_gain_w: float, max_power_w: float, slots: int) -> float:
    """The slots, not rounded, that a rate needs at P_max."""
    return min(efficiency * slots * math.log(2.0) / math.log1p(max_power_w / noise_over_gain_w), 1e9)


@kernel
def least_slots(
    efficiency: np.ndarray, noise_over_gain_w: np.ndarray, max_power_w: float, slots: int
) -> np.ndarray:
    """The lower bound of constraint P5a."""
    least = np.empty(len(efficiency))
    for user in range(len(least)):
        least[user] = math.ceil(
            slots_at_max_power(efficiency[user], noise_over_gain_w[user], max_power_w, slots)
        )
    return least


@kernel
def pose_p5(
    efficiency: np.ndarray, noise_over_gain_w: np.ndarray, max_power_w: float, slots: int, limits: Limits
) -> P5:
    users = len(efficiency)
    lower = least_slots(efficiency, noise_over_gain_w, max_power_w, slots)
    upper, needy, fair_share = np.empty(users), np.empty(users), np.empty(users)
    feasible = True
    for user in range(users):
        needy[user] = 1.0 if efficiency[user] > 0.0 else 0.0
        upper[user] = slots * needy[user]
        fair_share[user] = slots
        feasible &= lower[user] <= slots
    for limit in range(len(limits.capacity)):
        feasible &= total_in(limits, limit, lower) <= limits.capacity[limit]
        share = limits.capacity[limit] / total_in(limits, limit, needy)
        for index in range(limits.start[limit], limits.start[limit + 1]):
            fair_share[limits.members[index]] = min(fair_share[limits.members[index]], share)

    planned = np.empty(users)
    for user in range(users):
        if not feasible:
            lower[user] = needy[user] if fair_share[user] >= 1.0 else 0.0
        planned[user] = min(efficiency[user], _HOPELESS_BITS * max(fair_share[user], lower[user]) / slots)
    # A limit that the lower bounds already fill pins its members. What remains has an interior.
    for limit in range(len(limits.capacity)):
        if total_in(limits, limit, lower) >= limits.capacity[limit]:
            for index in range(limits.start[limit], limits.start[limit + 1]):
                upper[limits.members[index]] = lower[limits.members[index]]
    return P5(planned, noise_over_gain_w, lower, upper, limits, slots, feasible)


@kernel
def user_power_w(problem: P5, user: int, demand: float) -> float:
    return mean_power_w(problem.efficiency[user], problem.noise_over_gain_w[user], demand / problem.slots)


@kernel
def objective_w(problem: P5, demand: np.ndarray) -> float:
    """P5's objective as time-average watts."""
    total_w = 0.0
    for user in range(len(demand)):
        total_w += user_power_w(problem, user, demand[user])
    return total_w


@kernel
def interior_demand(problem: P5) -> np.ndarray:
    """A point strictly inside the constraints, which shares each limit's spare slots mostly by rate."""
    limits, users = problem.limits, len(problem.lower)
    weight, extra = np.zeros(users), np.empty(users)
    typical = total(problem.efficiency) / users
    for user in range(users):
        extra[user] = problem.upper[user] - problem.lower[user]
        if extra[user] > 0.0:
            # Users with no guaranteed slot come first, or their power would start out astronomical.
            weight[user] = (problem.efficiency[user] + 0.1 * typical) * (
                1.0 if problem.lower[user] else 100.0
            )
    for limit in range(len(limits.capacity)):
        spare = limits.capacity[limit] - total_in(limits, limit, problem.lower)
        total_weight = total_in(limits, limit, weight)
        if total_weight > 0.0:
            for index in range(limits.start[limit], limits.start[limit + 1]):
                user = limits.members[index]
                extra[user] = min(extra[user], spare * weight[user] / total_weight)
    for user in range(users):
        extra[user] = problem.lower[user] + 0.9 * extra[user]
    return extra


@kernel
def round_demand(problem: P5, relaxed: np.ndarray) -> np.ndarray:
    """Algorithm 4: round, then mend each broken limit by the slots that cost least to give up."""
    limits = problem.limits
    demand = np.empty(len(relaxed), np.int64)
    for user in range(len(demand)):
        # Symmetric users split a slot at exactly a half. The nudge rounds them alike under any solver.
        demand[user] = int(min(max(relaxed[user] + 0.5 + 1e-4, problem.lower[user]), problem.upper[user]))
    for limit in range(len(limits.capacity)):
        for _ in range(int(total_in(limits, limit, demand)) - limits.capacity[limit]):
            best, best_rise_w = 0, math.inf
            for index in range(limits.start[limit], limits.start[limit + 1]):
                user = int64(limits.members[index])
                if demand[user] > problem.lower[user]:
                    now_w = user_power_w(problem, user, float(demand[user]))
                    # Dropping a user is the last resort, and then the costliest one goes.
                    rise_w = min(
                        user_power_w(problem, user, demand[user] - 1.0) - now_w, 1e300 / (1.0 + now_w)
                    )
                    if rise_w < best_rise_w:
                        best, best_rise_w = user, rise_w
            demand[best] -= 1
    return demand
