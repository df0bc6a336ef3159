"""One way to ask for an action, whatever form a policy has."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from nifgym._policies import stable_baselines
from nifgym._policies.forms import LOOP_ADVICE, HowPlayed
from nifgym._policies.torch_module import ModuleCall, module_behind
from nifgym._support.errors import InputError


class PolicyAdapter:
    """A function of the observation, a PyTorch module or an object with `predict`, given just what it takes.

    `prepare` turns the environment's observation into the policy's. `agent` is the station that it acts for.
    With `has_masks`, each decision comes with action masks. With `samples`, none is deterministic.
    """

    _samples, _unused_seed = False, cast(int | None, None)

    def __init__(
        self,
        policy: Any,
        prepare: Callable[[Any], Any] | None = None,
        agent: str | None = None,
        *,
        has_masks: bool = False,
        samples: bool = False,
    ) -> None:
        self._policy, self._prepare, self._samples = policy, prepare, samples
        self._call = getattr(policy, "predict", policy)
        if not callable(self._call):
            raise not_a_policy(policy)
        module = module_behind(policy)
        parameters = _parameters(module.forward if self._call is module else self._call)
        if module is not None:
            self._call = ModuleCall(module, self._call)
        self._offered = _offered_keywords(parameters, is_predict=hasattr(policy, "predict"))
        if samples and "deterministic" not in self._offered:
            raise InputError("deterministic=false needs a policy whose `predict` takes `deterministic`.")
        masks = parameters.get("action_masks")
        self.takes_masks = masks is not None and _is_unset(masks)
        self.needs_masks = masks is not None and masks.default is masks.empty
        self.gets_masks = self.takes_masks and has_masks
        self._offered += ["action_masks"] * self.gets_masks
        self._arguments, self._keywords = _agent_argument(parameters, agent)
        name = type(policy).__name__ if hasattr(policy, "predict") or module is policy else "function"
        self.how = HowPlayed(name, "none", self.gets_masks, not samples)

    def seed(self, seed: int) -> None:
        """Announce an episode to a policy that has `seed(seed)`. A Stable-Baselines3 model's is a number."""
        method = getattr(self._policy, "seed", None)
        if callable(method) and _parameters(method):
            method(seed)
        self._unused_seed = seed if stable_baselines.is_model(self._policy) else None

    def decide(
        self,
        observation: Any,
        state: Any,
        episode_start: ArrayLike,
        deterministic: bool = True,
        action_masks: np.ndarray | None = None,
    ) -> tuple[Any, Any]:
        """Return the action, and the state to pass in next time."""
        deterministic = deterministic and not self._samples
        if not deterministic and self._unused_seed is not None:
            stable_baselines.seed_exploration(self._policy, self._unused_seed)
            self._unused_seed = None
        offers = {
            "state": state,
            "episode_start": np.array(episode_start, ndmin=1),
            "deterministic": deterministic,
            "action_masks": action_masks,
        }
        result = self._call(
            self._prepare(observation) if self._prepare else observation,
            *self._arguments,
            **self._keywords,
            **{name: offers[name] for name in self._offered},
        )
        has_state = isinstance(result, tuple) and len(result) > 1
        if has_state and (isinstance(result[0], np.ndarray) or np.ndim(result[0]) or result[1] is None):
            return result[0], result[1]
        return result, None


def not_a_policy(thing: Any) -> InputError:
    return InputError(f"The policy {thing!r} is not callable and has no `predict`. {LOOP_ADVICE}")


Parameters = Mapping[str, inspect.Parameter]


def _parameters(function: Callable[..., Any]) -> Parameters:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):  # Some compiled functions have no signature.
        return {}


def _is_unset(parameter: inspect.Parameter) -> bool:
    """A default other than None may be how a function captures a value, so it is never replaced."""
    return parameter.default is None or parameter.default is parameter.empty


def _offered_keywords(parameters: Parameters, is_predict: bool) -> list[str]:
    after_observation = dict(list(parameters.items())[1:])
    if not is_predict:
        named = after_observation.keys() & {"state", "episode_start"}
        return [name for name in named if _is_unset(parameters[name])]
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return [
        name for name in ("state", "episode_start", "deterministic") if takes_any or name in after_observation
    ]


def _agent_argument(parameters: Parameters, agent: str | None) -> tuple[tuple[str, ...], dict[str, str]]:
    """How to tell the policy its station: as a required second argument, as `agent=`, or not at all."""
    if agent is None or len(parameters) < 2:
        return (), {}
    second = list(parameters.values())[1]
    is_positional = second.kind in (second.POSITIONAL_ONLY, second.POSITIONAL_OR_KEYWORD)
    if is_positional and second.default is second.empty and second.name not in ("state", "episode_start"):
        return (agent,), {}
    return (), {"agent": agent} if "agent" in parameters and _is_unset(parameters["agent"]) else {}
