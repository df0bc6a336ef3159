"""Telling apart the objects and functions that users give as keywords, which a file cannot hold."""

import functools
import hashlib
import inspect
import sys
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

from nifgym._support.references import plain_value

_SIMPLE = (str, bytes, int, float, complex, type(None), np.generic)
_DEEPEST = 8
_LONGEST_ARGUMENT = 40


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


def code_digest(keywords: Mapping[str, Any]) -> str | None:
    """A digest of all that the objects and functions among `keywords` hold, or None if there are none.

    Unlike a pickle's, it is the same in every process.
    """
    values = [entry for value in keywords.values() for entry in (value if type(value) is tuple else [value])]
    code = [value for value in values if _is_code(value)]
    return hashlib.sha256(repr(_content(code, _DEEPEST)).encode()).hexdigest() if code else None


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


def _members(kind: type) -> dict[str, Any]:
    """The methods and constants that an object has from its user's classes."""
    own = [base for base in reversed(kind.__mro__) if not _is_a_librarys(base.__module__)]
    members = {name: member for base in own for name, member in vars(base).items()}
    return {
        name: member for name, member in members.items() if inspect.isfunction(member) or name[:2] != "__"
    }


def _read_by(function: Any) -> dict[str, Any]:
    """What a user's function reads from outside itself."""
    if _is_a_librarys(function.__module__):
        return {}
    outside = inspect.getclosurevars(function)
    return dict(sorted({**outside.globals, **outside.nonlocals}.items()))


def _is_a_librarys(module_name: str | None) -> bool:
    top = (module_name or "").partition(".")[0]
    file = getattr(sys.modules.get(top), "__file__", None) or ""
    return top in (*sys.stdlib_module_names, "nifgym") or "site-packages" in file


def _content(thing: Any, depth: int) -> Any:
    if isinstance(thing, _SIMPLE):
        return repr(thing)
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return thing.shape, hashlib.sha256(thing.tobytes()).hexdigest()
    if depth == 0:
        return None
    parts: Any
    if isinstance(thing, tuple | list):
        parts = thing
    elif isinstance(thing, Mapping):
        parts = [part for item in thing.items() for part in item]
    elif isinstance(thing, types.CodeType):
        parts = thing.co_code, thing.co_consts, thing.co_names
    elif isinstance(thing, types.FunctionType):
        parts = thing.__code__, thing.__defaults__, _read_by(thing)
    elif isinstance(thing, types.MethodType):
        parts = thing.__func__, thing.__self__
    else:
        parts = (
            plain_value(thing if _is_code(thing) else type(thing)),
            _attributes(thing),
            _members(type(thing)),
        )
    return [_content(part, depth - 1) for part in parts]
