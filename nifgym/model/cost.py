"""The cost of a period. The paper's P3 makes each rate a hard constraint; we put a price on missing it."""

from typing import Any

import numpy as np

from nifgym._settings import Settings
from nifgym._support.errors import InputError
from nifgym.model.energy import drawn
from nifgym.model.network import Period
from nifgym.model.queues import delay_amount, missed_share
from nifgym.model.utilities import earned_utility


def shortfall(period: Period) -> np.ndarray:
    """The share of its required rate that each user missed, (M,). It is 0 for one that required none.

    With queues or classes, it is the period's `loss`. Its mean over time is the share of a user's bits that
    is lost, or of its frames that are late.
    """
    return missed_share(period.rate, period.rate_required) if period.loss is None else period.loss


def user_cost(period: Period, settings: Settings) -> np.ndarray:
    """Each user's time-average power over P_max, plus `shortfall_weight` times its shortfall, (M,).

    The reward is minus the mean of these. With `delay_weight`, they include the delay. Under
    `objective="energy"`, a cell's users share what it draws, in the place of their power. A class's weight
    multiplies its shortfall, delay and utility.
    """
    weight = settings.user_traffic.weight
    amounts = {"power": period.power.mean(axis=1) / settings.max_power_w}
    amounts["shortfall"] = weight * shortfall(period)
    if settings.delay_weight:
        amounts["delay"] = weight * delay_amount(period, settings)
    if "utility" in settings.prices:
        amounts["utility"] = -earned_utility(period, settings)
    if settings.objective == "energy":
        amounts["drawn"] = shared_out(drawn(period, settings), period.cell, np.ones(settings.users, bool))
    for part in (part for part in settings._parts if part.terms.keys() - amounts.keys()):
        raise InputError(f"model.user_cost does not model {part.switch or part.name}.")
    return priced(settings, **amounts)


def priced(settings: Settings, **amounts: Any) -> Any:
    """The cost, from the amount of each of its terms."""
    return sum(price * amounts[name] for name, price in settings.prices.items())


def shared_out(amounts: np.ndarray, cell: np.ndarray, present: np.ndarray) -> np.ndarray:
    """The cells' `amounts` (K,) as their `present` users', (M,), with the same mean.

    All of these share an empty cell's. If nobody is present, every row counts.
    """
    pays = present | ~present.any()
    sizes = np.bincount(cell[pays], minlength=len(amounts))
    shares = amounts[cell] / np.maximum(sizes[cell], 1) + amounts[sizes == 0].sum() / pays.sum()
    return pays * shares * len(cell) / len(amounts)


def conflicts(period: Period, adjacency: np.ndarray) -> int:
    """The number of edges of the graph whose users shared a slot. It is 0 for a NIF schedule."""
    return int(np.triu((period.schedule @ period.schedule.T) & adjacency).sum())
