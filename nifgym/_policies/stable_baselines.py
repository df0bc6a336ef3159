"""What the benchmark must know about Stable-Baselines3's models, without importing that library."""

import re
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorWrapper

from nifgym._policies.forms import LOOP_ADVICE
from nifgym._policies.training_stamp import Stamp, stamp_of
from nifgym._settings import Settings
from nifgym._support.errors import InputError

WRAP_ADVICE = (
    "If it was trained behind wrappers, pass nifgym.Wrapped(policy, wrap) with the same ones. "
    f"Or: {LOOP_ADVICE}"
)

_TRAINING_STATE = ("env", "replay_buffer", "rollout_buffer", "_logger")
# These leave actions and observations alone, or change the latter in a way that `fitting` repeats.
_KNOWN_WRAPPERS = {
    *("VecMonitor", "VecCheckNan", "VecVideoRecorder", "VecNormalize", "SB3VecEnvWrapper", "Monitor"),
    *("Autoreset", "OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "FlattenObservation"),
    *("HumanRendering", "RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "NormalizeReward"),
    *("ActionMasker", "ClipReward", "TransformReward", "ScoredEnv", "LoopEnv", "UserByUser", "SlotBySlot"),
}
_STATISTICS_ADVICE = (
    "Name the file that VecNormalize.save wrote, as MODEL.zip,vecnormalize=FILE, or load it in the `wrap` "
    f"of nifgym.Wrapped. If only rewards were normalised, give vecnormalize=none. Or: {LOOP_ADVICE}"
)


def is_model(thing: Any) -> bool:
    module = sys.modules.get("stable_baselines3.common.base_class")
    return module is not None and isinstance(thing, module.BaseAlgorithm)


def is_vec_env(env: Any) -> bool:
    return hasattr(type(env), "step_async") and hasattr(type(env), "get_attr")


def layers(env: Any) -> Iterator[Any]:
    """`env` and all that it wraps, from the outside in, through the first of several environments."""
    while env is not None:
        yield env
        own = vars(env)  # Wrappers forward unknown attributes.
        env = own.get("venv") or own.get("env") or own.get("native") or next(iter(own.get("envs", ())), None)


def acting_state(model: Any) -> dict[str, Any]:
    """A model's attributes without those that only training needs, which are huge or cannot be pickled."""
    emptied = dict.fromkeys(vars(model).keys() & _TRAINING_STATE)
    return vars(model) | emptied | {"action_space": trained_action_space(model)}


def trained_action_space(model: Any) -> spaces.Space:
    """That of the environment that a model last trained on. Its own `action_space` is its first one's."""
    if stamp := _latest_stamp(model):
        latest = stamp.action_space
    elif model.get_env() is not None and model._last_obs is not None:
        latest = model.get_env().action_space
    else:
        latest = model.action_space
    return latest if latest == model.action_space else model.action_space  # A wrapper may have changed it.


def trained_seeds(policy: Any) -> Sequence[int]:
    """The seeds of the networks that a model last trained on, as far as it shows them."""
    if not is_model(policy):
        return ()
    if stamp := _latest_stamp(policy):
        return stamp.seeds
    return () if policy.seed is None else range(policy.seed, policy.seed + _likely_networks(policy))


def _likely_networks(model: Any) -> int:
    """Under `PerUser`, an environment is a user, and an older file does not say how many make a network."""
    is_per_user = hasattr(model.action_space, "nifgym_correction")
    return max(model.n_envs // Settings().users, 1) if is_per_user else model.n_envs


def _latest_stamp(model: Any) -> Stamp | None:
    # Giving a model another environment erases `_last_obs`, and leaves these two.
    lasting = model._last_original_obs if _is_off_policy(model) else model._last_episode_starts
    return stamp_of(lasting) or stamp_of(model._last_obs)


def _is_off_policy(model: Any) -> bool:
    return hasattr(model, "replay_buffer")


def seed_exploration(model: Any, seed: int) -> None:
    """The two sources of a model's noise that are not drawn from a global generator at each decision."""
    model.action_space.seed(seed)  # For DQN's random actions.
    if model.use_sde:
        getattr(model.policy, "actor", model.policy).reset_noise()


def normaliser_of(policy: Any) -> Any:
    """The `VecNormalize` whose statistics scaled a model's observations, if the model still has it."""
    normaliser = policy.get_vec_normalize_env() if is_model(policy) else None
    return normaliser if normaliser is not None and normaliser.norm_obs else None


def check_trained_unwrapped(model: Any, label: str) -> None:
    """Some wrappers change observations or actions and leave the spaces alone. A live model shows them."""
    for name in unknown_wrappers(model.get_env()):
        raise lacking_wrapper(label, name)


def lacking_wrapper(label: str, name: str) -> InputError:
    return InputError(
        f"{label} was trained behind {name}, which it would lack here. {WRAP_ADVICE} If that wrapper changes "
        "neither observations nor actions, the wrap may be `lambda env: env`."
    )


def unknown_wrappers(env: Any) -> list[str]:
    """The names of those around `env` that may change observations or actions."""
    names = []
    for layer in layers(env):
        names += [type(layer).__name__] * (not _is_known_to_be_harmless(layer))
        if "remotes" in vars(layer) and not layer.closed:  # Of another process, only the names can be had.
            *remote, _ = re.findall(r"<(\w+)(?=<|\sinstance)", layer.env_method("__str__", indices=0)[0]) or [
                ""
            ]
            names += [name for name in remote if name not in _KNOWN_WRAPPERS]
    return names


def _is_known_to_be_harmless(layer: Any) -> bool:
    kind = type(layer)
    if not ("venv" in vars(layer) or isinstance(layer, gymnasium.Wrapper | VectorWrapper)):
        return True
    if kind.__name__ in _KNOWN_WRAPPERS and kind.__module__.startswith(
        ("gymnasium", "stable_b", "supersuit", "nifgym")
    ):
        return True
    steps_plainly = kind.step in (gymnasium.Wrapper.step, gymnasium.RewardWrapper.step)
    return steps_plainly and kind.reset is gymnasium.Wrapper.reset


def check_needs_no_statistics(model: Any, label: str) -> None:
    """Raise if a model that has no `VecNormalize` was trained under one.

    Its file does not say so outright, but holds the last observation that the model saw and, under
    `VecNormalize`, one as the environment gave it. Off-policy models keep a raw one in any case.
    """
    scaling = [layer for layer in layers(model.get_env()) if vars(layer).get("norm_obs")]
    if scaling not in ([], [model.get_vec_normalize_env()]):
        raise InputError(f"{label} was trained under several VecNormalize. {WRAP_ADVICE}")
    seen, raw = model._last_obs, model._last_original_obs
    if raw is None or model.get_vec_normalize_env() is not None:
        return
    off_policy = _is_off_policy(model)
    if seen is None:
        if off_policy and _is_from_before_the_last_step(raw, model):
            return
        raise InputError(
            f"{label} may have been trained under VecNormalize, and giving it another environment has erased "
            "the evidence. Pass its file, load it without `env`, or load it with "
            f"env=VecNormalize.load(FILE, env). {_STATISTICS_ADVICE}"
        )
    if not _within(model.observation_space, seen):
        normalised = True
    elif off_policy:
        normalised = _is_same_step_rescaled(seen, raw)
    else:
        normalised = _gain_is_rescaled(seen, raw)
    if normalised:
        raise InputError(
            f"{label} was trained under VecNormalize, and needs its statistics. {_STATISTICS_ADVICE}"
        )
    if not off_policy and not _has_a_floor_of_zero(model.observation_space):
        warnings.warn(
            f"{label} was trained under a VecNormalize that seems to have scaled only rewards, so it gets "
            f"raw observations. To be sure: {_STATISTICS_ADVICE}",
            stacklevel=2,
        )


def _is_from_before_the_last_step(raw: Any, model: Any) -> bool:
    """Without `VecNormalize`, an off-policy model's raw observation is the one that it last acted on."""
    if (stamp := stamp_of(raw)) is None:
        return False
    rows = len(next(iter(raw.values())) if isinstance(raw, Mapping) else raw)
    return rows * (stamp.steps + 1) in (model.num_timesteps, _steps_of_last_training(model))


def _steps_of_last_training(model: Any) -> int:
    return model.num_timesteps - model._num_timesteps_at_start


def check_statistics_are_its_own(model: Any, normaliser: Any, label: str) -> None:
    """A new `VecNormalize` that was given as `env` has seen less than the model's training did."""
    means = normaliser.obs_rms.values() if isinstance(normaliser.obs_rms, dict) else [normaliser.obs_rms]
    seen = min(mean.count for mean in means)
    if model._last_obs is not None or seen >= _steps_of_last_training(model):
        return
    finding = (
        f"The VecNormalize of {label} has seen {seen:,.0f} observations, but its training had "
        f"{_steps_of_last_training(model):,}. Load the statistics with VecNormalize.load(FILE, env)."
    )
    if seen < 1:
        raise InputError(finding)
    warnings.warn(finding, stacklevel=2)


def _within(space: spaces.Space, batch: Any) -> bool:
    """Normalising centres every entry on zero, which takes rates and powers below their bounds."""
    if isinstance(space, spaces.Dict):
        return all(_within(entry, batch[key]) for key, entry in space.items())
    if not isinstance(space, spaces.Box):
        return True
    return any(((low <= batch) & (batch <= high)).all() for low, high in _possible_bounds(space))


def _possible_bounds(space: spaces.Box) -> Iterator[np.ndarray]:
    """`VecFrameStack` repeats each bound in place, although it lays whole frames side by side."""
    bounds = np.array([np.atleast_1d(space.low), np.atleast_1d(space.high)])
    for frames in (count for count in range(1, bounds.shape[-1] + 1) if bounds.shape[-1] % count == 0):
        if np.array_equal(bounds[..., ::frames].repeat(frames, axis=-1), bounds):
            yield np.tile(bounds[..., ::frames], frames)


def _has_a_floor_of_zero(space: spaces.Space) -> bool:
    """A `Box` is normalised whole or not at all, so one such entry within its bounds settles the question."""
    return isinstance(space, spaces.Box) and bool((space.low == 0).any())


def _is_same_step_rescaled(seen: Any, raw: Any) -> bool:
    """Without `VecNormalize`, `raw` is one step older than `seen`. With it, both show the same step."""
    if not isinstance(seen, Mapping):
        return False
    equal = {key: np.array_equal(seen[key], raw[key]) for key in seen}
    exact = [equal[key] for key in equal.keys() - {"channel_gain", "i_tilde"}]
    return bool(exact) and all(exact) and not all(equal.values())


def _gain_is_rescaled(seen: Any, raw: Any) -> bool:
    """The two entries in decibels stay within their bounds when normalised, but their spread becomes 1."""
    if not isinstance(seen, Mapping) or "channel_gain" not in seen:
        return False
    spread, raw_spread = np.std(seen["channel_gain"]), np.std(raw["channel_gain"])
    return bool(abs(spread - 1) < abs(spread - raw_spread) and spread > 1.4 * raw_spread)
