"""How the simulator sees a part."""

import importlib
from typing import ClassVar

import numpy as np

from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._settings.part import Part
from nifgym._simulation.state import State
from nifgym._support.copying import OwnsArrays


class Runner(OwnsArrays):
    """Does a part's work on the given rows of a batch of networks. It overrides the stages that it needs.

    A step is control, decode, SINR, link, cost, measure and advance. `state.elapsed` is the number of periods
    played, and 0 starts an episode in the stationary state. No action may change how many random numbers a
    runner draws, and it must not keep the state's arrays. `control`, `link` and `charge` write only into
    declared state, so that a period can be tried and undone.
    """

    thread_safe = True
    calls_the_source: ClassVar[bool] = False
    """True if it does so within a step, where the source may run the user's code."""
    scales_links: ClassVar[bool] = False
    """True if it writes a factor for each link into `state.link_factors[self.layer]`."""
    writes_reports: ClassVar[bool] = False
    """True if it writes `state.known_gain` and `state.known_i_tilde_w`."""
    changes_cells: ClassVar[bool] = False
    """True if it does so within an episode. It then keeps `state.roaming.last_cell`."""
    layer = 0
    """How many runners before it scale links."""

    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        self._settings, self._site = settings, source.site
        self.read_settings(settings)

    def read_settings(self, settings: Settings) -> None:
        """Work out what follows from the settings alone. An earlier release's pickle does so again."""

    def clear(self, state: State, rows: np.ndarray) -> None:
        """Undo what the last episode left outside its own state, before the next network is drawn."""

    def start(self, state: State, rows: np.ndarray) -> None:
        """Make an episode's first period."""
        self.advance(state, rows)

    def control(self, state: State, rows: np.ndarray, blocks: dict[str, np.ndarray]) -> None:
        """Before the decoding. It gets its own `blocks` of the actions: clipped, and 0 for absent users."""

    def link(self, state: State, rows: np.ndarray) -> None:
        """For a part that `is_link`: turn `state.sinr` into `state.periods.efficiency`."""

    def owed(self, state: State) -> tuple[np.ndarray, float]:
        """If not the required rates: the bit/s/Hz that are due, (B, M), and what counts as all missed."""
        raise NotImplementedError  # The simulator asks only a runner that overrides this.

    def charge(self, state: State, rows: np.ndarray) -> None:
        """Fill in the amounts of its terms of the cost, and whatever else follows from the period's rates."""

    def measure(self, state: State, rows: np.ndarray) -> None:
        """React to the CSI of the period just played, or to the first guess, before anything else changes."""

    def advance(self, state: State, rows: np.ndarray) -> None:
        """Make the next period."""


def runner_of(part: Part) -> type[Runner]:
    file, _, name = str(part.runner).partition(":")
    return getattr(importlib.import_module(f"{__package__}.{file}"), name)
