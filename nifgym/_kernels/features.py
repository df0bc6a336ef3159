"""The scales of the observation's per-user entries."""

import math

import numpy as np

from nifgym._kernels import elementary
from nifgym._kernels.jit import inline_kernel, int64, step_kernel

GAIN_CENTRE_DB = -85.0
I_TILDE_CENTRE_DBW = -110.0
DB_PER_UNIT = 10.0
LOG_BOUND = 12.0
MAX_EFFICIENCY = 64.0

FEATURE_BOUNDS = {
    "channel_gain": (-LOG_BOUND, LOG_BOUND),
    "i_tilde": (-LOG_BOUND, LOG_BOUND),
    "rate_required": (0.0, MAX_EFFICIENCY),
    "rate_achieved": (0.0, MAX_EFFICIENCY),
    "power": (0.0, 1.0),
}


@inline_kernel
def _log_scale(value: float, centre_db: float) -> float:
    decibels = elementary.log(value) * (10.0 / math.log(10.0))
    return min(max((decibels - centre_db) / DB_PER_UNIT, -LOG_BOUND), LOG_BOUND)


@step_kernel
def encode_rows(
    rows: np.ndarray,
    gain: np.ndarray,
    i_tilde_w: np.ndarray,
    efficiency_required: np.ndarray,
    efficiency: np.ndarray,
    schedules: np.ndarray,
    power_w: np.ndarray,
    max_power_w: float,
    features: np.ndarray,
) -> None:
    """Fill `features` (5, B, M) in the order of `FEATURE_BOUNDS`."""
    _, users, slots = schedules.shape
    for row in rows:
        for user in range(users):
            held, sent_w = 0, 0.0
            for slot in range(slots):
                held += int64(schedules[row, user, slot])
                sent_w += power_w[row, user, slot]
            features[2, row, user] = min(efficiency_required[row, user], MAX_EFFICIENCY)
            features[3, row, user] = min(efficiency[row, user], MAX_EFFICIENCY)
            features[4, row, user] = min(sent_w / (max(held, 1) * max_power_w), 1.0)
        for user in range(users):
            features[0, row, user] = _log_scale(gain[row, user], GAIN_CENTRE_DB)
            features[1, row, user] = _log_scale(i_tilde_w[row, user], I_TILDE_CENTRE_DBW)
