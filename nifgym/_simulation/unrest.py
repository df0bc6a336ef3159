"""How much a network changes between periods, and how wrong its reports are, by measurement."""

import warnings
from typing import NamedTuple

import numpy as np

from nifgym._kernels.cells import CellLayouts
from nifgym._settings import Settings
from nifgym._simulation.simulator import Simulator
from nifgym._support.errors import InputWarning
from nifgym.model.encoding import power_action

_USERS, _PERIODS = 448, 20  # In the sample.
_MOST_DB = 3.0  # No margin helps against a deeper fade, so it counts no more.
_DYNAMIC_ERROR_DB, _DYNAMIC_DRIFT_DB = 1.0, 0.45
_FIRST_SEED = 30_000_000_000  # Apart from the benchmark's seeds and the validation seeds.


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
        """Measure it on a few networks with fixed seeds and a fixed schedule. Errors count up to 3 dB."""
        if settings.static:
            return cls(0.0, 0.0)
        simulator = _sample(settings)
        reported_db, true_db = _played(simulator)
        first = simulator.settings.feedback_delay + 1  # Until then, the stations have only their first guess.
        errors_db, drifts_db = (
            _capped(reported_db[first:] - true_db[first:]),
            _capped(np.diff(true_db, axis=0)),
        )
        return cls(round(float(errors_db.mean()), 3), round(float(np.sqrt((drifts_db**2).mean())), 3))


def _sample(settings: Settings) -> Simulator:
    keywords = {name: getattr(settings, name) for name in settings.model_fields_set}
    keywords |= {"action": "power", "precoding": "none", "margin_db": 0, "cross_gains": False, "reward": None}
    keywords["periods"] = periods = max(settings.periods, settings.deadline_periods * settings.queued, 2)
    keywords["feedback_delay"] = min(settings.feedback_delay, min(periods, _PERIODS) - 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # The user's own environment has given them.
        return Simulator(max(_USERS // settings.users, 1), keywords)


def _played(simulator: Simulator) -> np.ndarray:
    """The reported and the true values in dB, (2, periods, B, M). The true ones are NaN for idle users."""
    settings, state, found = simulator.settings, simulator.state, []
    rows = np.arange(len(state.keys))
    simulator.reset(rows, [np.random.default_rng(_FIRST_SEED + row) for row in rows])
    mean_required = max(state.efficiency_required.mean(), 1e-30)
    for _ in range(min(settings.periods, _PERIODS)):
        reported = state.known_i_tilde_w / state.known_gain
        # Queues change the rates in every period, which would drown what the channel does.
        load = np.ones(reported.shape) if settings.queued else state.efficiency_required / mean_required
        simulator.step(
            rows,
            power_action(settings, settings.max_power_w / 10 * load, _turns(state.cells, settings.slots)),
        )
        served = state.periods.schedule.any(axis=-1)
        found.append([reported, np.where(served, state.periods.i_tilde_w / state.periods.gain, np.nan)])
    return 10 * np.log10(found).swapaxes(0, 1)


def _capped(errors_db: np.ndarray) -> np.ndarray:
    known_db = errors_db[~np.isnan(errors_db)]
    return np.minimum(abs(known_db), _MOST_DB) if len(known_db) else np.zeros(1)


def _turns(cells: CellLayouts, slots: int) -> np.ndarray:
    """(B, M, N): each cell's users share its RF chains in turn."""
    groups = np.take_along_axis(np.ceil(np.diff(cells.first) / cells.rf_chains), cells.of_user, axis=1)
    place = np.argsort(cells.members, axis=1)
    return (place[..., None] + np.arange(slots)) % groups[..., None] == 0
