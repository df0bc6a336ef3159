"""From the observation's scales back to physical units."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nifgym._settings import Settings
from nifgym._settings.scales import DB_PER_UNIT, GAIN_CENTRE_DB, I_TILDE_CENTRE_DBW, CellIndex
from nifgym._spaces import Observation
from nifgym._support.errors import InputError
from nifgym.model.link import GAP_DB


def to_physical(observation: Mapping[str, Any], settings: Settings) -> Observation:
    """Return one observation, or a batch, in SI units.

    The gains become linear power ratios, `i_tilde` watts, the rates bit/s, `backlog` bits, and `power` the
    mean watts over the slots in which the user was served. `schedule` and `graph` become boolean.
    """
    entries = settings._entries
    if not (isinstance(observation, Mapping) and entries.keys() <= observation.keys()):
        raise InputError("to_physical needs the Dict observation, which env.unwrapped.dict_observation has.")
    return {name: entry.scale.to_physical(observation[name], settings) for name, entry in entries.items()}


def cells_of(observation: Mapping[str, Any], settings: Settings) -> np.ndarray:
    """Each user's cell, (..., M), for one observation or a batch, whether or not `settings.cells_vary`."""
    if not isinstance(observation, Mapping):
        raise InputError("cells_of needs the Dict observation, which env.unwrapped.dict_observation has.")
    if not settings.cells_vary:
        return np.tile(settings.user_cell, (*np.shape(observation["graph"])[:-2], 1))
    if np.shape(observation.get("cell", ()))[-1:] != (settings.users,):
        raise InputError(f"The observation needs a 'cell' for each of its {settings.users} users.")
    return CellIndex().to_physical(observation["cell"], settings)


def servable_efficiency(observation: Mapping[str, Any]) -> np.ndarray:
    """The bit/s/Hz to plan for, (..., M): `rate_required`, but 0 for a user that is not `reachable`."""
    required = np.asarray(observation["rate_required"])
    return np.where(observation["reachable"], required, 0) if "reachable" in observation else required


def link_allowance(observation: Mapping[str, Any]) -> Any:
    """What planning adds to `i_tilde` under the MCS link, in its units: the gap, and the classic offset."""
    if "block_errors" not in observation:
        return 0.0
    return np.add(observation.get("link_offset", 0), GAP_DB / DB_PER_UNIT, dtype=float)


def noise_over_gain_w(observation: Mapping[str, Any]) -> np.ndarray:
    """I_tilde over the channel gain, (..., M): the paper's 1 / beta, the power that gives an SINR of 1.

    Under `rate_model="mcs"`, it includes the link's gap to Shannon and the classic outer loop's offset. So
    Shannon's formula on it still says about what a power carries.
    """
    units = np.subtract(observation["i_tilde"], observation["channel_gain"], dtype=float, order="C")
    units += link_allowance(observation)
    return 10 ** ((units * DB_PER_UNIT + (I_TILDE_CENTRE_DBW - GAIN_CENTRE_DB)) / 10)
