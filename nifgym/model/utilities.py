"""What the rates of full buffers are worth. The paper has none."""

import numpy as np
from numpy.typing import ArrayLike

from nifgym._settings import Settings
from nifgym._settings.class_parts import LEAST_COUNTED_BPS, UTILITY_UNIT_BPS
from nifgym._support.errors import InputError
from nifgym.model.network import Period


def utility(rate_bps: ArrayLike, settings: Settings) -> np.ndarray:
    """What `rate_bps` (..., M) is worth to each user, times its class's weight. It is 0 but for full buffers.

    Under `objective="sum-rate"` that is its bit/s/Hz, and a step's reward has the mean over the users. Under
    `"fairness"` it is the logarithm of its Mbit/s, from 1 kbit/s up, and an episode's rewards add up to the
    mean over the users for their mean rates.
    """
    own = settings.user_traffic
    if settings.objective == "fairness":
        worth = np.log(np.maximum(rate_bps, LEAST_COUNTED_BPS) / UTILITY_UNIT_BPS)
    else:
        worth = np.divide(rate_bps, settings.bandwidth_hz)
    return np.where(own.kind == "full-buffer", own.weight * worth, 0.0)


def earned_utility(period: Period, settings: Settings) -> np.ndarray:
    """(M,). For fairness, it is the change in the means' utility, and in the first period all of that."""
    if settings.objective != "fairness":
        return utility(period.rate, settings)
    before, count = period.rate_mean_before, period.periods_before
    if before is None or count is None:
        raise InputError("objective='fairness' needs a network with rate_mean and periods_played.")
    after = (count * before + period.rate) / (count + 1)
    return utility(after, settings) - (utility(before, settings) if count else 0)
