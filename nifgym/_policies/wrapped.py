"""Policies that act through wrappers."""

import copy
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv

from nifgym._policies import stable_baselines
from nifgym._policies.forms import LOOP_ADVICE
from nifgym._policies.vec_env import as_vec_env
from nifgym._settings import ActionKind
from nifgym._support.errors import InputError
from nifgym._support.references import label_of

Wrap = Callable[[Any], Any]


class Wrapped:
    """A policy that acts through `wrap(env)`, and is scored on the environment inside.

    `policy` has any form that the benchmark takes. `wrap` applies the wrappers that it was trained behind:
    Gymnasium's, its vector wrappers, or those of Stable-Baselines3. It is called anew for each episode, and
    running statistics are frozen. For a model that was trained on `PerUser`, it is given the rows of one
    network. `action_kind` is the kind of the environment inside, if the policy's actions do not show it.

    Example:
        >>> import gymnasium, nifgym
        >>> halved = lambda env: gymnasium.wrappers.TransformAction(env, lambda a: a / 2, env.action_space)
        >>> result = nifgym.benchmark({"timid": nifgym.Wrapped("random", halved)}, episodes=2)
    """

    def __init__(self, policy: Any, wrap: Wrap, action_kind: ActionKind | None = None) -> None:
        if not callable(wrap):
            raise InputError(f"wrap={wrap!r} must be a function from an environment to a wrapped one.")
        self.policy, self.wrap, self.action_kind = policy, wrap, action_kind
        self.__name__ = f"Wrapped({label_of(policy)})"


class WrapError(InputError):
    """A wrap does not take the environment that it was given."""


class WrappedView:
    """An environment behind a policy's wrappers, with one interface for single and vector ones.

    `normaliser` is the model's own `VecNormalize`, if it has one. `statistics` names the wrapper that
    normalises observations, and `masks` gives the action masks, if there are such.
    """

    def __init__(self, env: gymnasium.Env, wraps: Sequence[Wrap], normaliser: Any, label: str) -> None:
        outer: Any = env
        for wrap in wraps:
            outer = _apply(wrap, outer, label)
        self._outer, self._is_vec_env = outer, stable_baselines.is_vec_env(outer)
        self._is_vector = self._is_vec_env or isinstance(outer, VectorEnv)
        single = "single_" if isinstance(outer, VectorEnv) else ""
        self.observation_space = getattr(outer, f"{single}observation_space")
        self.action_space = getattr(outer, f"{single}action_space")
        self.rows = outer.num_envs if self._is_vector else 1
        self._has_user_rows = any(map(_is_rows, self.layers()))
        if self.rows != 1 and not self._has_user_rows:
            raise InputError(f"The wrap of {label} makes {outer.num_envs} environments; it must make one.")
        self.statistics = _freeze_statistics(outer, normaliser, label)
        is_lacking = normaliser and self.statistics != "VecNormalize"
        if is_lacking:
            _check_place_is_clear(outer, normaliser, label)
        if is_lacking and normaliser.observation_space != self.observation_space:
            self.statistics = "VecNormalize" if _insert_normaliser(outer, normaliser) else self.statistics
        self.masks = _mask_method(outer)

    def layers(self) -> Iterator[Any]:
        return stable_baselines.layers(self._outer)

    def reset(self, seed: int) -> Any:
        if self._is_vec_env:
            self._outer.seed(seed)
            return self._outer.reset()
        return self._outer.reset(seed=seed)[0]

    def step(self, action: Any) -> tuple[Any, bool]:
        """Return the observation, and whether the wrappers say that the episode is over."""
        if not self._is_vector:
            observation, _, terminated, truncated, _ = self._outer.step(action)
            return observation, bool(terminated or truncated)
        is_batch = np.shape(action)[:1] == (1,) and np.ndim(action) > len(self.action_space.shape or ())
        actions = np.asarray(action if is_batch or self._has_user_rows else [action])
        observation, _, *ended, _ = self._outer.step(actions)
        return observation, bool(np.any(ended))


def _is_rows(env: Any) -> bool:
    return "_correction" in vars(env)


def _apply(wrap: Wrap, env: Any, label: str) -> Any:
    """A wrapper fails on another kind of environment than its own, so it is offered each kind."""
    errors: list[Exception] = []
    for offered in _kinds_of(env):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The `render_mode` attribute is not defined")
                outer = wrap(offered)
        except (AttributeError, AssertionError, TypeError, ValueError) as error:
            errors.append(error)
            continue
        if not (isinstance(outer, gymnasium.Env | VectorEnv) or stable_baselines.is_vec_env(outer)):
            raise InputError(f"The wrap of {label} returned {outer!r}, not an environment.")
        # A wrapper of Stable-Baselines3 takes Gymnasium's vector environment, and fails only later.
        if not any(
            isinstance(vars(layer).get("venv"), VectorEnv) for layer in stable_baselines.layers(outer)
        ):
            return outer
        errors.append(TypeError("A VecEnv wrapper needs a VecEnv, such as PerUserVecEnv"))
    causes = " ".join(dict.fromkeys(f"{error!r}." for error in errors))
    raise WrapError(f"The wrap of {label} failed: {causes} {LOOP_ADVICE}") from errors[0]


def _kinds_of(env: Any) -> Iterator[Any]:
    yield env
    if isinstance(env, gymnasium.Env | VectorEnv) and (vec_env := as_vec_env(env)) is not None:
        yield vec_env
    if isinstance(env, gymnasium.Env):
        yield SyncVectorEnv([lambda: env], copy=True)


def _mask_method(outer: Any) -> Callable[[], np.ndarray] | None:
    """Looked up as sb3-contrib does in training."""
    if stable_baselines.is_vec_env(outer):
        return (
            (lambda: np.stack(outer.env_method("action_masks"))) if outer.has_attr("action_masks") else None
        )
    for layer in stable_baselines.layers(outer):
        if hasattr(layer, "action_masks"):
            is_one_of_a_vector = isinstance(outer, VectorEnv) and not isinstance(layer, VectorEnv)
            return (lambda: np.stack([layer.action_masks()])) if is_one_of_a_vector else layer.action_masks  # noqa: B023
    return None


def _freeze_statistics(outer: Any, normaliser: Any, label: str) -> str | None:
    """Stop every running mean, and return the name of the wrapper that scales the observations."""
    name = None
    for layer in stable_baselines.layers(outer):
        own = vars(layer)
        if "norm_obs" in own:
            layer.training = False
            name = "VecNormalize" if layer.norm_obs else name
            if layer.norm_obs and normaliser and _is_blank(layer.obs_rms):
                _adopt_statistics(layer, normaliser)
            named = vars(normaliser).get("nifgym_file") if normaliser else None
            if named and layer.norm_obs and _means(layer) != _means(normaliser):
                raise InputError(f"The wrap of {label} loads other statistics than {named}. Give them once.")
        elif "obs_rms" in own:
            layer.update_running_mean, name = False, name or type(layer).__name__
        if own.get("norm_obs", True) and "obs_rms" in own and _is_blank(layer.obs_rms):
            raise InputError(
                f"The wrap of {label} makes a {type(layer).__name__} that has no statistics yet. Give it "
                f"those from training: use VecNormalize.load, or set its `obs_rms`. Or: {LOOP_ADVICE}"
            )
    return name


def _means(normaliser: Any) -> list[Any]:
    held = normaliser.obs_rms
    return [
        (mean.count, mean.mean.tolist()) for mean in (held.values() if isinstance(held, dict) else [held])
    ]


def _is_blank(statistics: Any) -> bool:
    means = statistics.values() if isinstance(statistics, dict) else [statistics]
    return any(mean.count < 1 and not np.any(mean.mean) for mean in means)


def _adopt_statistics(layer: Any, normaliser: Any) -> None:
    if layer.observation_space == normaliser.observation_space:
        for name in ("obs_rms", "norm_obs_keys", "clip_obs", "epsilon"):
            setattr(layer, name, getattr(normaliser, name))


def _check_place_is_clear(outer: Any, normaliser: Any, label: str) -> None:
    """Only the spaces show where the statistics stood, and a wrapper may leave those alone."""
    for layer in stable_baselines.layers(outer):
        fits = "venv" in vars(layer) and layer.venv.observation_space == normaliser.observation_space
        is_unknown = type(layer).__name__ in stable_baselines.unknown_wrappers(layer)
        if fits and is_unknown and layer.observation_space == normaliser.observation_space:
            raise InputError(
                f"The statistics of {label} could stand inside or outside {type(layer).__name__}. Put "
                f"VecNormalize into the wrap where it stood in training. Or: {LOOP_ADVICE}"
            )


def _insert_normaliser(outer: Any, normaliser: Any) -> bool:
    """Put a frozen copy of the model's `VecNormalize` where it stood in training: below the frame stack."""
    for layer in stable_baselines.layers(outer):
        inner = vars(layer).get("venv")
        if inner is not None and inner.observation_space == normaliser.observation_space:
            layer.venv = copy.copy(normaliser)  # Its copy lets go of the training environment.
            layer.venv.set_venv(inner)
            layer.venv.training = False
            return True
    return False
