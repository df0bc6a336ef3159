"""What a stored result may have played again without running anything that the user has not named.

A result may come from anyone. Its text must never lead to an import, or to a pickle such as a saved model's.
"""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import gymnasium

from nifgym._envs.named_code import named_code
from nifgym._policies.naming import is_registered
from nifgym._support.errors import InputError

_WEIGHTS = "weights.npz"  # In a training run's folder.


class NeedsNaming(InputError):
    """Its text says what the user would have to pass."""


def trusted_policy(names: Sequence[str | None], key: str, folder: Path) -> list[str]:
    """Each run's name, if it is a registered policy or a weights file. Such a file may lie in `folder`."""
    return [_trusted_run(name, key, folder) for name in names]


def _trusted_run(name: str | None, key: str, folder: Path) -> str:
    if isinstance(name, str):
        if is_registered(name) and not os.path.lexists(name):
            return re.sub(r"(?<=[ ,]weights=)[^,]+", lambda found: located(found[0], folder), name)
        path = Path(located(name, folder))
        if (path := path / _WEIGHTS if path.is_dir() else path).suffix == ".npz" and path.is_file():
            return str(path.absolute())
    what = "an object" if name is None else repr(name)
    cause = "is not here" if str(name).endswith(".npz") else "would run code or open a pickle"
    raise NeedsNaming(f"It was {what}, which {cause}. If you have it and trust it, pass --policy {key}=...")


def located(name: str, folder: Path) -> str:
    """A file as the result names it, or else beside the result."""
    places = (name, folder / name, folder / Path(name).name)
    return next((os.fspath(place) for place in places if os.path.exists(place)), name)


def trusted_settings(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    for name, texts in named_code({name: stored[name] for name in stored.keys() - given.keys()}).items():
        raise NeedsNaming(
            f"Its {name} was {', '.join(texts)}. If you trust that, pass --set {name}=module:object."
        )
    return {**stored, **given}


def trusted_id(stored: Any, given: str | None) -> str:
    """`module:Id` would import that module."""
    if given is None and (not isinstance(stored, str) or ":" in stored or stored not in gymnasium.registry):
        raise NeedsNaming(f"Its environment was {stored!r}. If you trust that, pass it with --env.")
    return given or stored
