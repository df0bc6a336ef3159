"""The versions that a stored result depends on."""

import contextlib
import functools
import platform
from importlib import metadata

_PACKAGES = ("nifgym", "gymnasium", "numpy", "numba", "scipy", "cvxpy", "stable-baselines3", "torch")


@functools.cache
def versions() -> dict[str, str]:
    """The installed versions of Python, nifgym and the packages that its figures depend on."""
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
