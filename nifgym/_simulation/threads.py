"""Spreading a kernel's rows over threads.

The kernels release the GIL, so plain threads do. Numba's own parallel loops are not used: with GNU OpenMP
they abort in a forked child.
"""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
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

    if os.getpid() not in _pools:
        _pools[os.getpid()] = ThreadPoolExecutor(256, thread_name_prefix="nifgym")
    others = [_pools[os.getpid()].submit(drain) for _ in range(min(threads - 1, (len(rows) - 1) // size))]
    try:
        results = drain()
    finally:  # After an error or Ctrl-C, the others take no new part, but must leave the arrays.
        list(parts)
        wait(others)
    return results + [result for other in others for result in other.result()]


def abandonable(jobs: Iterable[Callable[[threading.Event], Result]]) -> list[Result]:
    """Run the first job in this thread and each other in its own, and return their results in order.

    An error or Ctrl-C waits for no job. It sets the event that each was given, at which they should stop.
    """
    first, *others = jobs
    abandoned, futures = threading.Event(), [Future[Result]() for _ in others]

    def run(job: Callable[[threading.Event], Result], future: Future[Result]) -> None:
        try:
            future.set_result(job(abandoned))
        except BaseException as error:
            future.set_exception(error)

    try:
        for job_and_future in zip(others, futures, strict=True):
            threading.Thread(target=run, args=job_and_future, name="nifgym", daemon=True).start()
        return [first(abandoned), *(future.result() for future in futures)]
    finally:
        abandoned.set()
