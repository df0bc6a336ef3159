"""Commands for handover, and the reports that they rest on. Twin: `model.serving_cells`."""

import math

import numpy as np

from nifgym._jit.kernel import inline_kernel, kernel
from nifgym._kernels.cells import CellLayouts
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._settings.steering import A3, BEST, Steers
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State
from nifgym.model.handover import HandoverRule
from nifgym.model.steering import commands_of


class Steer(Runner):
    """It only says where each user is to be. `Handover` moves it."""

    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        self._source, self._rule = source, HandoverRule.of(settings)
        self._reports_db = np.zeros((batch, settings.feedback_delay + 1, settings.users, settings.cells))

    def start(self, state: State, rows: np.ndarray) -> None:
        gain = self._source.cell_gains(rows, state.clear_channels) * state.link_factors[:, rows].prod(axis=0)
        self._reports_db[rows] = 10 * np.log10(np.maximum(gain, self._rule.least_gain))[:, None]
        self.advance(state, rows)

    def control(self, state: State, rows: np.ndarray, blocks: dict[str, np.ndarray]) -> None:
        commands = commands_of(blocks["handover"])
        given = state.cells.of_user, state.reachable, state.sleep.slept
        _command_rows(rows, commands, *given, self._rule.ping_pong_periods, state.steering)

    def measure(self, state: State, rows: np.ndarray) -> None:
        if len(rows := rows[state.elapsed[rows] > 0]):
            place = state.elapsed[rows] % self._reports_db.shape[1]
            self._reports_db[rows, place] = state.handover.filtered_db[rows]

    def advance(self, state: State, rows: np.ndarray) -> None:
        own = state.steering
        own.paused[rows] = np.maximum(own.paused[rows] - 1, 0) * (state.roaming.stays[rows] > 0)
        own.paused_s[rows] = own.paused[rows] * self._rule.period_s
        known = self._reports_db, state.efficiency_required, state.sleep.slept, state.cells
        _report_rows(rows, state.elapsed, *known, own)


@kernel
def _command_rows(
    rows: np.ndarray,
    commands: np.ndarray,
    cell: np.ndarray,
    reachable: np.ndarray,
    slept: np.ndarray,
    pause_periods: int,
    own: Steers,
) -> None:
    """A command that cannot be carried out holds the user. `slept` is (B, K), or empty."""
    for row in rows:
        own.commanded_handovers[row] = 0
        for user in range(cell.shape[1]):
            command, told = commands[row, user], cell[row, user]
            if command >= BEST and reachable[row, user]:
                named = own.neighbour_cell[row, user, command - BEST]
                told = told if len(slept) and slept[row, named] else named
            own.leaving[row, user] = told != cell[row, user]
            if own.leaving[row, user]:
                own.paused[row, user] = pause_periods
                own.commanded_handovers[row] += 1
            own.told_cell[row, user] = -1 if command == A3 and not own.paused[row, user] else told


@inline_kernel
def _two_strongest(heard_db: np.ndarray, serving: int, slept: np.ndarray) -> tuple[int, int]:
    """Twin: `model.steering.best_neighbours`."""
    best, second, best_db, second_db = serving, serving, -math.inf, -math.inf
    for cell in range(len(heard_db)):
        own_db = -math.inf if (cell == serving) | (slept[cell] != 0) else heard_db[cell]
        second = best if own_db > best_db else cell if own_db > second_db else second
        best = cell if own_db > best_db else best
        best_db, second_db = max(best_db, own_db), max(second_db, min(best_db, own_db))
    return best, second


@kernel
def _report_rows(
    rows: np.ndarray,
    elapsed: np.ndarray,
    reports_db: np.ndarray,
    efficiency_required: np.ndarray,
    slept_rows: np.ndarray,
    layouts: CellLayouts,
    own: Steers,
) -> None:
    """Deliver the oldest of `reports_db` (B, delay + 1, M, K). Cells and loads are known without delay."""
    _, depth, users, cells = reports_db.shape
    all_awake, nepers = np.zeros(cells, np.int64), math.log(10.0) / 10.0
    for row in rows:
        heard_db, load = reports_db[row, (elapsed[row] + 1) % depth], own.cell_load[row]
        slept = slept_rows[row] if len(slept_rows) else all_awake
        load.fill(0.0)
        for user in range(users):
            load[layouts.of_user[row, user]] += efficiency_required[row, user] > 0
        for cell in range(cells):
            load[cell] /= layouts.rf_chains[cell]
        for user in range(users):
            serving = layouts.of_user[row, user]
            own.serving_gain[row, user] = math.exp(nepers * heard_db[user, serving])
            for place, cell in enumerate(_two_strongest(heard_db[user], serving, slept)):
                own.neighbour_cell[row, user, place], own.neighbour_load[row, user, place] = cell, load[cell]
                gain = 0.0 if cell == serving else math.exp(nepers * heard_db[user, cell])
                own.neighbour_gain[row, user, place] = gain
