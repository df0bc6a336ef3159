"""`model.user_features` through its compiled twin."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nifgym._kernels.features import Seen, feature_rows, list_neighbour_rows
from nifgym._settings.part import Entry
from nifgym._simulation.threads import spread
from nifgym._spaces import FEATURE_BOUND, FEATURES, QUEUE_FEATURES
from nifgym._support.errors import InputError
from nifgym.model import features as model
from nifgym.model.observation import link_allowance, servable_efficiency

PER_USER = ("channel_gain", "i_tilde", "rate_required", "rate_achieved", "power")


def user_features(
    observation: Mapping[str, Any],
    cell: Sequence[int] | np.ndarray,
    rf_chains: Sequence[int],
    max_power_w: float,
    noise_w: float,
) -> np.ndarray:
    """`nifgym.model.user_features`, compiled: the same arguments, and the same result to float32 rounding.

    Example:
        >>> import gymnasium
        >>> from nifgym import fast
        >>> env = gymnasium.make("NIFmmWave-v0").unwrapped
        >>> s, (observation, _) = env.settings, env.reset(seed=0)
        >>> fast.user_features(observation, s.user_cell, s.rf_chains, s.max_power_w, s.noise_w).shape
        (56, 24)
    """
    in_numpy = functools.partial(model.user_features, observation, cell, rf_chains, max_power_w, noise_w)
    cell, chains = np.array(cell, np.int64), np.array(rf_chains, np.int64)
    schedule, graph = (np.asarray(observation[name]) for name in ("schedule", "graph"))
    _check_shapes(observation, cell, len(chains))
    # The kernel takes what an environment gives. A wrapper may have normalised it or added noise.
    reachable = np.asarray(observation.get("reachable", np.ones(graph.shape[:-1], np.int8)))
    if not (
        graph.size
        and all(map(_is_binary, (schedule, graph, reachable)))
        and np.array_equal(chains, rf_chains)
    ):
        return in_numpy()
    users, leading = cell.shape[-1], graph.shape[:-2]
    known = {**observation, "rate_required": servable_efficiency(observation)}
    known["i_tilde"] = np.add(known["i_tilde"], link_allowance(observation))
    per_user = (_for_kernel(known[name], np.float32, users) for name in PER_USER)
    schedule, graph = (_for_kernel(values, np.int8, *values.shape[-2:]) for values in (schedule, graph))
    lists = np.empty(graph.shape, np.uint16), np.empty(graph.shape[:2], np.int64)
    seen = Seen(*per_user, schedule, graph, *lists, _for_kernel(reachable, np.int8, users))  # type: ignore[call-arg]
    if not list_neighbour_rows(np.arange(len(graph)), seen):
        return in_numpy()
    cell = _for_kernel(np.broadcast_to(cell, (*leading, users)), np.int64, users)
    features = features_seen(seen, observation.get("backlog"), cell, chains, max_power_w, noise_w)
    return features.reshape(*leading, *features.shape[1:])


def features_seen(
    seen: Seen,
    backlog: Any,
    cell: np.ndarray,
    rf_chains: np.ndarray,
    max_power_w: float,
    noise_w: float,
    threads: int = 1,
) -> np.ndarray:
    """(B, M, 24 or 28), from arrays that are fit for a kernel. `cell` is (B, M)."""
    batch, users = seen.degree.shape
    out = np.empty((batch, users, FEATURES if backlog is None else FEATURES + QUEUE_FEATURES), np.float32)
    arguments = seen, cell, rf_chains, float(max_power_w), float(noise_w), out
    spread(lambda rows: feature_rows(rows, *arguments), np.arange(batch), users, threads)
    if backlog is not None:
        fair = model.fair_share(cell, rf_chains, seen.reachable)
        columns = model.queue_columns(
            np.asarray(backlog, np.float32).reshape(batch, users, -1) / fair[..., None]
        )
        out[..., FEATURES:] = np.clip(np.stack(columns, axis=-1), -FEATURE_BOUND, FEATURE_BOUND)
    return out


def with_further_features(
    features: np.ndarray, observation: Mapping[str, Any], cell: np.ndarray, entries: Mapping[str, Entry]
) -> np.ndarray:
    """`features` (..., M, F) with the columns of the `entries` of the observation."""
    columns = [
        observation[name] if entry.owner == "users" else np.take_along_axis(observation[name], cell, axis=-1)
        for name, entry in entries.items()
    ]
    further = (np.reshape(values, (*features.shape[:-1], -1)) for values in columns)
    return np.concatenate([features, *further], -1, dtype=np.float32) if columns else features


def _check_shapes(observation: Mapping[str, Any], cell: np.ndarray, cells: int) -> None:
    """A kernel would read past the end of a wrong array without a word."""
    leading = np.shape(observation["power"])[:-1]
    is_shaped = cell.ndim and cell.shape[-1] and cell.shape[:-1] in ((), leading)
    if not is_shaped or ((cell < 0) | (cell >= cells)).any():
        raise InputError(f"cell must give each user one of the {cells} cells of rf_chains.")
    shape = (*leading, cell.shape[-1])
    expected = dict.fromkeys(PER_USER, shape) | {"graph": (*shape, shape[-1])}
    for name in {"schedule", "backlog"} & observation.keys():
        expected[name] = (*shape, *np.shape(observation[name])[-1:])
    for name, wanted in expected.items():
        if (found := np.shape(observation[name])) != wanted:
            raise InputError(f"The observation's {name} has shape {found}, but these cells need {wanted}.")


def _is_binary(values: np.ndarray) -> bool:
    if values.dtype == np.int8:
        return bool(values.view(np.uint8).max(initial=0) <= 1)
    return bool(((values == 0) | (values == 1)).all())


def _for_kernel(values: Any, dtype: type, *shape: int) -> np.ndarray:
    array: np.ndarray = np.ascontiguousarray(values, dtype).reshape(-1, *shape)
    return array if array.flags.writeable else array.copy()
