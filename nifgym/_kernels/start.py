"""The CSI that an episode starts with."""

import numpy as np

from nifgym._jit.kernel import kernel
from nifgym._kernels.arrays import MIN_GAIN, Channels, Periods, Scores, Totals


@kernel
def start_rows(
    rows: np.ndarray,
    channels: Channels,
    leakage_w: np.ndarray,
    side_lobe_gain: np.ndarray,
    noise_w: float,
    periods: Periods,
) -> None:
    """Clear the last period, and guess I_tilde from `leakage_w` (K,). Twin: `model.first_i_tilde_w`.

    `side_lobe_gain` is (rows, M, K), or empty if `leakage_w` includes a flat one.
    """
    for index, row in enumerate(rows):
        periods.schedule[row].fill(0)
        periods.power_w[row].fill(0.0)
        for user in range(periods.gain.shape[1]):
            heard_w = noise_w
            for cell in range(len(leakage_w)):
                antennas = side_lobe_gain[index, user, cell] if len(side_lobe_gain) else 1.0
                heard_w += leakage_w[cell] * channels.path_gain[row, user, cell] * antennas
            periods.i_tilde_w[row, user] = heard_w
            periods.gain[row, user] = max(channels.direct_gain[row, user], MIN_GAIN)
            periods.efficiency[row, user] = 0.0


@kernel
def clear_scores(rows: np.ndarray, scores: Scores, totals: Totals, conflicts: np.ndarray) -> None:
    for row in rows:
        for per_user in scores:
            per_user[row].fill(0.0)
        for total in totals:
            total[row] = 0.0
        conflicts[row] = 0
