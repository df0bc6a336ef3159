"""Users that follow a trace, and so come and go."""

import numpy as np

from nifgym._scenarios.base import Source
from nifgym._scenarios.trace import TraceSource
from nifgym._settings import Settings
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State


class Trace(Runner):
    calls_the_source = True

    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        assert isinstance(source, TraceSource)
        self._source = source

    def start(self, state: State, rows: np.ndarray) -> None:
        state.roaming.stays[rows] = self._source.follow(rows, state.elapsed[rows], state.channels)
        state.reachable[rows] = state.roaming.stays[rows] > 0

    def measure(self, state: State, rows: np.ndarray) -> None:
        state.present_users[rows] = np.count_nonzero(state.roaming.stays[rows], axis=1)

    def advance(self, state: State, rows: np.ndarray) -> None:
        roaming, was_there = state.roaming, state.roaming.stays[rows] > 0
        self.start(state, rows)
        came_or_went = was_there != (roaming.stays[rows] > 0)
        roaming.needs_beam[rows] = came_or_went | (roaming.needs_beam[rows] & self._settings.handover)
        # An absent user keeps its beams fresh, so that its reports are right when it comes.
        choose = state.beams_due(self._settings.refresh_periods) | (roaming.stays == 0)
        self._source.renew_paths(rows, state.network_keys, state.clear_channels)
        self._source.aim_beams(rows, choose, state.cells, state.clear_channels)


class Absence(Runner):
    """Hides an absent user's required rate, which goes on changing meanwhile. Queues see to themselves."""

    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        self._wanted = np.zeros((batch, settings.users))

    def measure(self, state: State, rows: np.ndarray) -> None:
        played = rows[state.elapsed[rows] > 0]
        state.efficiency_required[played] = self._wanted[played]

    def advance(self, state: State, rows: np.ndarray) -> None:
        self._wanted[rows] = state.efficiency_required[rows]
        state.efficiency_required[rows] *= state.roaming.stays[rows] > 0
