"""The base class of policies."""

import abc
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nifgym._envs.presentation import features_of
from nifgym._settings import ActionKind, Settings
from nifgym._spaces import Observation, dict_space, feature_space
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError, InputWarning


def settings_of(env: Any) -> Settings:
    """The settings of a nifgym environment behind any Gymnasium or Stable-Baselines3 wrappers."""
    base = getattr(env, "unwrapped", env)
    settings = getattr(base, "settings", None)
    if settings is None and hasattr(base, "get_attr"):
        settings = base.get_attr("settings")[0]
    if not isinstance(settings, Settings):
        raise InputError(f"Expected a nifgym environment, but got {env!r}.")
    return settings


def each_environments(env: Any, name: str) -> list[Any]:
    """The attribute `name` of one environment, or of each in a vector environment of any kind."""
    base = getattr(env, "unwrapped", env)
    if hasattr(base, "get_attr"):
        return list(base.get_attr(name))
    return getattr(base, f"{name}s") if hasattr(base, "num_envs") else [getattr(base, name)]


class Tuning(NamedTuple):
    """The constants or weights that a policy plays with. Results record and show them."""

    constants: Mapping[str, float | str]
    tuned_for: Sequence[str] = ()
    """The ids that they were chosen on. A table says so if the settings are those of none."""
    choices: Mapping[str, Sequence[float]] | None = None
    """For each option that `nifgym tune` may set, the values to try."""


def tuning_of(policy: Any) -> Tuning | None:
    tuning = getattr(policy, "tuning", None)
    return tuning if isinstance(tuning, Tuning) else None  # The name may mean something else to its owner.


class Policy(abc.ABC):
    """A policy with Stable-Baselines3's `predict`. Subclasses implement `act`."""

    action_kind: ActionKind | None = None
    """The action kind that the benchmark gives this policy. None: the one in the settings."""
    privileged = False
    """True if the policy reads more than the observation and the settings. Tables mark it."""
    plays_batches = False
    """True if each row of a batch gets the action that it would get alone, in every episode.

    The benchmark then plays many episodes side by side, which is faster. A subclass must say so itself.
    """
    thread_safe = False
    """True if separate instances may decide at the same time. A subclass must say so itself.

    With `plays_batches`, the benchmark then plays a batch on each core.
    """
    takes_priority = False
    """True if `act` reads the key `"priority"`, where an observation has one: a factor on each user's weight.

    No environment gives it. `PerUser` adds it for a base, and so can you.
    """
    tuning: Tuning | None = None
    """Set this in `__init__` if the policy has constants that depend on the network."""
    weight_files: Sequence[str | os.PathLike[str]] = ()
    """Set this in `__init__` to the files that the policy has read. Results record their SHA-256."""

    def __init__(self, env: Any) -> None:
        self.settings = settings_of(env)
        space = dict_space(self.settings)
        self._shapes = {name: tuple(entry.shape or ()) for name, entry in space.items()}
        self._featured_env = env if self.settings.observation in ("users", "graph") else None

    @classmethod
    def action_kind_for(cls, settings: Settings, **options: Any) -> ActionKind | None:
        """Override this if the kind depends on the options, or on settings other than the network's size."""
        return cls.action_kind

    def _warn_unless_on_powers(self) -> None:
        """For a policy that the benchmark plays under `action="power"`, and that other kinds restrict."""
        if self.settings.action != "power":
            warnings.warn(
                f"Under action={self.settings.action!r}, {type(self).__name__} can be much weaker than in "
                'the benchmark. To get that policy, make the environment with action="power".',
                InputWarning,
                stacklevel=4,
            )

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
        """Return `(action, state)` for one observation or a batch, of any kind.

        Features do not hold all that a policy reads. So under `observation="users"` and `"graph"`, they must
        be the latest from the environment that this policy was made for, whose `dict_observation` it takes.
        """
        batch, is_single = self._as_batch(observation)
        actions = self.act(batch)
        return (actions[0] if is_single else actions), state

    def _as_batch(self, given: Mapping[str, np.ndarray] | np.ndarray) -> tuple[Observation, bool]:
        """Return a batch of dict observations, and whether a single one was given."""
        if isinstance(given, Mapping) and "features" in given and self._featured_env is not None:
            given = given["features"]
        observation = given if isinstance(given, Mapping) else self._as_dict(given)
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
        if "priority" in observation:
            if not self.takes_priority:
                raise InputError(f"{type(self).__name__} has no weights that a 'priority' could change.")
            shape = (*leading, self.settings.users)
            priority = checked_array("priority", observation["priority"], shape, 1e-12, 1e12)
            batch["priority"] = priority if leading else priority[None]
        return batch, not leading

    def _as_dict(self, given: np.ndarray) -> Observation:
        if self._featured_env is None or np.shape(given)[-1:] != feature_space(self.settings).shape:
            return self._unflatten(given)
        latest = each_environments(self._featured_env, "dict_observation")
        batch = {name: np.stack([observation[name] for observation in latest]) for name in self._shapes}
        features = features_of(batch, self.settings)
        if np.size(given) != features.size or not np.allclose(
            np.reshape(given, features.shape), features, atol=1e-3
        ):
            raise InputError(
                "These features are not the latest of the environment that the policy was made for, and "
                "do not hold all that it reads. Pass `env.unwrapped.dict_observation` instead."
            )
        return batch if np.ndim(given) == 3 else latest[0]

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


class PolicyFactory(abc.ABC):
    """An object that makes a `Policy` once the environment is known. A function would pass for a policy."""

    action_kind: ActionKind | None = None

    @abc.abstractmethod
    def __call__(self, env: Any) -> Policy: ...
