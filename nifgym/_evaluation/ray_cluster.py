"""Running tasks on a Ray cluster."""

import contextlib
import os
import socket
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar
from urllib.parse import urlsplit

from nifgym._support.errors import InputError

Result = TypeVar("Result")

_RETRIES = 3  # Of a task whose worker died. An error in the task itself would only repeat.


@contextlib.contextmanager
def connected(address: str | None) -> Iterator[None]:
    """Be connected to Ray for the block, unless `address` is None. An open connection is used and kept."""
    if address is None:
        yield
        return
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    try:
        import ray
    except ImportError:
        raise InputError("Running on Ray needs nifgym's extra `ray`.") from None
    if ray.is_initialized():
        yield
        return
    if address not in ("local", "auto"):
        _check_reachable(address)
    options: dict[str, Any] = {"include_dashboard": False} if address == "local" else {}
    try:
        ray.init(address, logging_level="warning", **options)
    except (ConnectionError, ValueError, ray.exceptions.RayError) as error:
        raise InputError(f"Cannot reach Ray at {address!r}: {error}") from None
    try:
        yield
    finally:
        ray.shutdown()


def _check_reachable(address: str) -> None:
    """Ray itself would retry a wrong address for many minutes."""
    try:
        parts = urlsplit(address if "//" in address else f"//{address}")
        if not (parts.hostname and parts.port):
            raise ValueError("use HOST:PORT, ray://HOST:PORT, 'auto' or 'local'")
        socket.create_connection((parts.hostname, parts.port), timeout=10).close()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach Ray at {address!r}: {error}.") from None


def _call(task: Callable[[], Result]) -> Result:
    return task()


def results(tasks: Sequence[Callable[[], Result]]) -> Iterator[Result]:
    """Each task's result, in order."""
    import ray

    remote = ray.remote(max_retries=_RETRIES)(_call)
    pending = [remote.remote(task) for task in tasks]
    for index, reference in enumerate(pending):
        try:
            yield ray.get(reference)
        except (ray.exceptions.RayError, KeyboardInterrupt) as error:
            for other in pending[index + 1 :]:
                ray.cancel(other)
            if isinstance(cause := getattr(error, "cause", None), InputError):
                raise cause from None
            raise
