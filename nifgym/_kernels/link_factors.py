"""Applying what effects do to links."""

import numpy as np

from nifgym._kernels.arrays import CellLayout, Channels
from nifgym._kernels.jit import kernel


@kernel
def scale_link_rows(
    rows: np.ndarray, cells: CellLayout, clear: Channels, link_factors: np.ndarray, out: Channels
) -> None:
    """Apply the product of `link_factors` (effects, B, M, K). Twin: `model.channel.scale_links`."""
    factor = np.empty(len(cells.of_user))
    for row in rows:
        for station in range(len(cells.rf_chains)):
            for user in range(len(factor)):
                product = 1.0
                for layer in range(len(link_factors)):
                    product *= link_factors[layer, row, user, station]
                factor[user] = product
                out.path_gain[row, user, station] = clear.path_gain[row, user, station] * product
            for source in range(cells.first_user[station], cells.first_user[station + 1]):
                out.direct_gain[row, source] = clear.direct_gain[row, source] * factor[source]
                before, after = clear.cross_gain[row, source], out.cross_gain[row, source]
                for user in range(len(factor)):
                    after[user] = before[user] * factor[user]
