"""Spreading a kernel's rows over threads.

The kernels release the GIL, so plain threads do. Numba's own parallel loops are not used: with GNU OpenMP
they abort in a forked child.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")

_PAIRS_PER_PART = 101_000  # Of users: 32 default networks. On less, a thread costs more than it saves.
_pools: dict[int, ThreadPoolExecutor] = {}  # By process id: a forked child inherits no running threads.


def available_cores() -> int:
    """Within the process's affinity and a container's quota."""
    import joblib  # Slow to import, and a single environment does not need it.

    return joblib.cpu_count()


def spread(work: Callable[[np.ndarray], Result], rows: np.ndarray, users: int, threads: int) -> list[Result]:
    """Call `work` on disjoint parts of `rows`, and return all its results, in any order."""
    size = max(1, _PAIRS_PER_PART // (users * users))
    if threads == 1 or len(rows) <= size:
        return [work(rows)]
    # Threads take parts as they come free, since cores rarely run equally fast.
    parts = iter([rows[first : first + size] for first in range(0, len(rows), size)])

    def drain() -> list[Result]:
        return [work(part) for part in parts]

    drains = min(threads, 1 + (len(rows) - 1) // size)
    return [result for results in side_by_side([drain] * drains) for result in results]


def side_by_side(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run the first job in this thread and each other in its own, and return their results in order."""
    if os.getpid() not in _pools:
        _pools[os.getpid()] = ThreadPoolExecutor(256, thread_name_prefix="nifgym")
    futures = [_pools[os.getpid()].submit(job) for job in jobs[1:]]
    try:
        first = jobs[0]()
    finally:
        wait(futures)
    return [first, *(future.result() for future in futures)]
