"""The error that bad input raises, and the checks and hints that many callers share."""

import difflib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A keyword, action, file or policy that nifgym cannot use. The message names the cause."""


class InputWarning(UserWarning):
    """Input that runs, but is probably not what was meant. The message names the file and the row."""


class UnknownKeywordError(InputError, TypeError):
    """Also what Python raises for one. TorchRL offers `frameskip`, and retries only on that error."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to `name`, or else all of them."""
    names = sorted(known)
    nearest = difflib.get_close_matches(name, names, n=1, cutoff=0.5)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(names)}."


def check_count(name: str, value: Any, least: int) -> int:
    """Return the argument `name` as an int, or raise `InputError` unless it is one of at least `least`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise InputError(f"{name}={value!r} must be a whole number of at least {least}.")
    return int(value)
