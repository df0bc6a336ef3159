"""How far a plan may miss, as the margin network reads it."""

from typing import NamedTuple

import numpy as np

from nifgym import Settings
from nifgym_agents._designs.estimator.belief import Forecast, Posterior
from nifgym_agents._designs.estimator.network import Risk, stacked
from nifgym_agents._designs.estimator.view import View
from nifgym_agents._search.kernels.water import Water

_PRECODING_DOUBT = 0.03  # Of a user's own gain, for one new cell mate in each slot.


class Past(NamedTuple):
    """How the last plan went, (M,) each but for `slope`."""

    slope: np.ndarray  # (M, M): its `Forecast.slope`
    doubt: np.ndarray  # as it was judged beforehand
    surprise: np.ndarray  # of the log floor, against that judgement
    unexplained: np.ndarray  # likewise, against the new fit


def risk_of(
    view: View, fit: Posterior, water: Water, planned: np.ndarray, past: Past, age: int, settings: Settings
) -> Risk:
    power, schedule = water.power.T, water.served.T
    forecast, is_free = Forecast.of(fit.leak, power, view.thermal), power < 1
    held, gained = np.maximum(schedule.sum(axis=1), 1), schedule * (1 - view.schedule)
    new_mates = (view.mates @ abs(schedule - view.schedule) * schedule).sum(axis=1) / held
    blind, doubt = fit.doubt(forecast.slope)
    doubt = np.hypot(doubt, _PRECODING_DOUBT * view.is_precoded * np.sqrt(np.minimum(new_mates, 2)))
    change = forecast.slope - past.slope
    novel = np.maximum(change, 0)
    price = (water.price * water.power).sum(axis=0) / (water.power.sum(axis=0) + 1e-9)
    columns = [
        _logged(doubt),
        np.log(blind + 0.002) + 1.5,
        _logged(past.doubt),
        _logged(abs(change).sum(axis=1)),
        _logged((novel * np.expm1(fit.log_variance)).sum(axis=1)),
        _logged((novel * view.graph).sum(axis=1)) + 1,
        np.tanh(20 * change.sum(axis=1)),
        np.arcsinh(past.surprise / (past.doubt + 0.002)),
        _logged(abs(past.surprise)),
        np.arcsinh(100 * past.unexplained) / 2,
        np.log(forecast.slope.sum(axis=1) + 0.01) + 1,
        np.log(water.level * view.required / (settings.slots * settings.shortfall_weight + 1e-6) + 1e-4) / 1.5
        + 2.5,
        2 * np.log(price + 0.01),
        3 * (~is_free).sum(axis=1) / held,
        np.log(view.required / held + 0.05) - 1,
        4 * held / settings.slots - 2,
        2 * np.sqrt(gained.sum(axis=1) / held),
        np.sqrt(new_mates),
        5 * np.sqrt(gained.mean()),
        2 / (1 + age),
        view.is_precoded,
        5 * view.fade,
        np.arcsinh(30 * (forecast.nats - view.required) / forecast.response) / 2,
        np.log(power.max(axis=1) + 1e-4) / 2 + 1,
        _logged(forecast.slope @ doubt) + 0.5,
        np.log(len(held)) - 4,
        settings.sectored,
        settings.channels is not None,
    ]
    # A power at P_max cannot rise, so it neither answers the others' margins nor adds to them.
    weight = power / (power + forecast.floor)
    response = np.maximum((weight * is_free).sum(axis=1), 0.5 * forecast.response)
    coupling = (weight / forecast.floor) @ (power * is_free).T * fit.leak / response[:, None]
    return Risk(stacked(columns, held.shape), doubt, planned, coupling)


def _logged(deviation: np.ndarray) -> np.ndarray:
    return np.log(deviation + 0.002) / 1.5 + 2
