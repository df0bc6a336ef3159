"""Applying what effects do to links."""

import numpy as np

from nifgym._jit.kernel import step_kernel
from nifgym._kernels.arrays import Channels
from nifgym._kernels.cells import CellLayouts


@step_kernel
def scale_link_rows(
    rows: np.ndarray, layouts: CellLayouts, clear: Channels, link_factors: np.ndarray, out: Channels
) -> None:
    """Apply the product of `link_factors` (effects, B, M, K). Twin: `model.channel.scale_links`."""
    _, users, stations = out.path_gain.shape
    product, factor = np.empty(users * stations), np.empty(users)
    for row in rows:
        product.fill(1.0)
        for layer in range(len(link_factors)):
            own = link_factors[layer, row].reshape(-1)
            for link in range(len(product)):
                product[link] *= own[link]
        before, after = clear.path_gain[row].reshape(-1), out.path_gain[row].reshape(-1)
        for link in range(len(product)):
            after[link] = before[link] * product[link]
        for station in range(stations):
            for user in range(users):
                factor[user] = product[np.uint64(user * stations + station)]
            for place in range(layouts.first[row, station], layouts.first[row, station + 1]):
                source = layouts.members[row, place]
                out.direct_gain[row, source] = clear.direct_gain[row, source] * factor[source]
                before, after = clear.cross_gain[row, source], out.cross_gain[row, source]
                for user in range(users):
                    after[user] = before[user] * factor[user]
