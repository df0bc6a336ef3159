"""Compiled code on disk.

Numba's own cache keeps an index apart from the data, which racing processes can leave pointing at the wrong
code, and a damaged file stops every later run. Here each signature has one file, which is named after all
that went into it, is written in one step, and carries a checksum.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import caching, compiler, registry, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

Dispatcher = TypeVar("Dispatcher")

_KERNELS = Path(__file__).parent
_CONSTANTS = ("_settings.py", "_spaces.py", "_metrics.py")  # Kernels freeze the constants that they read.
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def safely_cached(dispatcher: Dispatcher) -> Dispatcher:
    """Give a function under `numba.njit` the cache of nifgym's kernels, in place of `cache=True`.

    Many processes may fill it at once, and it mends itself if damaged. The function is compiled anew when any
    Python file in its folder changes, so keep all that it calls or reads there.
    """
    function = getattr(dispatcher, "py_func", None)  # Under NUMBA_DISABLE_JIT=1 there is no dispatcher.
    if function and Path(function.__code__.co_filename).is_file() and not function.__closure__:
        dispatcher._cache = _Cache(function)  # type: ignore[attr-defined]
    return dispatcher


def cached_files(function: Callable[..., Any]) -> list[Path]:
    cache = _Cache(function)
    return [path for folder in cache.folders for path in folder.glob(f"{cache.stem}.*.nbk")]


def can_store(function: Callable[..., Any]) -> bool:
    for folder in _Cache(function).folders:
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return True
    return False


class _Cache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._source = function, Path(function.__code__.co_filename)

    @property
    def folders(self) -> list[Path]:
        """All are read, so that an image's cache serves a user who cannot write to it."""
        if chosen := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
            return [Path(chosen) / "nifgym"]
        return [self._source.parent / "__pycache__", Path(AppDirs("nifgym", False).user_cache_dir)]

    @functools.cached_property
    def stem(self) -> str:
        function, machine = self._function, registry.cpu_target.target_context.codegen().magic_tuple()
        origin = function.__module__, function.__code__.co_firstlineno, _source_digest(self._source.parent)
        tools = machine, sys.implementation.cache_tag, numba.__version__, np.__version__
        return f"{function.__name__}.{_digest((origin, tools))}"

    def _paths(self, signature: Any) -> list[Path]:
        return [folder / f"{self.stem}.{_digest(signature)}.nbk" for folder in self.folders]

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own cache loads the whole compiler here, for half a second. Running needs only this.
        rtsys.initialize(context)
        for path in self._paths(signature):
            with contextlib.suppress(OSError):
                content = path.read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(payload).digest() == checksum:
                    return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        _say_that_we_compile()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.lifted or compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        payload = serialize.dumps(compiled._reduce())
        for path in self._paths(signature):
            with contextlib.suppress(OSError):  # With nowhere to write, each process compiles anew.
                return _write_in_one_step(path, hashlib.sha256(payload).digest() + payload)


def _write_in_one_step(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        scratch.write_bytes(content)
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


@functools.cache
def _source_digest(folder: Path) -> str:
    """A digest of all that a kernel in `folder` may be compiled from, the kernels that it calls included."""
    sources = [path.read_bytes() for each in (folder, _KERNELS) for path in sorted(each.glob("*.py"))]
    for name in _CONSTANTS:
        sources += re.findall(rb"^[A-Z_]+ = [-\d.e]+", (_KERNELS.parent / name).read_bytes(), re.MULTILINE)
    return hashlib.sha256(b"".join(sources)).hexdigest()


@functools.cache
def _say_that_we_compile() -> None:
    """Tell a terminal, once, why nothing is happening."""
    if sys.stderr is not None and sys.stderr.isatty():
        print("nifgym: compiling, just this once. Later runs start from the cache.", file=sys.stderr)
