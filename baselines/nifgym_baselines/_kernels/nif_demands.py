"""NIF's demands for a batch in one call. Passing P5 through Python between its steps costs a third more."""

import numpy as np

from nifgym._jit.kernel import kernel
from nifgym._kernels.cells import CellLayouts, layout_of
from nifgym_baselines._kernels.interior_point import CERTIFIED_GAP, solve_relaxed
from nifgym_baselines._kernels.p5 import pose_p5, round_demand
from nifgym_baselines._kernels.topology import slot_limits


@kernel
def nif_demand_rows(
    adjacency: np.ndarray,
    efficiency: np.ndarray,
    noise_over_gain_w: np.ndarray,
    layouts: CellLayouts,
    max_power_w: float,
    slots: int,
    demand: np.ndarray,
) -> None:
    """Fill `demand` (B, M). A row with too many cliques, or with no certified solution, is left as it was."""
    for row in range(len(demand)):
        limits = slot_limits(adjacency[row], layout_of(layouts, row), slots)
        if len(limits.capacity):
            problem = pose_p5(efficiency[row], noise_over_gain_w[row], max_power_w, slots, limits)
            relaxed, gap = solve_relaxed(problem)
            if gap <= CERTIFIED_GAP:
                for user, count in enumerate(round_demand(problem, relaxed)):
                    demand[row, user] = count
