"""Using a second core when large work meets an empty cache.

Numba compiles one function at a time. So while this process compiles a reset, a helper process compiles a
step into the cache. If the helper fails, this process compiles the step itself.
"""

import atexit
import contextlib
import multiprocessing
import os
import subprocess
import sys
from pathlib import Path

from nifgym._jit import plain
from nifgym._jit.kernel import Kernel
from nifgym._kernels.draws import draw_rate_rows
from nifgym._settings import Settings
from nifgym._simulation.threads import available_cores

# It loads this very copy of nifgym, wherever the search path would lead.
_PROGRAM = """
import sys
package, action, precoding, *sys.path[:] = sys.argv[1:]
import importlib.util
spec = importlib.util.spec_from_file_location("nifgym", package)
sys.modules["nifgym"] = module = importlib.util.module_from_spec(spec)
spec.loader.exec_module(module)
from nifgym._simulation.simulator import compile_step
compile_step(action, precoding)
"""
_LONGEST_WAIT_S = 120

_helpers: dict[int, subprocess.Popen] = {}  # By process id: a forked child cannot wait for its parent's.


def start_helper(settings: Settings) -> None:
    """Call this before a reset. Each starts with `draw_rate_rows`, so that is new only if all kernels are."""
    first = draw_rate_rows
    if (
        plain.has_time()
        or not isinstance(first, Kernel)
        or not first.needs_compiling
        or os.getpid() in _helpers
    ):
        return
    if _has_spare_core() and first.cache.can_store():
        package = str(Path(__file__).parents[1] / "__init__.py")
        with contextlib.suppress(OSError):
            _helpers[os.getpid()] = subprocess.Popen(
                # Isolated, and without the current folder, whose files might pass for Python's own modules.
                [
                    sys.executable,
                    "-I",
                    "-c",
                    _PROGRAM,
                    package,
                    settings.action,
                    settings.precoding,
                    *_path(),
                ],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            atexit.register(wait_for_helper, 0)


def _path() -> list[str]:
    return [str(entry) for entry in sys.path if os.path.realpath(entry) != os.path.realpath(".")]


def _has_spare_core() -> bool:
    """Worker processes fill the cores by themselves, and a frozen program has no interpreter to start."""
    is_plain = multiprocessing.parent_process() is None and not getattr(sys, "frozen", False)
    return is_plain and bool(sys.executable) and available_cores() > 1


def wait_for_helper(seconds: float = _LONGEST_WAIT_S) -> None:
    if helper := _helpers.pop(os.getpid(), None):
        try:
            helper.wait(seconds)
        except subprocess.TimeoutExpired:
            helper.kill()  # Each file of the cache is written in one step.
            helper.wait()
