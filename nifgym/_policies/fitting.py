"""Fitting a policy to the spaces that it is about to be given, or refusing it."""

from typing import Any

from gymnasium import spaces

from nifgym._policies import stable_baselines
from nifgym._policies.adapter import PolicyAdapter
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
    normalised: bool = False,
) -> PolicyAdapter:
    """Check `policy` against the spaces, and add the flattening and normalising that it was trained with.

    `wrapped` says that the user gave the wrappers, and `normalised` that `VecNormalize` is among them.
    """
    flatten = observation_converter(policy, observation_space, label)
    check_action_space(policy, action_space, label)
    if stable_baselines.is_model(policy):
        if not wrapped:
            stable_baselines.check_trained_unwrapped(policy, label)
        if not normalised:
            stable_baselines.check_needs_no_statistics(policy, label)
    normaliser = None if normalised else stable_baselines.normaliser_of(policy)
    if normaliser is None:
        return PolicyAdapter(policy, flatten, agent)
    if normaliser.observation_space != policy.observation_space:
        raise InputError(
            f"The statistics of {label} are for other observations than the model takes. If further "
            "wrappers followed VecNormalize, pass nifgym.Wrapped(policy, wrap) with all of them."
        )
    stable_baselines.check_statistics_are_its_own(policy, normaliser, label)

    def prepare(observation: Any) -> Any:
        return normaliser.normalize_obs(flatten(observation) if flatten else observation)

    return PolicyAdapter(policy, prepare, agent)
