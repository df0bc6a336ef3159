"""Using a second core the first time that nifgym runs.

Numba compiles one function at a time. So while this process compiles a reset, a helper process compiles a
step into the cache. If the helper fails, this process compiles the step itself.
"""

import atexit
import contextlib
import multiprocessing
import os
import subprocess
import sys
from typing import Any

from numba.core import event

from nifgym._settings import Settings
from nifgym._simulation.threads import available_cores

_FIRST_KERNEL = "draw_rate_rows"  # Every reset starts with it, so its cache is empty only if all are.
_PROGRAM = "from nifgym._simulation.simulator import compile_step; compile_step({!r}, {!r})"
_LONGEST_WAIT_S = 120

_helpers: list[subprocess.Popen] = []


class _Starter(event.Listener):
    def __init__(self, settings: Settings) -> None:
        self._program = _PROGRAM.format(settings.action, settings.precoding)

    def on_start(self, compiling: Any) -> None:
        dispatcher = compiling.data["dispatcher"]
        if dispatcher.py_func.__name__ == _FIRST_KERNEL and dispatcher.stats.cache_path and _has_spare_core():
            quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
            with contextlib.suppress(OSError):
                _helpers.append(
                    subprocess.Popen([sys.executable, "-c", self._program], env=environment, **quiet)
                )
                atexit.register(wait_for_helper, 0)

    def on_end(self, compiling: Any) -> None:
        pass


def _has_spare_core() -> bool:
    """Worker processes fill the cores by themselves, and a frozen program has no interpreter to start."""
    is_plain = multiprocessing.parent_process() is None and not getattr(sys, "frozen", False)
    return is_plain and bool(sys.executable) and available_cores() > 1


def helping(settings: Settings) -> contextlib.AbstractContextManager:
    """Start the helper if the reset within this context finds the cache empty."""
    return event.install_listener("numba:compile", _Starter(settings))


def wait_for_helper(seconds: float = _LONGEST_WAIT_S) -> None:
    while _helpers:
        helper = _helpers.pop()
        try:
            helper.wait(seconds)
        except subprocess.TimeoutExpired:
            helper.kill()  # Numba replaces its cache files in one step.
            helper.wait()
