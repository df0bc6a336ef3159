"""How much a network changes between periods, and how wrong its reports are, by measurement."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from nifgym._kernels.cells import CellLayouts
from nifgym._settings import Settings
from nifgym._simulation.simulator import Simulator
from nifgym._support.describing import digest_of
from nifgym._support.errors import InputWarning
from nifgym.model.encoding import power_action

_USERS = 448  # In one sample.
_TRACED_NETWORKS, _MOST_TRACED_ROWS = 8, 4096  # Under a trace, spare rows must not shrink the sample.
_STRETCH, _MOST_PERIODS = 20, 5000
_ENOUGH_USERS, _MOST_SAMPLES = 100, 8  # Sparse networks are sampled again.
_MOST_KEPT = 256
_MOST_DB = 3.0  # No margin helps against a deeper fade, so it counts no more.
_DYNAMIC_ERROR_DB, _DYNAMIC_DRIFT_DB = 1.0, 0.45
_FIRST_SEED = 30_000_000_000  # Apart from the benchmark's seeds and the validation seeds.

_measured: dict[str, "Unrest"] = {}  # By the digest of what was sampled.


class Unrest(NamedTuple):
    """Two errors, in dB, of a user's I_tilde over its gain, as a forecast of the next period's.

    Both are 0 on a static network, and grow smoothly with motion, blockage, fading, changing rates and
    effects of your own. Our policies choose their margins and weights by them.
    """

    report_error_db: float
    """The mean error of the value that is reported. Noise and delay add to it."""
    drift_db: float
    """The root mean square error of the last period's true value."""

    @property
    def misreporting(self) -> float:
        """`report_error_db` from 0 to 1, which it reaches a little below the Dynamic id's."""
        return min(self.report_error_db / _DYNAMIC_ERROR_DB, 1.0)

    @property
    def drifting(self) -> float:
        """`drift_db`, likewise."""
        return min(self.drift_db / _DYNAMIC_DRIFT_DB, 1.0)

    @classmethod
    def of(cls, settings: Settings) -> "Unrest":
        """Measure it on a few networks with fixed seeds and a fixed schedule. Errors count up to 3 dB.

        Each figure is that of the 20 periods that change most. If no user is ever seen, or if the
        episode goes on beyond 5,000 static periods, the network counts as changing.
        """
        if settings.static or settings.idle_probability == 1:
            return cls(0.0, 0.0)
        keywords = _sample_keywords(settings)
        digest = digest_of(sorted(keywords.items()))
        if digest.gap or digest.text not in _measured:
            if len(_measured) >= _MOST_KEPT:
                _measured.clear()
            _measured[digest.text] = cls(*_measure(keywords, _networks_in_a_sample(settings)))
        return _measured[digest.text]


def _networks_in_a_sample(settings: Settings) -> int:
    if settings.user_trace is None:
        return max(_USERS // settings.users, 1)
    return min(_TRACED_NETWORKS, _MOST_TRACED_ROWS // settings.users)


def _sample_keywords(settings: Settings) -> dict[str, Any]:
    periods = max(settings._planned_periods, settings._longest_deadline * settings.queued, 2)
    return settings._given() | {
        **{"action": "power", "precoding": "none", "margin_db": 0, "cross_gains": False, "reward": None},
        **{"observation": "dict", "detailed_info": False, "periods": periods},
        "feedback_delay": min(settings.feedback_delay, min(periods, _STRETCH) - 2),
    }


def _measure(keywords: dict[str, Any], networks: int) -> tuple[float, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # The user's own environment has given them.
        simulator = Simulator(networks, keywords)
    sums: Any = 0
    for sample in range(_MOST_SAMPLES):
        sums = sums + _played(simulator, _FIRST_SEED + sample * networks)
        if sums[0, 1].any() and sums[1, 1, 1:].mean() >= _ENOUGH_USERS:
            break
    error_db, drift_db = _worst_mean(sums[0], _MOST_DB), np.sqrt(_worst_mean(sums[1], _MOST_DB**2))
    if keywords["periods"] > _MOST_PERIODS and error_db == drift_db == 0:
        return _MOST_DB, _MOST_DB
    return round(float(error_db), 3), round(float(drift_db), 3)


def _played(simulator: Simulator, first_seed: int) -> np.ndarray:
    """(2, 2, periods): for the errors and the squared drifts in dB, each period's sum and count."""
    settings, state = simulator.settings, simulator.state
    rows, sums = np.arange(len(state.keys)), np.zeros((2, 2, min(settings.periods, _MOST_PERIODS)))
    simulator.reset(rows, [np.random.default_rng(first_seed + row) for row in rows])
    mean_required, last_db = 0.0, np.full(state.reachable.shape, np.nan)
    for period in range(sums.shape[-1]):
        reported_db = 10 * np.log10(state.known_i_tilde_w / state.known_gain)
        mean_required = mean_required or state.efficiency_required.sum() / max(state.reachable.sum(), 1)
        # Queues change the rates in every period, which would drown what the channel does.
        is_even = settings.queued or settings._has_kind("full-buffer")
        load = state.reachable * 1.0 if is_even else state.efficiency_required / (mean_required or 1)
        power_w = settings.max_power_w / 10 * load
        simulator.step(rows, power_action(settings, power_w, _turns(state.cells, settings.slots)))
        served = state.periods.schedule.any(axis=-1)
        true_db = 10 * np.log10(np.where(served, state.periods.i_tilde_w / state.periods.gain, np.nan))
        if period > settings.feedback_delay:  # Until then, the stations have only their first guess.
            errors_db = _capped(reported_db - true_db)
            sums[0, :, period] = errors_db.sum(), len(errors_db)
        drifts_db, last_db = _capped(true_db - last_db), true_db
        sums[1, :, period] = (drifts_db**2).sum(), len(drifts_db)
    return sums


def _capped(errors_db: np.ndarray) -> np.ndarray:
    """Those of users that were served."""
    return np.minimum(abs(errors_db[~np.isnan(errors_db)]), _MOST_DB)


def _worst_mean(sums_and_counts: np.ndarray, unseen: float) -> float:
    stretch = np.ones(min(_STRETCH, sums_and_counts.shape[1]))
    sums, counts = (np.convolve(values, stretch, "valid") for values in sums_and_counts)
    return float((sums[counts > 0] / counts[counts > 0]).max()) if counts.any() else unseen


def _turns(cells: CellLayouts, slots: int) -> np.ndarray:
    """(B, M, N): each cell's users share its RF chains in turn."""
    groups = np.take_along_axis(np.ceil(np.diff(cells.first) / cells.rf_chains), cells.of_user, axis=1)
    place = np.argsort(cells.members, axis=1)
    return (place[..., None] + np.arange(slots)) % groups[..., None] == 0
