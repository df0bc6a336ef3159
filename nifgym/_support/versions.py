"""The versions that a stored result depends on."""

import contextlib
import functools
import platform
from importlib import metadata

from nifgym._support.release import __version__

_PACKAGES = ("gymnasium", "numpy", "numba", "scipy", "cvxpy", "stable-baselines3", "torch")


@functools.cache
def versions() -> dict[str, str]:
    """The installed versions of Python, nifgym and the packages that its figures depend on."""
    # An editable install's metadata keeps the version that it was installed at, whatever was pulled since.
    found = {"python": platform.python_version(), "nifgym": __version__}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
