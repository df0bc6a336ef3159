"""`closed-loop`'s search over single slots, for costs of your own."""

import numpy as np
from numpy.typing import ArrayLike

from nifgym import InputError, Observation, Settings
from nifgym_baselines._kernels.repair import improve_rows
from nifgym_baselines._policies.planner import CSI


def improve_schedules(
    observations: Observation, slot_cost: ArrayLike, least_gain: ArrayLike, settings: Settings
) -> np.ndarray:
    """The last schedules of a batch, (B, M, N), mended for their graphs and improved one slot at a time.

    A move gives one user a slot, and takes it from its neighbours and, if the RF chains are full, from one
    cell mate. An empty schedule is filled by such moves, and packed by the paper's Algorithm 3.

    Args:
        observations: A batch of `Dict` observations.
        slot_cost: (B, M, N + 1), what each user would cost with 0 to N slots. One that costs nothing with
            no slots gives all of them up.
        least_gain: (B,) or one number: what a move must save in the sum of the users' costs.
        settings: The environment's.
    """
    csi, cost = CSI.of(observations, settings), np.asarray(slot_cost, float)
    shape = (*csi.efficiency.shape, settings.slots + 1)
    if cost.shape != shape or not np.isfinite(cost).all():
        raise InputError(f"slot_cost must hold finite numbers in the shape {shape}, but has {cost.shape}.")
    if np.shape(least_gain) not in ((), shape[:1]) or not np.all(np.greater_equal(least_gain, 0)):
        raise InputError(f"least_gain must be one number or {shape[0]}, and not negative.")
    schedules = np.array(csi.last_schedule > 0, np.int8, order="C")
    padded = np.ascontiguousarray(np.concatenate([cost, cost[..., -1:]], axis=-1))
    improve_rows(schedules, csi.adjacency, csi.cells, padded, np.full(len(cost), least_gain, float))
    return schedules
