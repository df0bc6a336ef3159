"""The base class of policies."""

import abc
from collections.abc import Mapping
from typing import Any

import numpy as np

from nifgym._settings import ActionKind, Settings
from nifgym._spaces import Observation, observation_space
from nifgym._support.errors import InputError


def settings_of(env: Any) -> Settings:
    """The settings of a nifgym environment behind any Gymnasium or Stable-Baselines3 wrappers."""
    base = getattr(env, "unwrapped", env)
    settings = getattr(base, "settings", None)
    if settings is None and hasattr(base, "get_attr"):
        settings = base.get_attr("settings")[0]
    if not isinstance(settings, Settings):
        raise InputError(f"Expected a nifgym environment, but got {env!r}.")
    return settings


class Policy(abc.ABC):
    """A policy with Stable-Baselines3's `predict`. Subclasses implement `act`."""

    action_kind: ActionKind | None = None
    """The action kind that the benchmark gives this policy. None: the one in the settings."""
    privileged = False
    """True if the policy reads more than the observation and the settings. Tables mark it."""

    def __init__(self, env: Any) -> None:
        self.settings = settings_of(env)
        space = observation_space(self.settings)
        self._shapes = {name: tuple(entry.shape or ()) for name, entry in space.items()}

    @abc.abstractmethod
    def act(self, observations: Observation) -> np.ndarray:
        """Return actions (B, size) for a batch of observations."""

    def seed(self, seed: int) -> None:  # noqa: B027
        """Start afresh. The benchmark calls this before each episode; override it to seed or to forget."""

    def predict(
        self,
        observation: Mapping[str, np.ndarray] | np.ndarray,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        """Return `(action, state)` for one observation or a batch, as a dict or flattened."""
        batch, is_single = self._as_batch(observation)
        actions = self.act(batch)
        return (actions[0] if is_single else actions), state

    def _as_batch(self, given: Mapping[str, np.ndarray] | np.ndarray) -> tuple[Observation, bool]:
        """Return a batch of dict observations, and whether a single one was given."""
        observation = given if isinstance(given, Mapping) else self._unflatten(given)
        batch, leading = {}, np.shape(observation.get("power", ()))[:-1][:1]
        for name, shape in self._shapes.items():
            if name not in observation:
                raise InputError(f"The observation has no {name!r}.")
            values = np.asarray(observation[name])
            if values.shape != leading + shape:
                raise InputError(
                    f"The observation's {name!r} has shape {values.shape}, but this policy was made for an "
                    f"environment where it has {shape}."
                )
            batch[name] = values if leading else values[None]
        return batch, not leading

    def _unflatten(self, flat: np.ndarray) -> Observation:
        ends = np.cumsum([np.prod(shape) for shape in self._shapes.values()])
        if not isinstance(flat, np.ndarray) or flat.shape[-1:] != (ends[-1],):
            raise InputError(
                f"The observation must be a dict, or flattened to an array of {ends[-1]} entries."
            )
        parts = np.split(flat, ends[:-1], axis=-1)
        return {
            name: part.reshape(*flat.shape[:-1], *shape)
            for (name, shape), part in zip(self._shapes.items(), parts, strict=True)
        }
