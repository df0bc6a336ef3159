"""Binary programs through SciPy's HiGHS."""

from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


def minimise_integer(cost: np.ndarray, matrix: Any, most: np.ndarray, time_limit_s: float) -> np.ndarray:
    """The boolean x with `matrix @ x <= most` and the least `cost @ x`, proved optimal."""
    if len(cost) == 0:
        return np.zeros(0, bool)
    result = milp(
        cost,
        constraints=LinearConstraint(matrix, ub=most),
        integrality=np.ones(len(cost)),
        bounds=Bounds(0, 1),
        options={"time_limit": time_limit_s, "mip_rel_gap": 0.0},
    )
    if result.status == 1:
        raise TimeoutError(f"HiGHS proved no optimum within time_limit_s={time_limit_s:g}.")
    if not result.success:
        raise RuntimeError(f"HiGHS failed: {result.message}")
    return result.x > 0.5
