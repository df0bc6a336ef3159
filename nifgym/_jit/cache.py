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
import time
import uuid
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Dispatcher = TypeVar("Dispatcher")
Method = TypeVar("Method", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_CONSTANTS = ("_settings/*.py", "_metrics.py")  # Kernels freeze the constants that they read.
_KEPT_S = 30 * 24 * 3600
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def safely_cached(dispatcher: Dispatcher) -> Dispatcher:
    """Give a function under `numba.njit` the cache of nifgym's kernels, in place of `cache=True`.

    Many processes may fill it at once, and it mends itself if damaged. The function is compiled anew when any
    Python file in its folder changes, so keep all that it calls or reads there. Give `njit` no signature,
    since that compiles before there is a cache.
    """
    function = getattr(dispatcher, "py_func", None)  # Under NUMBA_DISABLE_JIT=1 there is no dispatcher.
    if function and (source := Path(function.__code__.co_filename)).is_file() and not function.__closure__:
        Cache(function, _folder_digest.__wrapped__(source.parent)).serve(dispatcher)  # Afresh, for a reload.
    return dispatcher


def _or_uncached(otherwise: Any) -> Callable[[Method], Method]:
    """For a method that uses Numba's internals. Once one has moved, all such methods return `otherwise`."""

    def guarded(method: Method) -> Method:
        @functools.wraps(method)
        def call(*arguments: Any) -> Any:
            try:
                return method(*arguments) if Cache.works else otherwise
            except (ImportError, AttributeError, TypeError, ValueError) as error:
                Cache.works = False
                warnings.warn(
                    f"nifgym cannot cache its compiled code with Numba {numba.__version__} ({error!r}), so "
                    "each process compiles anew. Upgrade nifgym, or install an earlier Numba.",
                    RuntimeWarning,
                    stacklevel=2,
                )
                return otherwise

        return cast(Method, call)

    return guarded


class Cache:
    """One function's files. Make it at import: by the first call, the sources may have been edited."""

    works = True

    def __init__(self, function: Callable[..., Any], folder_digest: str | None = None) -> None:
        self._function, self._source = function, Path(function.__code__.co_filename)
        self._sources = _digest((folder_digest or _folder_digest(self._source.parent), _kernels_digest()))

    def serve(self, dispatcher: Any) -> Any:
        self._attach(dispatcher)
        return dispatcher

    @_or_uncached(None)
    def _attach(self, dispatcher: Any) -> None:
        from numba.core.caching import NullCache

        options = dispatcher.targetoptions | dispatcher.locals
        self._options = {
            name: sorted(each) if isinstance(each, set) else each for name, each in options.items()
        }
        if not isinstance(dispatcher._cache, NullCache):  # As with `cache=True`.
            dispatcher._cache = NullCache()
        vars(dispatcher._cache).update(load_overload=self.load_overload, save_overload=self.save_overload)

    @_or_uncached([])
    def files(self) -> list[Path]:
        return [path for folder in self.folders for path in folder.glob(f"{self.stem}.*.nbk")]

    @_or_uncached(False)
    def can_store(self) -> bool:
        for folder in self.folders:
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                if os.access(folder, os.W_OK):
                    return True
        return False

    @property
    def folders(self) -> list[Path]:
        """All are read, so that an image's cache serves a user who cannot write to it."""
        from numba.misc.appdirs import AppDirs

        if chosen := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
            return [Path(chosen) / "nifgym"]
        return [self._source.parent / "__pycache__", Path(AppDirs("nifgym", False).user_cache_dir)]

    @functools.cached_property
    def stem(self) -> str:
        from numba.core import registry

        function, machine = self._function, registry.cpu_target.target_context.codegen().magic_tuple()
        origin = function.__module__, self._source.name, function.__code__.co_firstlineno
        tools = machine, sys.implementation.cache_tag, numba.__version__, np.__version__
        return f"{function.__name__}.{self._sources}.{_digest((origin, tools))}"

    def _paths(self, signature: Any) -> list[Path]:
        fields = [
            getattr(kind, "fields", None) for kind in signature
        ]  # Their class may be declared anywhere.
        name = f"{self.stem}.{_digest((signature, fields, self._options))}.nbk"
        return [folder / name for folder in self.folders]

    @_or_uncached(None)
    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core import compiler
        from numba.core.runtime import rtsys

        # Numba's own cache loads the whole compiler here, for half a second. Running needs only this.
        rtsys.initialize(context)
        for path in self._paths(signature):
            with contextlib.suppress(OSError):
                content = path.read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(payload).digest() == checksum:
                    stored_for, reduced = pickle.loads(payload)
                    if stored_for == signature:  # Two types may print alike.
                        return compiler.CompileResult._rebuild(context, *reduced)
        _say_that_we_compile()
        return None

    @_or_uncached(None)
    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core import serialize

        if compiled.lifted or compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        payload = serialize.dumps((signature, compiled._reduce()))
        for path in self._paths(signature):
            with contextlib.suppress(OSError):  # With nowhere to write, each process compiles anew.
                _write_in_one_step(path, hashlib.sha256(payload).digest() + payload)
                return _prune(path.parent, self._sources, path.parent.parent == self._source.parent)


@functools.cache
def _prune(folder: Path, sources: str, is_beside_them: bool) -> None:
    """Delete what other `sources` made. Installs may share a folder elsewhere, so that waits a month."""
    made_before = time.time() - (0 if is_beside_them else _KEPT_S)
    for path in folder.glob("*.nbk"):
        with contextlib.suppress(OSError):
            if f".{sources}." not in path.name and path.stat().st_mtime <= made_before:
                path.unlink()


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
def _folder_digest(folder: Path) -> str:
    return _digest([(path.name, path.read_bytes()) for path in sorted(folder.glob("*.py")) if path.is_file()])


@functools.cache
def _kernels_digest() -> str:
    """Any kernel may call those in `_kernels` and `_jit`, and read the tables' constants."""
    tables = b"\n".join(path.read_bytes() for name in _CONSTANTS for path in sorted(_PACKAGE.glob(name)))
    folders = [_folder_digest(_PACKAGE / name) for name in ("_kernels", "_jit")]
    columns = (_PACKAGE / "_spaces.py").read_bytes()
    return _digest((folders, columns, re.findall(rb"^[A-Z_]+ = [-\d.e]+", tables, re.MULTILINE)))


@functools.cache
def _say_that_we_compile() -> None:
    """Tell a terminal, once, why nothing is happening."""
    if sys.stderr is not None and sys.stderr.isatty():
        print("nifgym: compiling, just this once. Later runs start from the cache.", file=sys.stderr)
