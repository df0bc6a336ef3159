"""One way to play an episode, whatever form the policy has."""

import inspect
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from nifgym._envs.recipe import EnvRecipe
from nifgym._errors import InputError
from nifgym._evaluation.naming import resolve
from nifgym._evaluation.registry import policy_names
from nifgym._policy import Policy
from nifgym._references import label_of
from nifgym._spaces import Observation, action_sizes


class Step(NamedTuple):
    reward: float
    info: dict[str, Any]
    decision_s: float


class Contestant:
    """A policy with an environment of the action kind that it needs."""

    def __init__(self, policy: Any, recipe: EnvRecipe) -> None:
        self._recipe, self._label = recipe, label_of(policy)
        subject, options = resolve(policy)
        declared = subject.settings.action if isinstance(subject, Policy) else None
        declared = declared or getattr(getattr(subject, "func", subject), "action_kind", None)
        self.env = recipe.make(action=declared) if declared else recipe.make()
        self._policy = subject if options is None else subject(self.env, **options)
        if options is not None and str(policy).split(",")[0] in policy_names():
            # A throwaway twin decides once, so that compiling and importing are not timed as decisions.
            subject(self.env, **options).predict(self.env.reset(seed=0)[0])
        self.privileged = bool(getattr(self._policy, "privileged", False))
        self._kind_known = declared is not None or options is not None
        if isinstance(self._policy, Policy) and dict(self._policy.settings) != dict(self.env.settings):
            raise InputError(f"{self._label} was made for other settings. Pass its class or its name.")
        if isinstance(self._policy, Policy) and options is None and self.privileged:
            raise InputError(f"{self._label} reads the environment it was made for. Pass its class or name.")
        trained_on = getattr(self._policy, "observation_space", None)
        if isinstance(trained_on, gymnasium.spaces.Dict) and trained_on != self.env.observation_space:
            raise InputError(f"{self._label} was trained on another number of users or slots than the id.")

    def play(self, seed: int) -> Iterator[Step]:
        """Play the episode of `seed`, yielding after each step."""
        observation, _ = self.env.reset(seed=seed)
        decide, over = self._decider(seed), False
        while not over:
            started = time.perf_counter()
            action = decide(observation)
            decision_s = time.perf_counter() - started
            if not self._kind_known:
                self._recognise_kind(action, seed)
            try:
                observation, reward, _, over, info = self.env.step(action)
            except InputError as error:
                raise InputError(f"Policy {self._label}, episode seed {seed}: {error}") from None
            yield Step(float(reward), info, decision_s)

    def rate_ratio(self) -> np.ndarray:
        """Each user's achieved over required rate in the last period; NaN if it required none."""
        return self.env._simulator.rate_ratio[0].copy()

    def _decider(self, seed: int) -> Callable[[Observation], Any]:
        policy = self._policy
        if isinstance(policy, Policy):
            policy.seed(seed)
        if not hasattr(policy, "predict"):
            return policy
        parameters = inspect.signature(policy.predict).parameters
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
        carried = {"state": None, "episode_start": np.ones(1, bool), "deterministic": True}

        def decide(observation: Observation) -> Any:
            offered = {name: value for name, value in carried.items() if takes_any or name in parameters}
            result = policy.predict(observation, **offered)
            carried["episode_start"] = np.zeros(1, bool)
            if isinstance(result, tuple) and len(result) == 2 and np.ndim(result[0]):
                result, carried["state"] = result
            return result

        return decide

    def _recognise_kind(self, action: Any, seed: int) -> None:
        """Switch to the kind that the first action's size shows. All kinds start from one observation."""
        self._kind_known = True
        settings = self.env.settings
        kinds = [kind for kind, size in action_sizes(settings).items() if np.shape(action) == (size,)]
        if not kinds or settings.action in kinds:
            return
        if len(kinds) > 1:
            raise InputError(f"{self._label}'s actions fit the kinds {kinds} alike. Set `action` to choose.")
        self.env = self._recipe.make(action=kinds[0])
        self.env.reset(seed=seed)
