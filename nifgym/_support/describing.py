"""Telling apart the objects and functions that users give, which a file cannot hold."""

import copyreg
import dis
import functools
import hashlib
import inspect
import os
import sys
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from array_api_compat import is_torch_array

from nifgym._support.references import plain_value

_SIMPLE = (str, bytes, int, float, complex, type(None), np.generic)
_LONGEST_ARGUMENT = 40
_OURS = ("nifgym", "nifgym_baselines", "nifgym_agents")
# Code that uses these reads values that it does not name.
_BLIND_BUILTINS = {"eval", "exec", "globals", "open", "__import__"}
_BLIND_NAMES = {"argv", "environ", "getenv", "import_module"}


def described_value(value: Any) -> Any:
    """`plain_value`, but an object also shows its simple attributes: `mine:Outage(chance=0.1)`."""
    if isinstance(value, tuple | list):
        return [described_value(entry) for entry in value]
    if isinstance(value, dict):
        return {name: described_value(entry) for name, entry in value.items()}
    if not _is_code(value):
        return plain_value(value)
    named, attributes = (value.func, value.keywords) if isinstance(value, functools.partial) else (value, {})
    attributes = attributes or {name: entry for name, entry in _attributes(value).items() if name[0] != "_"}
    shown = [
        f"{name}={text}"
        for name, entry in attributes.items()
        if isinstance(entry, (*_SIMPLE, tuple, list))
        and len(text := repr(plain_value(entry))) <= _LONGEST_ARGUMENT
    ]
    return plain_value(named) + (f"({', '.join(shown)})" if shown else "")


class Digest(NamedTuple):
    """Unlike a pickle's, it is the same in every process."""

    text: str
    gap: str | None = None
    """What could not be described. Equal digests then prove nothing."""


def digest_of(thing: Any) -> Digest:
    """A digest of all that `thing` holds, its code, what that code reads, and the files that these name."""
    walk = _Walk()
    try:
        walk.add(thing)
    except _Gap as gap:
        return Digest("incomplete", str(gap))
    return Digest(walk.hash.hexdigest())


def code_digest(keywords: Mapping[str, Any]) -> Digest | None:
    """The digest of the objects and functions among `keywords`, or None if there are none."""
    values = [entry for value in keywords.values() for entry in (value if type(value) is tuple else [value])]
    code = [value for value in values if _is_code(value)]
    return digest_of(code) if code else None


def is_a_librarys(thing: Any) -> bool:
    """Whether it is a module, class or function of an installed library, so that its name says it all."""
    if inspect.ismodule(thing):
        return _is_a_library(thing.__name__)
    if not (inspect.isclass(thing) or inspect.isroutine(thing)):
        return False
    module = getattr(thing, "__module__", None) or ""
    found = sys.modules.get(module)
    for name in getattr(thing, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is thing and _is_a_library(module)


def _is_code(value: Any) -> bool:
    return (
        not isinstance(value, str)
        and isinstance(plain_value(value), str)
        and not hasattr(value, "__fspath__")
    )


def _attributes(thing: Any) -> dict[str, Any]:
    if inspect.isclass(thing) or inspect.ismodule(thing):
        return {}
    slots = inspect.getmembers(type(thing), inspect.ismemberdescriptor)
    in_slots = {name: getattr(thing, name, None) for name, _ in slots if not name.startswith("__")}
    return in_slots | getattr(thing, "__dict__", {})


def _is_a_library(module_name: str) -> bool:
    top = module_name.partition(".")[0]
    file = getattr(sys.modules.get(module_name), "__file__", None) or ""
    is_installed = top != "__main__" and ("site-packages" in file or "dist-packages" in file)
    return is_installed or top in sys.stdlib_module_names or top in _OURS


class _Gap(Exception):
    """Its text names what cannot be described."""


class _Walk:
    """Hashes all that can be reached from an object."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}  # It holds each object, so that no id is used again.

    def add(self, thing: Any) -> None:
        try:
            self._add(thing)
        except _Gap:
            raise
        except Exception:  # Such as pickle's refusal, or nesting beyond Python's limit.
            raise _Gap(f"a {type(thing).__name__}") from None

    def _add(self, thing: Any) -> None:
        kind = type(thing)
        if kind is bytes:
            self.hash.update(b"%d bytes:%b" % (len(thing), thing))
        elif kind in (str, int, float, bool, type(None), type(...)):
            self.hash.update(f"{thing!a};".encode())
            if kind is str and os.path.isfile(thing):
                self._add_file(thing)
        elif id(thing) in self._seen:
            self.hash.update(b"as %d;" % self._seen[id(thing)][0])
        else:
            if kind not in (tuple, frozenset):  # Whether equal constants are one object is Python's whim.
                self._seen[id(thing)] = len(self._seen), thing
            self.hash.update(f"{kind.__name__}(".encode())
            for part in _parts(thing):
                self.add(part)
            self.hash.update(b")")

    def _add_file(self, path: str) -> None:
        with open(path, "rb") as file:
            while block := file.read(2**20):
                self._add(block)


def _parts(thing: Any) -> Any:
    kind = type(thing)
    if kind in (tuple, list):
        return thing
    if kind in (set, frozenset):
        return sorted(thing, key=repr)
    if kind in (dict, types.MappingProxyType):
        return thing.items()
    if isinstance(thing, Path):
        return [str(thing)]
    if is_a_librarys(thing):
        return getattr(thing, "__module__", None), getattr(thing, "__qualname__", thing.__name__)
    if inspect.ismodule(thing):
        return _members(thing)
    if inspect.isclass(thing):
        return thing.__name__, thing.__bases__, _members(thing)
    if inspect.isfunction(thing):
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return thing.__code__, thing.__defaults__, thing.__kwdefaults__, cells, vars(thing), _read_by(thing)
    if inspect.iscode(thing):
        arguments = thing.co_varnames, thing.co_argcount, thing.co_kwonlyargcount
        handlers = getattr(thing, "co_exceptiontable", None)
        return thing.co_code, thing.co_consts, thing.co_names, thing.co_freevars, arguments, handlers
    if kind in (types.MethodType, staticmethod, classmethod):
        return thing.__func__, getattr(thing, "__self__", None)
    if kind is property:
        return thing.fget, thing.fset
    if kind is functools.cached_property:
        return [thing.func]
    if is_torch_array(thing):  # Its pickle holds an address.
        return [thing.numpy(force=True)]
    return _state(thing)


def _state(thing: Any) -> list[Any]:
    """What pickle would store. Only that shows the state of a compiled object, such as a random generator."""
    kind = type(thing)
    reducer = copyreg.dispatch_table.get(kind)
    reduced = reducer(thing) if reducer else thing.__reduce_ex__(4)
    if isinstance(reduced, str):  # Only a name, as for a compiled function or one behind `functools.cache`.
        module = getattr(thing, "__module__", None) or kind.__module__
        if _is_a_library(module):
            return [module, reduced]
        return [thing.__wrapped__]
    stored = [list(part) if isinstance(part, Iterator) else part for part in reduced]
    return stored if is_a_librarys(kind) else [*stored, kind, _attributes(thing)]  # Its pickle may omit some.


def _members(owner: Any) -> list[tuple[str, Any]]:
    """The code and constants of a user's class or module, without Python's bookkeeping."""
    return [
        (name, member)
        for name, member in vars(owner).items()
        if name != "_abc_impl" and (name[:2] != "__" or callable(member) or isinstance(member, classmethod))
    ]


def _read_by(function: Any) -> dict[str, Any]:
    """The globals that a user's function reads, also in the functions and comprehensions within it."""
    outside, read = function.__globals__, {}
    if _is_a_library(outside.get("__name__", "")):
        return {}
    for step in _uses_of_names(function.__code__):
        name, is_global = step.argval, step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
        if name in _BLIND_NAMES or (is_global and name in _BLIND_BUILTINS):
            raise _Gap(f"the use of {name} in {function.__name__}")
        if step.opname == "IMPORT_NAME" and not _is_a_library(name):
            raise _Gap(f"the import of {name!r} inside {function.__name__}")
        if is_global and name in outside:
            read[name] = outside[name]
    return read


def _uses_of_names(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opcode in dis.hasname)
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _uses_of_names(inner)
