"""Trimming planned powers against the simulator's own transmission, the fast twin of `model.transmit`."""

import numpy as np

from nifgym import Network, Settings
from nifgym._kernels.arrays import MIN_GAIN, CellLayout, Periods
from nifgym._kernels.transmission import transmit_rows
from nifgym._kernels.zero_forcing import transmit_zf_rows

_ONLY_ROW = np.zeros(1, np.int64)
_ROUNDS = 15


def split_gains(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Each user's own gain (M,), and the cross gains (M, M) as [source, victim], as the kernels take them."""
    gain = np.asarray(network.gain, float)
    return np.maximum(gain.diagonal(), MIN_GAIN), (gain - np.diag(gain.diagonal())).T.copy()


def trimmed(power_w: np.ndarray, network: Network, settings: Settings, cells: CellLayout) -> np.ndarray:
    """Scale each user's powers (M, N) until the true SINR gives it just its rate."""
    direct, cross = (gains[None] for gains in split_gains(network))
    phase = None if network.phase is None else np.exp(1j * network.phase.T[None], order="C")
    period = Periods.zeros(1, settings.users, settings.slots)
    period.schedule[0], period.power_w[0] = power_w > 0, power_w
    efficiency = np.asarray(network.rate_required) / settings.bandwidth_hz
    nats_per_bit = np.log(2) * settings.slots / np.maximum(period.schedule[0].sum(axis=1), 1)
    wanted_sinr = np.expm1(np.minimum(efficiency * nats_per_bit, 100))
    receiver = settings.noise_w, (0.0, np.inf)  # Shannon's rates: the search knows no others.
    for _ in range(_ROUNDS):
        if phase is None:
            transmit_rows(_ONLY_ROW, direct, cross, *receiver, period)
        else:
            transmit_zf_rows(_ONLY_ROW, direct, cross, phase, cells, *receiver, period)
        sinr = np.expm1(period.efficiency[0] * nats_per_bit)
        # A user that the search left short stays so: serving it would cost the others more.
        factor = np.clip(wanted_sinr / np.maximum(sinr, 1e-30), 0.25, 1.002 if phase is None else 4)
        period.power_w[0] = np.minimum(period.power_w[0] * factor[:, None], settings.max_power_w)
    return period.power_w[0]
