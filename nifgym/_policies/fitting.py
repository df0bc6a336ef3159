"""Fitting a policy to the spaces that it is about to be given, or refusing it."""

from collections.abc import Callable
from typing import Any

from gymnasium import spaces

from nifgym._policies import stable_baselines
from nifgym._policies.adapter import PolicyAdapter
from nifgym._policies.base import Policy
from nifgym._policies.forms import LOOP_ADVICE, HowPlayed, refuse_library_objects, unsampled
from nifgym._policies.space_check import check_action_space, observation_converter
from nifgym._support.errors import InputError


def fitted_adapter(
    policy: Any,
    label: str,
    observation_space: spaces.Space,
    action_space: spaces.Space,
    *,
    agent: str | None = None,
    wrapped: bool = False,
    statistics: str | None = None,
    has_masks: bool = False,
) -> PolicyAdapter:
    """Check `policy` against the spaces, and add the flattening and normalising that it was trained with.

    `wrapped` says that the user gave the wrappers, `statistics` names the one among them that normalises
    observations, and `has_masks` says that they give action masks.
    """
    policy, samples = unsampled(policy)
    is_model, is_normalised = stable_baselines.is_model(policy), statistics == "VecNormalize"
    if not is_model:
        refuse_library_objects(policy, label)
    prepare = observation_converter(policy, observation_space, label)
    check_action_space(policy, action_space, label)
    if is_model and not wrapped:
        stable_baselines.check_trained_unwrapped(policy, label)
    if is_model and not is_normalised:
        stable_baselines.check_needs_no_statistics(policy, label)
        if normaliser := stable_baselines.normaliser_of(policy):
            prepare, statistics = _normalising(policy, normaliser, prepare, label), "VecNormalize"
    adapter = PolicyAdapter(policy, prepare, agent, has_masks=has_masks, samples=samples)
    if not has_masks and (adapter.needs_masks or (is_model and adapter.takes_masks)):
        raise InputError(
            f"{label} acts under masks, but nothing here has a method `action_masks`. Pass "
            f"nifgym.Wrapped(policy, wrap) with the wrapper that gave them in training. Or: {LOOP_ADVICE}"
        )
    adapter.how = adapter.how._replace(statistics=statistics or "none")
    if isinstance(policy, Policy):
        adapter.how = _how_of(policy, adapter.how)
    return adapter


def _how_of(policy: Policy, outer: HowPlayed) -> HowPlayed:
    """One of ours that stands for a user's model speaks for that. Others normalise and mask by themselves."""
    if (inner := getattr(policy, "_inner_how", None)) is not None:
        return inner._replace(deterministic=inner.deterministic and outer.deterministic)
    is_plain = outer == HowPlayed(outer.played_as, "none", False, True)
    return (HowPlayed(outer.played_as) if is_plain else outer).from_files(policy.weight_files)


def _normalising(
    model: Any, normaliser: Any, flatten: Callable[[Any], Any] | None, label: str
) -> Callable[[Any], Any]:
    if normaliser.observation_space != model.observation_space:
        raise InputError(
            f"The statistics of {label} are for other observations than the model takes. "
            + stable_baselines.WRAP_ADVICE
        )
    stable_baselines.check_statistics_are_its_own(model, normaliser, label)
    return lambda observation: normaliser.normalize_obs(flatten(observation) if flatten else observation)
