"""How far a plan may miss, as the margin network reads it."""

from typing import NamedTuple

import numpy as np

from nifgym import Settings
from nifgym_agents._designs.estimator.belief import Forecast, Posterior
from nifgym_agents._designs.estimator.network import Risk, stacked
from nifgym_agents._designs.estimator.view import View
from nifgym_agents._search.kernels.water import Water

_PRECODING_DOUBT = 0.03  # Of a user's own gain, for one new cell mate in each slot.
_LEAST_DOUBT = 0.002  # Keeps logarithms and ratios of a deviation finite.
_MOST_NEW_MATES = 2  # More add no doubt.
_LEAST_FREE_RESPONSE = 0.5  # Of a user's response, however many of its powers are at P_max.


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
    of_precoding = _PRECODING_DOUBT * view.is_precoded * np.sqrt(np.minimum(new_mates, _MOST_NEW_MATES))
    doubt = np.hypot(doubt, of_precoding)
    change = forecast.slope - past.slope
    novel = np.maximum(change, 0)
    price = (water.price * water.power).sum(axis=0) / (water.power.sum(axis=0) + 1e-9)
    worth_over_drop_cost = (
        water.level * view.required / (settings.slots * settings.prices["shortfall"] + 1e-6)
    )
    features = {  # Each is shifted and scaled to about unit size.
        "doubt": _logged(doubt),
        "doubt_without_evidence": np.log(blind + _LEAST_DOUBT) + 1.5,
        "last_doubt": _logged(past.doubt),
        "change_of_sources": _logged(abs(change).sum(axis=1)),
        "doubt_of_new_sources": _logged((novel * np.expm1(fit.log_variance)).sum(axis=1)),
        "new_neighbours": _logged((novel * view.graph).sum(axis=1)) + 1,
        "rise_of_interference": np.tanh(20 * change.sum(axis=1)),
        "surprise_over_doubt": np.arcsinh(past.surprise / (past.doubt + _LEAST_DOUBT)),
        "size_of_surprise": _logged(abs(past.surprise)),
        "unexplained": np.arcsinh(100 * past.unexplained) / 2,
        "interference_share": np.log(forecast.slope.sum(axis=1) + 0.01) + 1,
        "nearness_to_dropping": np.log(worth_over_drop_cost + 1e-4) / 1.5 + 2.5,
        "price": 2 * np.log(price + 0.01),
        "slots_at_limit": 3 * (~is_free).sum(axis=1) / held,
        "nats_per_slot": np.log(view.required / held + 0.05) - 1,
        "slots_held": 4 * held / settings.slots - 2,
        "new_slots": 2 * np.sqrt(gained.sum(axis=1) / held),
        "new_mates": np.sqrt(new_mates),
        "new_slots_of_all": 5 * np.sqrt(gained.mean()),
        "youth": 2 / (1 + age),
        "is_precoded": view.is_precoded,
        "fade": 5 * view.fade,
        "spare_rate": np.arcsinh(30 * (forecast.nats - view.required) / forecast.response) / 2,
        "peak_power": np.log(power.max(axis=1) + 1e-4) / 2 + 1,
        "doubt_of_sources": _logged(forecast.slope @ doubt) + 0.5,
        "users": np.log(len(held)) - 4,
        "is_sectored": settings.sectored,
        "is_from_channels": settings.channels is not None,
    }
    # A power at P_max cannot rise, so it neither answers the others' margins nor adds to them.
    weight = power / (power + forecast.floor)
    response = np.maximum((weight * is_free).sum(axis=1), _LEAST_FREE_RESPONSE * forecast.response)
    coupling = (weight / forecast.floor) @ (power * is_free).T * fit.leak / response[:, None]
    return Risk(stacked(features, held.shape), doubt, planned, coupling)


def _logged(deviation: np.ndarray) -> np.ndarray:
    return np.log(deviation + _LEAST_DOUBT) / 1.5 + 2
