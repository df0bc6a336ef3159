"""How the settings of a result differ from those of its id."""

import reprlib
from collections.abc import Mapping
from typing import Any

import gymnasium

from nifgym._settings import Settings
from nifgym._support.describing import described_value
from nifgym._support.errors import InputError

_PER_CELL = ("users_per_cell", "rf_chains")
_SHORT = reprlib.Repr()
_SHORT.maxlist, _SHORT.maxstring = 8, 200


def changed_settings(env_id: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of a result's `settings` that are not the id's. Each policy has its own `action`."""
    own, used = _shortened(described_value(dict(_settings_of(env_id)))), _shortened(settings)
    return {name: value for name, value in used.items() if value != own.get(name) and name != "action"}


def asked_action(env_id: str, settings: Mapping[str, Any]) -> str | None:
    """The kind of action in a result's `settings`, unless it is the id's."""
    return None if settings["action"] == _settings_of(env_id).action else settings["action"]


def described(changed: Mapping[str, Any]) -> str:
    def note(name: str, value: Any) -> str:
        return " (one for each cell)" if name in _PER_CELL and isinstance(value, list) else ""

    def shown(name: str, value: Any) -> str:
        return repr(value) if name == "traffic" else _SHORT.repr(value)  # Which would cut a class's figures.

    return ", ".join(f"{name}={shown(name, value)}{note(name, value)}" for name, value in changed.items())


def _settings_of(env_id: str) -> Settings:
    """The defaults stand in for an id of the user's that this process has not registered."""
    spec = gymnasium.registry.get(env_id.rpartition(":")[2])
    try:
        return Settings(**spec.kwargs if spec else {})
    except InputError:  # A subclass may have keywords of its own.
        return Settings()


def _shortened(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A size that all cells share, as one number."""
    shared = {name: settings[name][0] for name in _PER_CELL if len(set(settings[name])) == 1}
    return {**settings, **shared}
