"""One period on the air."""

import numpy as np
from numpy.typing import ArrayLike

from nifgym._settings import FLOOR_REACHED_FROM, MIN_GAIN, PARTS, Settings
from nifgym._settings.mcs import MCS_LINK
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError
from nifgym.model.channel import first_i_tilde_w
from nifgym.model.link import chosen_mcs, expected_efficiency
from nifgym.model.network import Network, Period
from nifgym.model.precoding import zero_forcing_gain
from nifgym.model.queues import with_losses


def transmit(
    network: Network,
    power_w: ArrayLike,
    settings: Settings,
    *,
    schedule: ArrayLike | None = None,
    previous: Period | None = None,
) -> Period:
    """What would happen in one period on `network`. Nothing is stepped, and the graph is not enforced.

    Args:
        network: Such as `env.unwrapped.network`.
        power_w: (M, N), at most P_max, for at most as many users of a cell in a slot as it has RF chains.
        settings: Such as `env.unwrapped.settings`.
        schedule: (M, N), who is served. By default, those with power.
        previous: The period before, whose CSI a user keeps if it is not served. By default it keeps the
            CSI that an episode starts with.
    """
    power_w, served = checked_allocation(network, power_w, schedule, settings)
    own_gain, heard_w = np.empty(power_w.shape), np.empty(power_w.shape)
    for slot in range(settings.slots):
        gain = _gain_in_slot(network, served[:, slot], settings)
        own_gain[:, slot] = gain.diagonal()
        heard_w[:, slot] = (gain - np.diag(gain.diagonal())) @ power_w[:, slot] + settings.noise_w

    sinr = power_w * own_gain / heard_w  # Equation (1)
    efficiency = slot_efficiency(sinr, power_w, network, settings)
    rate_bps = settings.bandwidth_hz * efficiency.mean(axis=1)  # Equation (2)

    # Section IV-A: a user feeds back the worst that it met in the slots that served it.
    measured = served.any(axis=1)
    kept_gain, kept_i_tilde_w = kept_csi(network, settings, previous)
    worst_gain = np.where(measured, own_gain.min(axis=1, where=served, initial=np.inf), kept_gain)
    i_tilde_w = np.where(measured, heard_w.max(axis=1, where=served, initial=0), kept_i_tilde_w)
    return period_of(network, settings, served, power_w, rate_bps, worst_gain, i_tilde_w)


def slot_efficiency(
    sinr: np.ndarray, power_w: np.ndarray, network: Network, settings: Settings
) -> np.ndarray:
    """The bit/s/Hz that each user gets in each slot, (M, N)."""
    if settings.rate_model == "mcs":
        assumed = checked_array(
            "With rate_model='mcs', the network's assumed_sinr_per_w",
            network.assumed_sinr_per_w,
            (settings.users,),
            0,
            np.inf,
        )
        return expected_efficiency(sinr, chosen_mcs(power_w * assumed[:, None]), settings.harq_attempts)
    efficiency, (least, most) = np.log1p(sinr) / np.log(2), settings.efficiency_range
    return np.where(efficiency < FLOOR_REACHED_FROM * least, 0, np.minimum(efficiency, most))


def kept_csi(network: Network, settings: Settings, previous: Period | None) -> tuple[np.ndarray, np.ndarray]:
    """The gain and I_tilde of a user that is not served."""
    if previous:
        return previous.channel_gain, previous.i_tilde
    return network.gain.diagonal(), first_i_tilde_w(network.path_gain, settings, network.side_lobe_gain)


def period_of(
    network: Network,
    settings: Settings,
    served: np.ndarray,
    power_w: np.ndarray,
    rate_bps: np.ndarray,
    gain: np.ndarray,
    i_tilde_w: np.ndarray,
) -> Period:
    unknown = np.full(settings.users, np.nan)
    period = Period(
        schedule=served,
        power=power_w,
        rate=rate_bps,
        rate_required=unknown if network.rate_required is None else np.array(network.rate_required, float),
        i_tilde=i_tilde_w,
        channel_gain=np.maximum(gain, MIN_GAIN),
        cell=np.array(network.cell),
        rf_chains=settings.rf_chains,
        rate_mean_before=network.rate_mean,
        periods_before=network.periods_played,
    )
    return with_losses(period, network.backlog_bits, settings)


def _gain_in_slot(network: Network, served: np.ndarray, settings: Settings) -> np.ndarray:
    if settings.precoding == "none":
        return network.gain
    return zero_forcing_gain(
        np.sqrt(network.gain) * np.exp(1j * np.asarray(network.phase)), network.cell, served
    )


def checked_allocation(
    network: Network, power_w: ArrayLike, schedule: ArrayLike | None, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    for part in (part for part in PARTS if part.is_link and part is not MCS_LINK and part.is_on(settings)):
        raise InputError(f"transmit does not model {part.switch or part.name}.")
    if settings.cells_vary:
        if (
            np.shape(network.cell) != (settings.users,)
            or not np.isin(network.cell, range(settings.cells)).all()
        ):
            raise InputError(f"The network's cell must give each user one of the {settings.cells} cells.")
    elif not np.array_equal(network.cell, settings.user_cell):
        raise InputError(f"The network's cells are not those of users_per_cell={settings.users_per_cell}.")
    if settings.precoding == "zf" and network.phase is None:
        raise InputError("precoding='zf' needs a network with `phase`, as an environment with it draws.")
    shape = (settings.users, settings.slots)
    power_w = checked_array("power_w", power_w, shape, 0, settings.max_power_w * (1 + 1e-6))
    served = power_w > 0 if schedule is None else checked_array("schedule", schedule, shape, 0, 1) > 0
    if power_w[~served].any():
        raise InputError("power_w is above 0 where the schedule serves nobody.")
    if network.reachable is not None and served[~network.reachable].any():
        user = np.argmax(served.any(axis=1) & ~network.reachable)
        raise InputError(f"User {user} is served, but the network says that it is not reachable.")
    in_use = (np.equal.outer(np.arange(settings.cells), network.cell) @ served.astype(float)).astype(int)
    for station in np.flatnonzero(in_use.max(axis=1) > settings.rf_chains):
        raise InputError(
            f"Cell {station} serves {in_use[station].max()} users in slot {in_use[station].argmax()}, "
            f"but has {settings.rf_chains[station]} RF chains."
        )
    return power_w, served
