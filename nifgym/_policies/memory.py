"""Policies that remember earlier periods: their state goes into `predict` and comes out of it."""

import abc
import functools
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from nifgym._policies.base import Policy, each_environments
from nifgym._spaces import Observation
from nifgym._support.errors import InputError, InputWarning
from nifgym._support.trees import map_leaves

_UNTOLD = (
    "An observation shows no schedule in mid-episode, and is not the latest of the environment that the "
    "policy was made for. It counts as a new episode unless nobody required a rate before it. To be sure, "
    "pass `episode_start` to `predict`."
)


class PolicyState(NamedTuple):
    """What `predict` returns and takes back, for B networks."""

    memory: Any
    periods_seen: np.ndarray  # (B,), in this episode
    was_idle: np.ndarray  # (B,): whether nobody required a rate in the last of them


class _Call(NamedTuple):
    episode_start: Any = None
    deterministic: bool = True


class RecurrentPolicy(Policy):
    """Works out whose memory a call goes on from, and which of its networks start an episode."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._own_env = getattr(env, "unwrapped", env)
        self._state: PolicyState | None = None
        self._call = _Call()

    def __getstate__(self) -> dict[str, Any]:
        """Environments in other processes cannot be copied."""
        is_remote = any(hasattr(self._own_env, name) for name in ("remotes", "parent_pipes"))
        return vars(self) | ({"_own_env": None} if is_remote else {})

    @abc.abstractmethod
    def _go_on(
        self, observations: Observation, memory: Any, starts: np.ndarray, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        """The actions and the next memory. `memory` may be None if all of `starts` (B,) are set."""

    def seed(self, seed: int) -> None:
        """Forget the state that this policy keeps for calls without one."""
        self._state = None

    def predict(
        self,
        observation: Mapping[str, np.ndarray] | np.ndarray,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        """Return `(action, state)`. Pass that state back with the next observation of the same environments.

        `episode_start` has a flag for each network, which clears its state. Without `state`, the policy goes
        on from its last such call. Without `episode_start`, it asks the environment that it was made for.
        """
        batch, is_single = self._as_batch(observation)
        kept = self._state
        if state is not None:
            self._state = _checked_state(state, len(batch["power"]))
        self._call = _Call(episode_start, deterministic)
        try:  # It goes through `act`, which a subclass may have extended.
            actions = self.act(batch)
            return actions[0] if is_single else actions, self._state
        finally:
            self._call = _Call()
            if state is not None:
                self._state = kept

    def act(self, observations: Observation) -> np.ndarray:
        """Return actions (B, size) for a batch of observations, and move the state on."""
        count, state = len(observations["power"]), self._state
        starts = _checked_starts(self._call.episode_start, count)
        if state is None or len(state.periods_seen) != count:
            state, starts = (
                PolicyState(None, np.zeros(count, int), np.zeros(count, bool)),
                np.ones(count, bool),
            )
        elif starts is None:
            starts = self._untold_starts(observations, state)
        actions, memory = self._go_on(observations, state.memory, starts, self._call.deterministic)
        was_idle = ~np.any(observations["rate_required"], axis=1)
        self._state = PolicyState(memory, np.where(starts, 0, state.periods_seen) + 1, was_idle)
        return actions

    def _untold_starts(self, observations: Observation, state: PolicyState) -> np.ndarray:
        """A first observation shows no schedule, but so does one after a period without traffic."""
        blank = ~np.any(observations["schedule"], axis=(1, 2))
        if not blank.any():
            return blank
        if self._is_latest(observations):
            return np.equal(each_environments(self._own_env, "period_number"), 0)
        in_doubt = blank & (state.periods_seen < self.settings.periods)
        if in_doubt.any():
            warnings.warn(_UNTOLD, InputWarning, stacklevel=4)
        return blank & ~(in_doubt & state.was_idle)

    def _is_latest(self, observations: Observation) -> bool:
        try:
            latest = each_environments(self._own_env, "dict_observation")
        except (gymnasium.error.Error, AttributeError, OSError, EOFError):  # Not reset yet, or closed.
            return False
        return all(
            np.array_equal([each[name] for each in latest], observations[name]) for name in self._shapes
        )


class StatefulPolicy(RecurrentPolicy):
    """A `Policy` that remembers earlier periods. Subclasses implement `initial_memory` and `decide`.

    `predict` returns the memory inside its state and takes it back, and `episode_start` clears it. So one
    policy can play any number of environments, in batches or in turns.

    Example:
        >>> class Seen(NamedTuple):
        ...     worst_i_tilde: np.ndarray
        >>> class Wary(StatefulPolicy):
        ...     action_kind = "compact"
        ...
        ...     def initial_memory(self):
        ...         return Seen(np.full(self.settings.users, -12.0))
        ...
        ...     def decide(self, observations, memory):
        ...         worst = np.maximum(memory.worst_i_tilde, observations["i_tilde"])
        ...         return np.hstack([0 * worst, worst - observations["i_tilde"]]), Seen(worst)
    """

    @abc.abstractmethod
    def initial_memory(self) -> Any:
        """One network's memory at the start of an episode: a `NamedTuple` of arrays, or of such tuples."""

    @abc.abstractmethod
    def decide(self, observations: Observation, memory: Any) -> tuple[np.ndarray, Any]:
        """Return actions (B, size) and the next memory. Each array of `memory` is a copy with B rows."""

    def _go_on(
        self, observations: Observation, memory: Any, starts: np.ndarray, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        initial, given = self.initial_memory(), [] if memory is None else [memory]
        if given and map_leaves(lambda _: None, memory) != map_leaves(lambda _: None, initial):
            raise InputError(f"The memory must have the fields of initial_memory(), but is {memory!r}.")
        return self.decide(observations, map_leaves(functools.partial(_cleared, starts), initial, *given))


def _cleared(starts: np.ndarray, initial: Any, memory: Any = None) -> np.ndarray:
    """A copy of one array of the `memory`, with `initial` in the rows that start."""
    initial = np.asarray(initial)
    if initial.dtype == object:
        raise InputError(f"initial_memory() must give a NamedTuple of arrays, but it holds {initial!r}.")
    if memory is None:
        return initial[None].repeat(len(starts), axis=0)
    if np.shape(memory) != (shape := (len(starts), *initial.shape)):
        raise InputError(f"An array of the memory has shape {np.shape(memory)}, but must keep {shape}.")
    cleared = np.array(memory, np.result_type(memory, initial))
    cleared[starts] = initial
    return cleared


def _checked_state(state: Any, count: int) -> PolicyState:
    if not isinstance(state, PolicyState):
        raise InputError(f"state must be None or what this policy's predict returned, not {type(state)}.")
    if len(state.periods_seen) != count:
        raise InputError(f"state is for {len(state.periods_seen)} networks, but the observation has {count}.")
    return state


def _checked_starts(episode_start: Any, count: int) -> np.ndarray | None:
    if episode_start is None:
        return None
    if np.size(episode_start) not in (1, count):
        raise InputError(f"episode_start has {np.size(episode_start)} flags for {count} networks.")
    return np.broadcast_to(np.ravel(episode_start).astype(bool), count)
