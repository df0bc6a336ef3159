"""The error that bad input raises."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A keyword, action, file or policy that nifgym cannot use. The message names the cause."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to `name`, or else all of them."""
    names = sorted(known)
    nearest = difflib.get_close_matches(name, names, n=1, cutoff=0.5)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(names)}."
