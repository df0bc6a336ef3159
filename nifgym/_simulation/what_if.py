"""`model.transmit` through the simulator's own kernels."""

import numpy as np
from numpy.typing import ArrayLike

from nifgym._kernels.arrays import Periods
from nifgym._kernels.cells import CellLayout, CellLayouts
from nifgym._kernels.transmission import transmit_rows
from nifgym._kernels.zero_forcing import transmit_zf_rows
from nifgym._settings import Settings
from nifgym._support.errors import InputError
from nifgym.model.network import Network, Period
from nifgym.model.transmission import checked_allocation, kept_csi, period_of, slot_efficiency


def transmit(
    network: Network,
    power_w: ArrayLike,
    settings: Settings,
    *,
    schedule: ArrayLike | None = None,
    previous: Period | None = None,
) -> Period:
    """`nifgym.model.transmit`, compiled: the same arguments and result, for a search that calls it often.

    Example:
        >>> import gymnasium, numpy as np
        >>> from nifgym import fast
        >>> env = gymnasium.make("NIFmmWave-v0", users_per_cell=4).unwrapped
        >>> _ = env.reset(seed=0)
        >>> fast.transmit(env.network, np.full((28, 16), 0.01), env.settings).rate.shape
        (28,)
    """
    power_w, served = checked_allocation(network, power_w, schedule, settings)
    played, only_row = Periods.zeros(1, *power_w.shape), np.zeros(1, np.int64)
    played.schedule[0], played.power_w[0] = served, power_w
    played.gain[0], played.i_tilde_w[0] = kept_csi(network, settings, previous)

    cross = _by_source("gain", network.gain, settings)
    direct = cross[0].diagonal()[None].copy()
    np.fill_diagonal(cross[0], 0.0)
    receiver = settings.noise_w, settings.efficiency_range
    sinr = np.zeros((int(settings.rate_model == "mcs"), settings.slots, settings.users))
    if settings.precoding == "zf":
        phase = np.exp(1j * _by_source("phase", network.phase, settings))
        cells = CellLayouts.alike(CellLayout.of(np.asarray(network.cell, np.int64), settings.rf_chains), 1)
        transmit_zf_rows(only_row, direct, cross, phase, cells, *receiver, played, sinr)
    else:
        transmit_rows(only_row, direct, cross, *receiver, played, sinr)
    if len(sinr):
        played.efficiency[0] = slot_efficiency(sinr[0].T, power_w, network, settings).mean(axis=1)
    rate_bps = settings.bandwidth_hz * played.efficiency[0]
    return period_of(network, settings, served, power_w, rate_bps, played.gain[0], played.i_tilde_w[0])


def _by_source(name: str, matrix: np.ndarray | None, settings: Settings) -> np.ndarray:
    """A copy as (1, source, victim). A kernel would read past the end of a wrong shape without a word."""
    values, shape = np.asarray(matrix), (settings.users, settings.users)
    if values.shape != shape:
        raise InputError(f"The network's {name} has shape {values.shape}, but the settings need {shape}.")
    return np.array(values.T[None], float, order="C")
