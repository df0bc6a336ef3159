"""Values and code as text: on the command line, and in the files that we write."""

import ast
import functools
import importlib
import os
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from nifgym._support.errors import InputError


def parse_assignment(text: str) -> tuple[str, Any]:
    """Split `KEY=VALUE`. The value is a Python literal if it reads as one, and text otherwise."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"{text!r} is not of the form KEY=VALUE.")
    try:
        return key, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return key, value


def parse_assignments(texts: Iterable[str], where: str) -> dict[str, Any]:
    """Several of `KEY=VALUE`, which were given to `where`. No key may come twice."""
    values: dict[str, Any] = {}
    for key, value in map(parse_assignment, texts):
        if key in values:
            raise InputError(f"{where} gives {key} twice, as {values[key]!r} and {value!r}. Give it once.")
        values[key] = value
    return values


def import_module(name: str) -> Any:
    """Import a module by its name or relative path, looking in the current folder too."""
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        return importlib.import_module(name.removesuffix(".py").replace("/", "."))
    except (ImportError, ValueError, TypeError) as error:
        raise InputError(f"Cannot import {name!r}: {error}.") from error


def import_object(reference: str) -> Any:
    """Import `module:object`."""
    module_name, _, attribute = reference.partition(":")
    try:
        return functools.reduce(getattr, attribute.split("."), import_module(module_name))
    except (InputError, AttributeError) as error:
        raise InputError(f"Cannot import {reference!r}: {error.__cause__ or error}.") from error


def label_of(policy: Any) -> str:
    if isinstance(policy, str | os.PathLike):
        return str(policy)
    return getattr(policy, "__name__", type(policy).__name__)


def plain_value(value: Any) -> Any:
    """A keyword's value for JSON. Functions and scenarios appear as `module:name`."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype != object:
            return value.tolist()
        value = value.tolist()
    if isinstance(value, tuple | list | range):
        return [plain_value(entry) for entry in value]
    if isinstance(value, dict):
        return {name: plain_value(entry) for name, entry in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return f"{getattr(value, '__module__', '')}:{label_of(value)}"
