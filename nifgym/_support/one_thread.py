"""Keeping BLAS to one thread.

BLAS rounds by how it splits a product among its threads, and a search turns a last digit into another
schedule. Without this, a figure would depend on `--jobs` and on the number of cores.
"""

import contextlib
import functools
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import LibController, ThreadpoolController

_lock = threading.Lock()
_inside: list[int] = []  # The threads that hold the limit.
_owed: list[tuple[LibController, int]] = []  # Limits of the whole process, which the last to leave lifts.
_is_shared: dict[str, bool] = {}  # By a library's file.


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Within this block, NumPy's and SciPy's products run on one thread, and so always round alike.

    Any number of threads may be inside at once. Afterwards, BLAS has the threads that it had before.
    """
    own: list[tuple[LibController, int]] = []
    with _lock:
        _inside.append(threading.get_ident())
        for library in _libraries(len(sys.modules)):
            if (before := library.num_threads) != 1:
                _set_threads(library, 1)
                (_owed if _limits_all_threads(library) else own).append((library, before))
    try:
        yield
    finally:
        with _lock:
            _inside.remove(threading.get_ident())
            while _owed and not _inside:
                own.append(_owed.pop())
            for library, before in own:
                _set_threads(library, before)


@functools.lru_cache(maxsize=1)
def _libraries(modules: int) -> list[LibController]:
    """Finding them is slow, and only an import can load another."""
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_threads(library: LibController, threads: int) -> None:
    # Since 3.8, threadpoolctl ignores every thread but the first that set a limit, unless it is released.
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(threads)
    release(force=True)


def _limits_all_threads(library: LibController) -> bool:
    """Asked right after setting one thread. Under OpenMP, each thread has a limit of its own."""
    if library.filepath not in _is_shared:
        with ThreadPoolExecutor(1) as other_thread:
            _is_shared[library.filepath] = other_thread.submit(library.get_num_threads).result() == 1
    return _is_shared[library.filepath]
