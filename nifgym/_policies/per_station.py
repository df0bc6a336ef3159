"""Per-station policies as one policy of the single-agent environment."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from nifgym._envs.stations import Stations
from nifgym._policies.base import Policy, PolicyFactory, settings_of
from nifgym._policies.fitting import fitted_adapter
from nifgym._policies.forms import LOOP_ADVICE, HowPlayed, unsampled
from nifgym._policies.memory import RecurrentPolicy
from nifgym._policies.naming import Form
from nifgym._policies.space_check import declared_space
from nifgym._settings import ActionKind
from nifgym._spaces import Observation, is_for_adjusting
from nifgym._support.errors import InputError, InputWarning
from nifgym.model.observation import cells_of

States = dict[str, Any]  # By agent.
_MAY_BE_COMPACT = (
    "This per-station model does not show that it learned action='adjust', whose actions look like those of "
    "'compact'. Give PerStation the action_kind that it was trained with."
)
_PADDING_ADVICE = (
    "These stations differ in size. To share one model, train it on NIFParallelEnv(padded=True). SuperSuit's "
    "padding cuts the end off a small station's action, which then reads demands as margins."
)


class PerStation(PolicyFactory):
    """Marks a policy for the benchmark as one that each station runs on its own observation.

    `policy` is shared, or a dict by agent (`"bs_0"`, ...). Each is `function(observation)`,
    `function(observation, agent)`, an object with `predict` or a saved model's name, and returns the
    station's action. Each station has a recurrent state of its own. `action_kind` is the kind of the actions;
    by default, the one in the settings. `padded` gives it the spaces of `NIFParallelEnv(padded=True)`, which
    a model shows by itself.
    """

    _padded = False  # For pickles of earlier releases.

    def __init__(self, policy: Any, action_kind: ActionKind | None = None, *, padded: bool = False) -> None:
        self.policy, self.action_kind, self._padded = policy, action_kind, padded

    def __call__(self, env: Any) -> Policy:
        """The policy for the single-agent `env` that joins the stations' actions."""
        given = self.policy if isinstance(self.policy, Mapping) else {None: self.policy}
        forms = {agent: Form.of(own) for agent, own in given.items() if isinstance(own, str | os.PathLike)}
        if any(form.options is not None or form.wraps for form in forms.values()):
            raise InputError(f"A name in PerStation must be that of a model or a function. Or: {LOOP_ADVICE}")
        ready = {**given, **{agent: form.acting(form.subject) for agent, form in forms.items()}}
        policy = ready.get(None, ready)
        if self.action_kind is None and settings_of(env).action == "adjust":
            for space in _trained_spaces(policy):
                if space is not None and not is_for_adjusting(space):
                    warnings.warn(_MAY_BE_COMPACT, InputWarning, stacklevel=2)
        joint = _JointPolicy(env, policy, self._padded)
        joint._inner_how = joint._inner_how.from_files(file for form in forms.values() for file in form.files)
        return joint


def _trained_spaces(policy: Any) -> list[Any]:
    return [
        declared_space(unsampled(own)[0], "action_space")
        for own in (policy.values() if isinstance(policy, Mapping) else [policy])
    ]


def _joined(hows: list[HowPlayed]) -> HowPlayed:
    classes = " and ".join(dict.fromkeys(how.played_as for how in hows))
    statistics = " and ".join(dict.fromkeys(how.statistics or "none" for how in hows))
    return HowPlayed(classes, statistics, False, all(how.deterministic is not False for how in hows))


class _JointPolicy(RecurrentPolicy):
    def __init__(self, env: Any, policy: Any, padded: bool) -> None:
        super().__init__(env)
        is_shared, trained = not isinstance(policy, Mapping), _trained_spaces(policy)
        padded = padded or any(len(getattr(space, "shape", None) or ()) == 2 for space in trained)
        stations = self._stations = Stations(self.settings, padded)
        by_agent = dict.fromkeys(stations.users, policy) if is_shared else policy
        stations.check_agents("The per-station policy", by_agent)
        self._adapters = {}
        for agent, own in by_agent.items():
            spaces = stations.observation_space(agent), stations.action_space(agent)
            try:
                self._adapters[agent] = fitted_adapter(own, f"The policy of {agent}", *spaces, agent=agent)
            except InputError as error:
                if (
                    is_shared
                    and trained[0] is not None
                    and not padded
                    and len(set(map(len, stations.users.values()))) > 1
                ):
                    raise InputError(f"{error} {_PADDING_ADVICE}") from None
                raise
        self._distinct = list({id(by_agent[agent]): agent for agent in by_agent}.values())
        self._inner_how = _joined([self._adapters[agent].how for agent in self._distinct]).for_each("station")

    def seed(self, seed: int) -> None:
        super().seed(seed)
        for agent in self._distinct:
            self._adapters[agent].seed(seed)

    def _go_on(
        self, observations: Observation, memory: Any, starts: np.ndarray, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        """The memory is a list that holds, for each environment, its stations' states."""
        decisions = [
            self._decide(
                {name: values[row] for name, values in observations.items()},
                {} if start else memory[row],
                start,
                deterministic,
            )
            for row, start in enumerate(starts.tolist())
        ]
        actions, states = zip(*decisions, strict=True)
        return np.array(actions), list(states)

    def _decide(
        self, observation: Observation, states: States, episode_start: bool, deterministic: bool
    ) -> tuple[np.ndarray, States]:
        actions, new_states = {}, {}
        for agent, view in self._stations.split_observation(observation).items():
            actions[agent], new_states[agent] = self._adapters[agent].decide(
                view, states.get(agent), episode_start, deterministic
            )
        return self._stations.join_actions(actions, cells_of(observation, self.settings)), new_states
