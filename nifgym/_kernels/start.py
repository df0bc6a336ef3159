"""The first period's rate requirements and CSI."""

import numpy as np

from nifgym._kernels import streams
from nifgym._kernels.arrays import Channels, Periods
from nifgym._kernels.jit import kernel
from nifgym._kernels.transmission import MIN_GAIN


@kernel
def draw_rate_rows(
    rows: np.ndarray, keys: np.ndarray, lowest: np.ndarray, highest: np.ndarray, efficiency: np.ndarray
) -> None:
    """Draw each user's required efficiency uniformly between its bounds, (M,) each."""
    for row in rows:
        stream = streams.open_stream(keys[row], streams.RATES)
        for user in range(len(lowest)):
            efficiency[row, user] = lowest[user] + (highest[user] - lowest[user]) * streams.uniform(stream)


@kernel
def start_rows(
    rows: np.ndarray, channels: Channels, leakage_w: np.ndarray, noise_w: float, periods: Periods
) -> None:
    """Clear the last period and guess I_tilde as the paper does, from each station's `leakage_w` (K,)."""
    for row in rows:
        periods.schedule[row].fill(0)
        periods.power_w[row].fill(0.0)
        for user in range(periods.gain.shape[1]):
            heard_w = noise_w
            for cell in range(len(leakage_w)):
                heard_w += leakage_w[cell] * channels.path_gain[row, user, cell]
            periods.i_tilde_w[row, user] = heard_w
            periods.gain[row, user] = max(channels.direct_gain[row, user], MIN_GAIN)
            periods.efficiency[row, user] = 0.0
