"""A graph's slot limits, or a clear refusal."""

from typing import Any

import numpy as np

from nifgym import InputError
from nifgym_baselines._kernels.topology import TOO_MANY_CLIQUES, CellLayout, Limits, slot_limits


def checked_limits(adjacency: np.ndarray, cells: CellLayout, slots: int) -> Limits:
    limits = slot_limits(adjacency, cells, slots)
    if len(limits.capacity) == 0:
        raise InputError(TOO_MANY_CLIQUES)
    return limits


def limit_matrix(limits: Limits, users: int) -> Any:
    """The limits as a sparse 0/1 matrix with one row each."""
    from scipy.sparse import csr_array

    entries = (np.ones(len(limits.members)), limits.members.astype(np.int64), limits.start)
    return csr_array(entries, shape=(len(limits.capacity), users))
