"""Policies that packages register under the entry-point group `nifgym.policies`."""

import functools
import inspect
from importlib import metadata
from typing import Any

from nifgym._support.errors import InputError, suggestion


@functools.cache
def entry_points(group: str) -> dict[str, metadata.EntryPoint]:
    return {point.name: point for point in metadata.entry_points(group=f"nifgym.{group}")}


def policy_names() -> list[str]:
    """The names that `make_policy` and the benchmark know."""
    return sorted(entry_points("policies"))


def policy_factory(name: str, options: dict[str, Any]) -> Any:
    """Load a registered policy's class or function, and check that it takes `options`."""
    if name not in policy_names():
        raise InputError(f"Unknown policy {name!r}. {suggestion(str(name), policy_names())}")
    factory = entry_points("policies")[name].load()
    check_options(factory, name, options)
    return factory


def check_options(factory: Any, name: str, options: dict[str, Any]) -> None:
    try:
        inspect.signature(factory).bind(None, **options)
    except TypeError as error:
        raise InputError(f"Policy {name!r} {error}.") from None


def make_policy(name: str, env: Any, **options: Any) -> Any:
    """Make the registered policy `name` for `env`, which may be wrapped or vectorised.

    The result has Stable-Baselines3's `predict(observation, state, episode_start, deterministic)`.
    """
    return policy_factory(name, options)(env, **options)
