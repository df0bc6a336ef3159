"""The forms of a policy that are known to be whole, and the record of how one was played."""

import functools
import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import gymnasium

from nifgym._support.errors import InputError
from nifgym._support.files import sha256_of
from nifgym._support.references import label_of

LOOP_ADVICE = "nifgym.Loop(play) scores any agent in an evaluation loop of your own."

# Their agents act through statistics, masks or collectors that the object itself does not show.
_RL_LIBRARIES = {
    *("stable_baselines3", "sb3_contrib", "sbx"),
    *("agilerl", "d3rlpy", "pfrl", "ray", "skrl", "tensordict", "tianshou", "torchrl"),
}


class Loop:
    """An evaluation loop of your own, which the benchmark only records. It suits any library.

    `play(env, seed)` wraps `env` as in training, resets it once with `seed`, and steps it to the episode's
    end. The score is taken beneath your wrappers. Choose the action kind and the observation in the
    benchmark's `settings`.

    Example:
        >>> import nifgym
        >>> def play(env, seed):
        ...     observation, _ = env.reset(seed=seed)
        ...     truncated = False
        ...     while not truncated:
        ...         observation, _, _, truncated, _ = env.step(env.action_space.sample())
        >>> result = nifgym.benchmark({"mine": nifgym.Loop(play)}, episodes=2)
    """

    def __init__(self, play: Callable[[gymnasium.Env, int], Any]) -> None:
        try:
            inspect.signature(play).bind("env", "seed")
        except (TypeError, ValueError):
            raise InputError(f"play={play!r} must be a function of an environment and a seed.") from None
        self.play, self.__name__ = play, label_of(play)


class Sampling(NamedTuple):
    """A policy whose `predict` gets `deterministic=False`."""

    policy: Any


class HowPlayed(NamedTuple):
    """What a result says about the way in which a policy was played."""

    played_as: str
    """Its class."""
    statistics: str | None = None
    """What normalised its observations, or `"none"`. None, as the next two, if that is its own affair."""
    masks: bool | None = None
    deterministic: bool | None = None
    sha256: Mapping[str, str] = {}
    """Of each file that it came from."""
    named: str | None = None
    """The text that named it, unless it was an object."""

    def from_files(self, paths: Iterable[str | os.PathLike[str]]) -> "HowPlayed":
        """With the digests of `paths` too."""
        return self._replace(sha256={**sha256_of(paths), **self.sha256})

    def for_each(self, owner: str) -> "HowPlayed":
        """Of a policy that acts for one user or one station at a time."""
        return self._replace(played_as=f"{self.played_as} for each {owner}")


def owner_of_predict(policy: Any) -> Any:
    """The object whose `predict` this is, since only that shows its spaces and statistics. Else `policy`."""
    is_partial = isinstance(policy, functools.partial) and not policy.args
    is_plain = is_partial and policy.keywords.keys() <= {"deterministic"}
    if is_plain and (owner := owner_of_predict(policy.func)) is not policy.func:
        return owner if policy.keywords.get("deterministic", True) else Sampling(owner)
    return policy.__self__ if inspect.ismethod(policy) and policy.__name__ == "predict" else policy


def unsampled(policy: Any) -> tuple[Any, bool]:
    """The object that acts, and whether it is to sample its actions."""
    policy = owner_of_predict(policy)
    return (policy.policy, True) if isinstance(policy, Sampling) else (policy, False)


def refuse_library_objects(policy: Any, label: str) -> None:
    """Raise if `policy` is an object of an RL library, or a method of one."""
    function = policy.func if isinstance(policy, functools.partial) else policy
    owner = type(getattr(function, "__self__", function))
    for library in (base.__module__.partition(".")[0] for base in owner.__mro__):
        if library in _RL_LIBRARIES:
            cure = "Pass the whole model. Or: " if library.startswith(("stable", "sb")) else ""
            raise InputError(
                f"{label} acts through a {owner.__name__} of {library}, which does not show the statistics, "
                f"masks or wrappers that it was trained with. {cure}{LOOP_ADVICE}"
            )
