"""Solving relaxed P5: the compiled solver, and cvxpy as its reference and fallback."""

import threading
import warnings
from typing import Any, Literal

import numpy as np

from nifgym import InputError
from nifgym_baselines._kernels.interior_point import CERTIFIED_GAP, solve_relaxed
from nifgym_baselines._kernels.p5 import P5, interior_demand, objective_w
from nifgym_baselines._limits import limit_matrix

Solver = Literal["compiled", "cvxpy"]

_TOLERANCE_SLOTS = 1e-4
_CVXPY_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"solver": "CLARABEL", "time_limit": 60.0},
    {"solver": "CLARABEL", "time_limit": 60.0, "max_step_fraction": 0.8, "equilibrate_enable": False},
    {"solver": "SCS", "time_limit_secs": 60.0, "eps": 1e-8, "max_iters": 20_000},
)
_cvxpy_turn = threading.Lock()  # cvxpy numbers its variables through a global counter.


def check_solver(solver: str) -> None:
    if solver not in ("compiled", "cvxpy"):
        raise InputError(f"solver={solver!r} must be 'compiled' or 'cvxpy'.")


def relaxed_demand(problem: P5, solver: Solver) -> tuple[np.ndarray, bool]:
    """Return the optimal relaxed demands, and whether the compiled solver had to hand over to cvxpy."""
    if solver == "compiled":
        demand, gap = solve_relaxed(problem)
        if gap <= CERTIFIED_GAP:
            return demand, False
    with _cvxpy_turn:
        return solve_with_cvxpy(problem), solver == "compiled"


def solve_with_cvxpy(problem: P5) -> np.ndarray:
    """Never raises: if every solver fails, it warns and returns a feasible point."""
    reference = interior_demand(problem)
    if not (problem.upper > problem.lower).any():
        return reference
    best = None
    for _ in range(8):
        demand = _solve_scaled(problem, reference)
        if demand is None:
            break
        best = demand
        # The solver's tolerances are relative to the reference. If that was far off, solve again from here.
        if objective_w(problem, demand) > 0.05 * objective_w(problem, reference):
            break
        reference = demand
    if best is None:
        warnings.warn("No solver could solve P5; slots are shared by rate this period.", RuntimeWarning, 2)
        return reference
    return best


def _solve_scaled(problem: P5, reference: np.ndarray) -> np.ndarray | None:
    """Solve with each exponential cone, and the objective, scaled to unit size at `reference`."""
    import cvxpy as cp

    free = problem.upper > problem.lower
    lower, upper, start = problem.lower[free], problem.upper[free], reference[free]
    nats = np.log(2) * problem.efficiency[free] * problem.slots
    shift = np.minimum(nats / start, 400.0)
    weight = problem.noise_over_gain_w[free] * start
    weight /= weight @ np.expm1(shift) / len(start)
    matrix = limit_matrix(problem.limits, len(free))
    room = problem.limits.capacity - matrix @ np.where(free, 0.0, reference)
    matrix = matrix[:, np.flatnonzero(free)]
    used = np.flatnonzero(matrix @ np.ones(len(start)))

    ratio, bound = cp.Variable(len(start)), cp.Variable(len(start))  # demand = start x ratio
    program = cp.Problem(
        cp.Minimize((weight * np.exp(shift)) @ bound - weight @ ratio),
        [
            cp.ExpCone(nats / start - cp.multiply(shift, ratio), ratio, bound),
            ratio >= lower / start,
            ratio <= upper / start,
            matrix[used].multiply(start).tocsr() @ ratio <= room[used],
        ],
    )
    for options in _CVXPY_ATTEMPTS:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # An inaccurate solution is checked below.
                program.solve(**options)
        except (cp.SolverError, ValueError):
            continue
        if program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) and ratio.value is not None:
            demand = reference.copy()
            demand[free] = np.clip(ratio.value * start, np.maximum(lower, 1e-9), upper)
            if _is_usable(problem, demand, reference):
                return demand
    return None


def _is_usable(problem: P5, demand: np.ndarray, reference: np.ndarray) -> bool:
    """Whether a solver's answer keeps the limits, and is no worse than the point that it started from."""
    excess = limit_matrix(problem.limits, len(demand)) @ demand - problem.limits.capacity
    no_worse = objective_w(problem, demand) <= objective_w(problem, reference) * (1 + 1e-5)
    return bool(excess.max() <= _TOLERANCE_SLOTS and no_worse)
