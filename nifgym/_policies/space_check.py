"""Comparing the spaces that a model was trained on with those that it is about to be given."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from nifgym._policies.stable_baselines import WRAP_ADVICE, is_model, trained_action_space
from nifgym._spaces import is_for_adjusting
from nifgym._support.errors import InputError


def declared_space(policy: Any, name: str) -> spaces.Space | None:
    is_replaceable = name == "action_space" and is_model(policy)
    space = trained_action_space(policy) if is_replaceable else getattr(policy, name, None)
    return space if isinstance(space, spaces.Space) else None


def observation_converter(policy: Any, given: spaces.Space, label: str) -> Callable[[Any], Any] | None:
    """What turns an observation of `given` into the policy's: nothing, or flattening. Else raise."""
    trained = declared_space(policy, "observation_space")
    if trained is None or trained == given:
        return None
    if given.is_np_flattenable and trained == spaces.flatten_space(given):
        return functools.partial(spaces.flatten, given)
    raise InputError(
        f"{label} was trained on other observations: {_difference(trained, given)}. {WRAP_ADVICE}"
    )


def check_action_space(policy: Any, given: spaces.Space, label: str) -> None:
    trained = declared_space(policy, "action_space")
    if trained is not None and trained != given:
        raise InputError(
            f"{label} was trained on other actions: it gives {_described(trained)}, but the environment "
            f"takes {_described(given)}{_bounds_hint(trained, given)}. {WRAP_ADVICE}"
        )
    if trained is not None and is_for_adjusting(trained) and not is_for_adjusting(given):
        raise InputError(f"{label} was trained with action='adjust', which this environment does not have.")


def _described(space: spaces.Space) -> str:
    if isinstance(space, spaces.Box):
        return f"a {space.dtype} Box of shape {space.shape} from {space.low.min():g} to {space.high.max():g}"
    if isinstance(space, spaces.Dict):
        return f"a Dict of {', '.join(space.keys())}"
    return f"a {type(space).__name__} of shape {space.shape}" if space.shape else repr(space)


def _difference(trained: spaces.Space, given: spaces.Space) -> str:
    if isinstance(trained, spaces.Dict) and isinstance(given, spaces.Dict):
        return _dict_difference(trained, given)
    flat = spaces.flatten_space(given) if isinstance(trained, spaces.Box) else given
    offered = _described(given) + (f", flattened {_described(flat)}" if flat.shape != given.shape else "")
    hints = _stack_hint(trained, flat) + _bounds_hint(trained, flat) or _other_id_hint(trained, given)
    return f"it takes {_described(trained)}, but the environment gives {offered}{hints}"


def _dict_difference(trained: spaces.Dict, given: spaces.Dict) -> str:
    if left_out := [key for key in given.spaces if key not in trained.spaces]:
        return f"it was trained without {', '.join(left_out)}"
    if added := [key for key in trained.spaces if key not in given.spaces]:
        return f"it also takes {', '.join(added)}, which the environment does not give"
    key = next(key for key in given.spaces if trained[key] != given[key])
    detail = f"its {key!r} is {_described(trained[key])}, but the environment's is {_described(given[key])}"
    if _is_another_size(trained, given):
        return f"{detail}, so it was trained on another number of users or slots"
    return detail + _stack_hint(trained[key], given[key]) + _bounds_hint(trained[key], given[key])


def _is_another_size(trained: spaces.Dict, given: spaces.Dict) -> bool:
    """Stacking would leave the graph oblong, or add an axis to it."""
    if not {"graph", "schedule"} <= trained.spaces.keys():
        return False
    graph, schedule = trained["graph"].shape or (), trained["schedule"].shape
    return len(graph) == 2 and graph[0] == graph[1] and schedule != given["schedule"].shape


def _stack_hint(trained: spaces.Space, given: spaces.Space) -> str:
    times, rest = np.divmod(math.prod(trained.shape or ()), math.prod(given.shape or ()))
    return (
        f"; that is {times} times as much, as from a stack of {times} frames"
        if times > 1 and not rest
        else ""
    )


def _other_id_hint(trained: spaces.Space, given: spaces.Space) -> str:
    if not (isinstance(trained, spaces.Box) and isinstance(given, spaces.Box)):
        return ""
    return (
        ". If it was trained on another id, train it on this one: queues, sleep, steering, classes of users "
        "and the MCS link each add entries"
    )


def _bounds_hint(trained: spaces.Space, given: spaces.Space) -> str:
    """Two boxes can have the same description."""
    if not (
        isinstance(trained, spaces.Box) and isinstance(given, spaces.Box) and trained.shape == given.shape
    ):
        return ""
    for index in map(tuple, np.argwhere((trained.low != given.low) | (trained.high != given.high)).tolist()):
        was, now = (f"{space.low[index]:g} to {space.high[index]:g}" for space in (trained, given))
        return f"; entry {list(index)} ran from {was} in training, and runs from {now} here"
    return ""
