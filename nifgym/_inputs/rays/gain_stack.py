"""Gain matrices from another simulator, in a NumPy or MATLAB file."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nifgym._inputs.input_log import InputLog
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError

_LARGEST_REAL_GAIN = 1e-2  # With beams, a user 1 m from a mast has less.


class GainStack(NamedTuple):
    """S networks, whose users are ordered by cell. What the file lacks is None."""

    cell: np.ndarray  # (M,)
    bs_names: list[str]
    user_index: np.ndarray  # (S, M): each user's place in the file
    gain: np.ndarray  # (S, M, M)
    path_gain: np.ndarray | None  # (S, M, K)
    user_xy: np.ndarray | None  # (S, M, 2)
    bs_xy: np.ndarray | None  # (S, K, 2)
    rate_required: np.ndarray | None  # (S, M)


def read_gain_stack(arrays: dict[str, Any], path: Path, from_matlab: bool, log: InputLog) -> GainStack:
    if "cell" not in arrays or ("gain" in arrays) == ("gain_db" in arrays):
        raise InputError(
            f"{path} must hold `cell`, and either `gain` or `gain_db`, but has "
            f"{sorted(filter(None, arrays))}. For DeepMIMO, name the scenario's folder."
        )
    name = "gain" if "gain" in arrays else "gain_db"
    shape = np.shape(arrays[name])
    if len(shape) not in (2, 3) or 0 in shape or shape[1] not in (shape[0], *shape[2:]):
        raise InputError(
            f"{path}: {name} has shape {shape}, but must be one square matrix or a stack of them."
        )
    users = shape[1]
    stack_last = len(shape) == 3 and shape[0] == users and (shape[2] != users or from_matlab)
    networks = 1 if len(shape) == 2 else shape[2 if stack_last else 0]
    if shape == (users,) * 3:
        log.warn(
            f"{path}: {name} is a cube. Its {'last' if stack_last else 'first'} axis was taken as the "
            "networks."
        )

    def field(key: str, one: tuple[int, ...], low: float, high: float) -> Any:
        """(S, *one), from an array for each network or one for all."""
        if key not in arrays:
            return None
        values = np.asarray(arrays[key])
        if values.size == np.prod(one) and (len(one) == 1 or values.shape == one):
            values = np.broadcast_to(values.reshape(one), (networks, *one))
        elif stack_last and values.ndim:
            values = np.moveaxis(values, -1, 0)
        return checked_array(f"{path}: {key}", values, (networks, *one), low, high)

    gain = _linear_gain(field, arrays, name, users, path, log)
    labels = field("cell", (users,), -1e15, 1e15)
    order = np.argsort(labels, axis=1, kind="stable")
    ordered = np.take_along_axis(labels, order, axis=1)
    if (differs := (ordered != ordered[0]).any(axis=1)).any():
        raise InputError(
            f"{path}: network {differs.argmax()} has other numbers of users a cell than network 0."
        )
    stations, cell = np.unique(ordered[0], return_inverse=True)

    def by_cell(values: np.ndarray | None) -> Any:
        return None if values is None else values[np.arange(networks)[:, None], order]

    return GainStack(
        cell,
        [f"{label:.15g}" for label in stations],
        order,
        np.take_along_axis(by_cell(gain), order[:, None], axis=2),
        by_cell(field("path_gain", (users, len(stations)), 0, 1)),
        by_cell(field("user_xy", (users, 2), -1e9, 1e9)),
        field("bs_xy", (len(stations), 2), -1e9, 1e9),
        by_cell(field("rate_required", (users,), 0, 1e30)),
    )


def _linear_gain(
    field: Any, arrays: dict[str, Any], name: str, users: int, path: Path, log: InputLog
) -> np.ndarray:
    if np.iscomplexobj(arrays[name]):
        raise InputError(f"{path}: {name} is complex. Give power gains: the squares of the magnitudes.")
    gain = field(name, (users, users), -np.inf, np.inf)
    if name == "gain_db":
        gain = 10 ** (np.minimum(gain, 100) / 10)
    elif (gain < 0).any():
        raise InputError(f"{path}: gain has negative entries. If they are in dB, name the array gain_db.")
    typical = np.median(gain.diagonal(axis1=1, axis2=2))
    if gain.max() > 1e3:
        raise InputError(
            f"{path}: {name} reaches {gain.max():g} times. A path loss must be negated into a gain."
        )
    if typical > _LARGEST_REAL_GAIN:
        log.warn(
            f"{path}: a user's own gain is typically {typical:.2g}, far above that of a real link. If the "
            "gains are normalised, the noise here will not match them."
        )
    return gain
