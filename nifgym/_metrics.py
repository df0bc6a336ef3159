"""The keys of `info` and the benchmark's further metrics, each declared once."""

from typing import NamedTuple

import numpy as np

from nifgym._settings import Settings

MET_FROM = 0.99  # A user is unmet below this share of its required rate.


class InfoKey(NamedTuple):
    source: str
    """The attribute of the simulator's `State` that holds it: (B,), or (B, M) if it is `per_user`."""
    per_user: bool = False
    only_with: str | None = None
    """The setting that switches the key on, if it is not always there."""
    running: bool = False
    """True if it covers the episode so far. The benchmark then takes its last value for every period."""


INFO_KEYS = {
    "power_w": InfoKey("totals.power_w"),
    "unmet": InfoKey("totals.unmet"),
    "shortfall": InfoKey("totals.shortfall"),
    "energy_efficiency": InfoKey("totals.energy_efficiency"),
    "conflicts": InfoKey("conflicts"),
    "throughput_bps": InfoKey("queues.throughput_bps", only_with="queued"),
    "loss": InfoKey("queues.loss", only_with="queued", running=True),
    "delay_s": InfoKey("queues.delay_s", only_with="queued", running=True),
    "p95_delay_s": InfoKey("queues.p95_delay_s", only_with="queued", running=True),
    "handovers": InfoKey("roaming.handovers", only_with="handover"),
    "ping_pongs": InfoKey("roaming.ping_pongs", only_with="handover"),
    "interrupted_s": InfoKey("roaming.interrupted_s", only_with="handover"),
    "user_cost": InfoKey("scores.cost", True, "detailed_info"),
    "user_power_w": InfoKey("scores.mean_power_w", True, "detailed_info"),
    "user_rate_bps": InfoKey("rate_bps", True, "detailed_info"),
    "user_shortfall": InfoKey("scores.shortfall", True, "detailed_info"),
    "user_dropped": InfoKey("dropped", True, "_shows_drops"),
}


HANDOVER_METRICS = tuple(name for name, key in INFO_KEYS.items() if key.only_with == "handover")


def info_keys(settings: Settings) -> dict[str, InfoKey]:
    return {
        name: key
        for name, key in INFO_KEYS.items()
        if key.only_with is None or getattr(settings, key.only_with)
    }


def _sum_rate_bps(rate_bps: np.ndarray, required_bps: np.ndarray) -> np.ndarray:
    return rate_bps.sum(axis=-1)


def _p5_rate_bps(rate_bps: np.ndarray, required_bps: np.ndarray) -> np.ndarray:
    """The 5th percentile over the users that require a rate, interpolated as NumPy does; 0 if none does."""
    ordered = np.sort(np.where(required_bps > 0, rate_bps, np.inf), axis=-1)
    position = 0.05 * np.maximum(np.count_nonzero(required_bps, axis=-1, keepdims=True) - 1, 0)
    below, above = (
        np.nan_to_num(np.take_along_axis(ordered, rounded(position).astype(int), -1), posinf=0)
        for rounded in (np.floor, np.ceil)
    )
    return (below + (above - below) * (position % 1))[..., 0]


def _jain_index(rate_bps: np.ndarray, required_bps: np.ndarray) -> np.ndarray:
    """Of achieved over required rate, for the users that require one: 1 if none does, 0 if none gets any."""
    met = np.divide(rate_bps, required_bps, out=np.zeros(rate_bps.shape), where=required_bps > 0)
    active = np.count_nonzero(required_bps, axis=-1)
    spread = active * (met**2).sum(axis=-1)
    return np.divide(met.sum(axis=-1) ** 2, spread, out=1.0 * (active == 0), where=spread > 0)


# The benchmark works these out for each period, from the users' achieved and required rates, (..., M) each.
RATE_METRICS = {"sum_rate_bps": _sum_rate_bps, "p5_rate_bps": _p5_rate_bps, "jain_index": _jain_index}


# A micro station of the EARTH model (Auer et al., 2011) with one transceiver.
_AWAKE_W, _DRAWN_PER_RADIATED, _ASLEEP_W = 56.0, 2.6, 39.0


def drawn_power_w(
    schedule: np.ndarray, cell: np.ndarray, radiated_w: np.ndarray, settings: Settings
) -> np.ndarray:
    """What all cells draw, given `schedule` (..., M, N) and `cell` (..., M). A cell sleeps in empty slots."""
    member = np.equal(cell[..., None, :], np.arange(settings.cells)[:, None]).astype(np.float32)
    awake = (member @ schedule.astype(np.float32) > 0).mean(axis=-1).sum(axis=-1)
    return _AWAKE_W * awake + _ASLEEP_W * (settings.cells - awake) + _DRAWN_PER_RADIATED * radiated_w
