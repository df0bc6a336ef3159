"""Indoor users and shadowing, as 3GPP TR 38.901 has them for UMa and UMi."""

import numpy as np
from numpy.typing import ArrayLike

from nifgym._settings import Settings

ENTRY_DEVIATIONS_DB = (4.4, 6.5)  # Of a low-loss and a high-loss building.

# With line of sight, without it, and indoors: Tables 7.4.1-1 and 7.5-6.
_SHADOWING_DB = {"uma": (4.0, 6.0, 7.0), "umi": (4.0, 7.82, 7.0)}
_SHADOWING_DISTANCES_M = {"uma": (37.0, 50.0, 7.0), "umi": (10.0, 13.0, 7.0)}


def entry_loss_db(depth_m: ArrayLike, high_loss: ArrayLike, settings: Settings) -> np.ndarray:
    """The mean loss into a building, from Tables 7.4.3-1 and 7.4.3-2: its wall, and 0.5 dB a metre of depth.

    A wall loses 5 dB - 10 log10(sum of share x 10^(-loss / 10)) over its materials. A low-loss wall is 30%
    glass (2 + 0.2 f dB, with f in GHz), a high-loss one 70% coated glass (23 + 0.3 f), and the rest is
    concrete (5 + 4 f). A user's own loss is normal about this mean, with a deviation of 4.4 or 6.5 dB.
    """
    ghz, nepers = settings.carrier_ghz, np.log(10) / 10
    share, glass_db = np.where(high_loss, 0.7, 0.3), np.where(high_loss, 23 + 0.3 * ghz, 2 + 0.2 * ghz)
    through = np.logaddexp(np.log(share) - nepers * glass_db, np.log(1 - share) - nepers * (5 + 4 * ghz))
    return 5 - through / nepers + np.multiply(0.5, depth_m)


def shadowing(settings: Settings) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The deviations in dB and the correlation distances in metres of `settings.shadowing_db`.

    Each has three entries: outdoors with line of sight, outdoors without it, and indoors.
    """
    if isinstance(settings.shadowing_db, str):
        return _SHADOWING_DB[settings.path_loss], _SHADOWING_DISTANCES_M[settings.path_loss]
    return (settings.shadowing_db,) * 3, (settings.shadowing_distance_m,) * 3
