"""Applying what effects do to links."""

import numpy as np

from nifgym._kernels.arrays import Channels
from nifgym._kernels.cells import CellLayouts, layout_of
from nifgym._kernels.jit import kernel


@kernel
def scale_link_rows(
    rows: np.ndarray, layouts: CellLayouts, clear: Channels, link_factors: np.ndarray, out: Channels
) -> None:
    """Apply the product of `link_factors` (effects, B, M, K). Twin: `model.channel.scale_links`."""
    factor = np.empty(layouts.of_user.shape[1])
    for row in rows:
        cells = layout_of(layouts, row)
        for station in range(len(cells.rf_chains)):
            for user in range(len(factor)):
                product = 1.0
                for layer in range(len(link_factors)):
                    product *= link_factors[layer, row, user, station]
                factor[user] = product
                out.path_gain[row, user, station] = clear.path_gain[row, user, station] * product
            for source in cells.members[cells.first[station] : cells.first[station + 1]]:
                out.direct_gain[row, source] = clear.direct_gain[row, source] * factor[source]
                before, after = clear.cross_gain[row, source], out.cross_gain[row, source]
                for user in range(len(factor)):
                    after[user] = before[user] * factor[user]
