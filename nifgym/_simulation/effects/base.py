"""How the simulator sees an effect."""

import abc
import enum
from typing import ClassVar

import numpy as np

from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._simulation.state import State
from nifgym._support.copying import OwnsArrays


class Stage(enum.IntEnum):
    """What an effect changes. Effects act in this order."""

    POSITIONS = enum.auto()
    OBSTACLES = enum.auto()  # It writes a factor for each link into `state.link_factors[self.layer]`.
    CELLS = enum.auto()  # It writes `state.cells`.
    LINKS = enum.auto()  # Like OBSTACLES, but users choose their first cell without it.
    RATES = enum.auto()
    REPORTS = enum.auto()  # It writes `state.known_gain` and `state.known_i_tilde_w`.
    CROSS_REPORTS = enum.auto()  # It writes `state.known_cross_gain`.


LINK_STAGES = (Stage.OBSTACLES, Stage.LINKS)


class BatchEffect(OwnsArrays, abc.ABC):
    """Changes the given rows of a batch of networks.

    `state.elapsed` is the number of periods played, and 0 starts an episode in the stationary state. No
    action may change how many random numbers an effect draws, and it must not keep the state's arrays.
    """

    stage: ClassVar[Stage]
    purpose: ClassVar[int]
    """Its own stream of random numbers. Changing this changes seeded episodes."""
    thread_safe: ClassVar[bool] = True
    layer = 0

    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        self._settings, self._site = settings, source.site

    @staticmethod
    @abc.abstractmethod
    def is_on(settings: Settings) -> bool: ...

    def clear(self, state: State, rows: np.ndarray) -> None:
        """Undo what the last episode left, before the next network is drawn."""

    def start(self, state: State, rows: np.ndarray) -> None:
        """Make an episode's first period."""
        self.advance(state, rows)

    def advance(self, state: State, rows: np.ndarray) -> None:
        """Make the next period."""

    def measure(self, state: State, rows: np.ndarray) -> None:
        """React to the CSI of the period just played, or to the first guess, before anything else changes."""
