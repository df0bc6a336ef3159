"""A link that chooses its MCS from an old report, loses blocks, and sends them again. The paper has none."""

from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from nifgym._settings import Settings
from nifgym._settings.mcs import FEW_ERRORS, MOST_OFFSET_DB, OFFSET_RANGE_DB, TARGET_ERRORS, mcs_table

__all__ = [
    "GAP_DB",
    "OFFSET_RANGE_DB",
    "block_error_rate",
    "chosen_mcs",
    "expected_efficiency",
    "next_offset_db",
]

GAP_DB = 2.7
"""Schedulers plan with Shannon's formula at this much less SINR: the link's gap at 2 to 3 bit/s/Hz."""
_SPARE = 1.001  # A power is planned this far above its MCS's edge, so that rounding does not decide.


def chosen_mcs(assumed_sinr: ArrayLike) -> np.ndarray:
    """The highest MCS that would fail at most 10% of the time at that SINR, or else the lowest."""
    return np.maximum(np.searchsorted(mcs_table().least_sinr, assumed_sinr, side="right") - 1, 0)


def block_error_rate(sinr: ArrayLike, mcs: ArrayLike) -> np.ndarray:
    """The chance that a block of `mcs` cannot be decoded at `sinr`, which is a ratio."""
    from scipy.special import erfc

    table, index, sinr_db = mcs_table(), np.asarray(mcs), 10 * np.log10(np.maximum(sinr, 1e-300))
    return erfc((sinr_db - table.sinr_50_db[index]) / (np.sqrt(2) * table.sigma_db[index])) / 2


def expected_efficiency(sinr: ArrayLike, mcs: ArrayLike, harq_attempts: int) -> np.ndarray:
    """The bit/s/Hz that a slot of many blocks carries, counting the time that their repeats take.

    Attempt k succeeds at k times the SINR (Chase combining). So f_k, the error rate at k times `sinr`, is the
    chance that a block is still undecoded after k attempts.
    """
    *repeated, lost = (
        block_error_rate(attempt * np.asarray(sinr), mcs) for attempt in range(1, harq_attempts + 1)
    )
    return mcs_table().efficiency[np.asarray(mcs)] * (1 - lost) / (1 + sum(repeated))


def next_offset_db(offset_db: ArrayLike, block_errors: ArrayLike) -> np.ndarray:
    """The classic outer loop, after a period in which that share of a user's first attempts failed."""
    step_db = np.subtract(block_errors, TARGET_ERRORS) / (1 - TARGET_ERRORS)
    return np.clip(np.add(offset_db, step_db), -MOST_OFFSET_DB, MOST_OFFSET_DB)


def planning_steps(settings: Settings) -> np.ndarray:
    """(2, steps): what each MCS carries, and the Shannon rate at the SINR that it needs, less the gap.

    There are no steps unless `rate_model` is `"mcs"`.
    """
    if settings.rate_model != "mcs":
        return np.zeros((2, 0))
    table = mcs_table()
    sure_db = table.sinr_50_db[-1] + NormalDist().inv_cdf(1 - FEW_ERRORS) * table.sigma_db[-1]
    sinr = _SPARE * np.append(table.least_sinr, 10 ** (sure_db / 10)) / 10 ** (GAP_DB / 10)
    return np.array([settings._step_efficiency, np.log2(1 + sinr)])
