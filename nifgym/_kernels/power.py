"""The power that a rate needs, as a scheduler plans it from the channel gain and I_tilde."""

import math

import numpy as np

from nifgym._jit.elementary import expm1
from nifgym._jit.kernel import inline_kernel
from nifgym._settings import FLOOR_REACHED_FROM, MAX_PLANNED_NATS

_LN2 = math.log(2.0)


@inline_kernel
def power_needed_w(efficiency: float, noise_over_gain_w: float, share: float) -> float:
    """Watts that carry `efficiency` bit/s/Hz in a `share` of the slots. Twin: `model.power_needed_w`."""
    return noise_over_gain_w * expm1(min(_LN2 * efficiency / share, MAX_PLANNED_NATS))


@inline_kernel
def mean_power_w(efficiency: float, noise_over_gain_w: float, share: float) -> float:
    """One user's term of P4 and P5 as a time average. It is infinite if a needed rate gets no slot."""
    if share <= 0.0:
        return math.inf if efficiency > 0.0 else 0.0
    return share * power_needed_w(efficiency, noise_over_gain_w, share)


@inline_kernel
def planned_efficiency(efficiency: float, share: float, efficiency_range: tuple[float, float]) -> float:
    """The nearest rate that a `share` of the slots can carry. Twin: `model.planned_efficiency`."""
    least, most = efficiency_range
    return min(max(efficiency, share * least), share * most) if efficiency > 0.0 else 0.0


@inline_kernel
def raised_to_a_step(planned: float, share: float, steps: np.ndarray) -> float:
    """The rest of `model.planned_efficiency`, under the MCS link. `steps` are `model.link.planning_steps`."""
    step = 0
    for lower in range(steps.shape[1] - 1):
        step += int(FLOOR_REACHED_FROM * planned > share * steps[0, lower])
    return share * steps[1, step] if planned > 0.0 else 0.0


@inline_kernel
def planned_power_w(
    efficiency: float,
    noise_over_gain_w: float,
    held: int,
    slots: int,
    efficiency_range: tuple[float, float],
    steps: np.ndarray,
) -> float:
    """What an action's margin counts from: the paper's power in `held` slots, or in one if it has none."""
    share = max(held, 1) / slots
    planned = planned_efficiency(efficiency, share, efficiency_range)
    if steps.shape[1]:
        planned = raised_to_a_step(planned, share, steps)
    return power_needed_w(planned, noise_over_gain_w, share)
