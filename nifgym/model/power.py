"""The power that a rate needs, as a scheduler plans it from the channel gain and I_tilde."""

import numpy as np
from numpy.typing import ArrayLike

from nifgym._settings import FLOOR_REACHED_FROM, MAX_PLANNED_NATS, Settings
from nifgym.model.link import planning_steps


def power_needed_w(efficiency: ArrayLike, noise_over_gain_w: ArrayLike, share: ArrayLike) -> np.ndarray:
    """Equation (20): the watts in each of its slots that give a user its rate. It is not capped at P_max.

    Args:
        efficiency: The required rate over the bandwidth, gamma / W, in bit/s/Hz.
        noise_over_gain_w: I_tilde over the channel gain, the paper's 1 / beta.
        share: The part of the slots that serve the user, d / N. It must be above 0.
    """
    nats_in_a_slot = np.log(2) * np.divide(efficiency, share)
    return np.multiply(noise_over_gain_w, np.expm1(np.minimum(nats_in_a_slot, MAX_PLANNED_NATS)))


def planned_efficiency(efficiency: ArrayLike, share: ArrayLike, settings: Settings) -> np.ndarray:
    """The rate to plan a user's power for: the nearest to `efficiency` that its `share` of slots can carry.

    With Shannon's rates that is `efficiency` itself. With `rate_model="nr"`, a slot carries nothing below
    the lowest modulation, and no more than the highest. With `"mcs"`, it is Shannon's rate at the SINR of the
    lowest MCS that carries `efficiency` at 10% errors, so that `power_needed_w` gives that MCS's power.
    """
    least, most = settings.efficiency_range
    carried = np.clip(efficiency, np.multiply(share, least), np.multiply(share, most))
    if settings.rate_model == "mcs":
        step_rates, as_shannon = planning_steps(settings)
        carried = share * as_shannon[np.searchsorted(step_rates[:-1], FLOOR_REACHED_FROM * carried / share)]
    return np.where(np.greater(efficiency, 0), carried, 0.0)
