"""The terms of the cost that the fused kernel does not know."""

from operator import attrgetter

import numpy as np

from nifgym._kernels import scoring
from nifgym._settings import Settings
from nifgym._simulation.state import State


class FurtherTerms:
    """Adds them to the users' costs and to the reward, and notes the cost by term and by cell."""

    def __init__(self, settings: Settings) -> None:
        prices = settings.prices
        self._fused_prices = prices["power"] / (settings.users * settings.max_power_w), prices["shortfall"]
        self._of_users, self._of_cells = (
            [
                (place, float(prices[name]), attrgetter(term.source))
                for place, (name, term) in enumerate(settings._terms.items())
                if term.source and term.owner == owner
            ]
            for owner in ("users", "cells")
        )

    def add(self, state: State, rows: np.ndarray, present: np.ndarray) -> None:
        """A cell's `present` users share its terms, so that the reward stays minus their costs' mean."""
        fused = state.totals.power_w[rows], state.totals.shortfall[rows]
        state.term_costs[rows, : len(fused)] = np.transpose(fused) * self._fused_prices
        for place, price, read in self._of_users:
            scoring.charge_user_rows(rows, price, read(state), state.scores, state.totals)
            state.term_costs[rows, place] = price * read(state)[rows].mean(axis=1)
        cell_cost = cell_shares(state.scores.cost[rows], state.cells.of_user[rows], state.cell_cost.shape[1])
        for place, price, read in self._of_cells:
            shares = scoring.share_out_rows(rows, read(state), state.cells.of_user, present)
            scoring.charge_user_rows(rows, price, shares, state.scores, state.totals)
            own = price * read(state)[rows]
            state.term_costs[rows, place], cell_cost = own.mean(axis=1), cell_cost + own
        state.cell_cost[rows] = cell_cost


def cell_shares(user_cost: np.ndarray, cell: np.ndarray, cells: int) -> np.ndarray:
    """The users' costs (B, M) as their cells', (B, K), with the same mean."""
    return cell_sums(user_cost, cell, cells) * (cells / cell.shape[1])


def cell_sums(values: np.ndarray, cell: np.ndarray, cells: int) -> np.ndarray:
    """Of `values` (B, M) over each cell's users, (B, K)."""
    place = cell + cells * np.arange(len(cell))[:, None]
    return np.bincount(place.ravel(), np.ravel(values), len(cell) * cells).reshape(-1, cells)
