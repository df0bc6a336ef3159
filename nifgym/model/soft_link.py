"""The MCS link on the Array API, and a smooth form of it to train through."""

import importlib
import math
from typing import Any

import numpy as np
from array_api_compat import array_namespace, device, is_jax_array, is_torch_array

from nifgym._settings.mcs import mcs_table
from nifgym.model.chains import decibels, logistic


def soft_efficiency(sinr: Any, assumed_sinr: Any, harq_attempts: int, softness_db: float) -> Any:
    """With a `softness_db` of 0, this is `expected_efficiency` of `chosen_mcs`.

    Above 0, a slot blends the neighbouring rows of the table, and each error curve is that much wider.
    """
    xp, table = array_namespace(sinr), mcs_table()

    def like(values: np.ndarray) -> Any:
        return xp.asarray(values, dtype=sinr.dtype, device=device(sinr))

    above_db = decibels(assumed_sinr)[..., None] - like(10 * np.log10(table.least_sinr[1:]))
    reached = logistic(above_db / softness_db) if softness_db else xp.astype(above_db >= 0, sinr.dtype)
    efficiency, sinr_50_db, sigma_db = (
        float(column[0]) + xp.sum(reached * like(np.diff(column)), axis=-1) for column in table[:3]
    )
    spare_db, width_db = decibels(sinr) - sinr_50_db, xp.sqrt(2 * (sigma_db**2 + softness_db**2))
    *repeated, lost = (
        _erfc((spare_db + 10 * math.log10(attempt)) / width_db) / 2 for attempt in range(1, harq_attempts + 1)
    )
    return efficiency * (1 - lost) / (1 + sum(repeated))


def _erfc(values: Any) -> Any:
    """The Array API has none."""
    library = "torch" if is_torch_array(values) else "jax.scipy" if is_jax_array(values) else "scipy"
    return importlib.import_module(f"{library}.special").erfc(values)
