"""Users that move to a cell that they have heard better for a while. Twin: `model.serving_cells`."""

import math

import numpy as np

from nifgym._jit import elementary
from nifgym._jit.kernel import inline_kernel, kernel, lean_kernel
from nifgym._kernels.arrays import Presence
from nifgym._kernels.cells import CellLayout, CellLayouts, list_members
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._settings.roaming import Handovers
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State
from nifgym._support.moved import former_tuples
from nifgym.model.handover import HandoverRule


class Handover(Runner):
    calls_the_source = changes_cells = True

    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        self._source, self._rule = source, HandoverRule.of(settings)
        self._dealt = CellLayout.from_sizes(settings.users_per_cell, settings.rf_chains)
        links = batch, settings.users, settings.cells
        self._resting_gain = None if settings.moving else np.zeros(links)

    def clear(self, state: State, rows: np.ndarray) -> None:
        for values, dealt in zip(state.cells[:3], self._dealt, strict=False):
            values[rows] = dealt
        state.handover.came_from[rows], state.roaming.needs_beam[rows], state.reachable[rows] = -1, False, 1
        state.roaming.stays[rows] = 2**62

    def start(self, state: State, rows: np.ndarray) -> None:
        if self._resting_gain is not None:
            self._resting_gain[rows] = self._source.cell_gains(rows, state.clear_channels)

    def measure(self, state: State, rows: np.ndarray) -> None:
        if not len(rows := rows[state.elapsed[rows] > 0]):
            return
        resting = self._resting_gain
        clear_gain = self._source.cell_gains(rows, state.clear_channels) if resting is None else resting[rows]
        heard = np.asarray(clear_gain), state.link_factors, state.sleep.slept, state.steering.told_cell
        changed = state.handover, state.cells, state.roaming, state.channels.direct_gain
        _hand_over_rows(rows, state.elapsed, *heard, self._rule, *changed)

    def advance(self, state: State, rows: np.ndarray) -> None:
        roaming = state.roaming
        state.reachable[rows] = (state.handover.interrupted[rows] == 0) & (roaming.stays[rows] > 0)
        if self._resting_gain is not None:  # Whatever moves the users also aims their beams.
            changed = rows[roaming.needs_beam[rows].any(axis=1)]
            self._source.aim_beams(changed, roaming.needs_beam, state.cells, state.clear_channels)


@inline_kernel
def _decibels(gain: float, least_gain: float) -> float:
    return elementary.log(max(gain, least_gain)) * (10.0 / math.log(10.0))


@lean_kernel
def _filter(
    gain: np.ndarray,
    link_factors: np.ndarray,
    row: int,
    kept: float,
    least_gain: float,
    filtered_db: np.ndarray,
) -> None:
    """`gain` and `filtered_db` are flat, and `gain` takes the factors in place."""
    for layer in range(len(link_factors)):
        factor = link_factors[layer, row].reshape(-1)
        for link in range(len(gain)):
            gain[link] *= factor[link]
    for link in range(len(gain)):
        gain_db = _decibels(gain[link], least_gain)
        filtered_db[link] = gain_db + kept * (filtered_db[link] - gain_db)


@lean_kernel
def _triggered_cell(
    filtered_db: np.ndarray, periods_above: np.ndarray, bar_db: float, slept: np.ndarray, rule: HandoverRule
) -> int:
    """Count on for one user, (K,) each. Return the cell that takes it over, or -1."""
    target, target_db = -1, -math.inf
    for cell in range(len(filtered_db)):
        periods_above[cell] = periods_above[cell] + 1 if filtered_db[cell] > bar_db else 0
        if periods_above[cell] > rule.trigger_periods and filtered_db[cell] > target_db and not slept[cell]:
            target, target_db = cell, filtered_db[cell]
    return target


@lean_kernel
def _await(
    gain: np.ndarray,
    rule: HandoverRule,
    own: Handovers,
    layouts: CellLayouts,
    roaming: Presence,
    row: int,
    user: int,
) -> None:
    """An absent user will come with no past, in its strongest cell by `gain` (K,). That is no handover."""
    for cell in range(len(gain)):
        own.filtered_db[row, user, cell] = _decibels(gain[cell], rule.least_gain)
    layouts.of_user[row, user], own.came_from[row, user] = gain.argmax(), -1
    own.periods_above[row, user].fill(0)
    own.interrupted[row, user], roaming.needs_beam[row, user] = 0, False


@lean_kernel
def _move(
    target: int, now: int, rule: HandoverRule, own: Handovers, layouts: CellLayouts, row: int, user: int
) -> bool:
    """Hand a user over after `now` periods. Return whether that is a ping-pong."""
    is_back = target == own.came_from[row, user] and now - own.came_at[row, user] <= rule.ping_pong_periods
    own.came_from[row, user], own.came_at[row, user] = layouts.of_user[row, user], now
    layouts.of_user[row, user], own.interrupted[row, user] = target, rule.interruption_periods
    return is_back


@kernel
def _hand_over_rows(
    rows: np.ndarray,
    elapsed: np.ndarray,
    clear_gain: np.ndarray,
    link_factors: np.ndarray,
    slept_rows: np.ndarray,
    told_cell: np.ndarray,
    rule: HandoverRule,
    own: Handovers,
    layouts: CellLayouts,
    roaming: Presence,
    direct_gain: np.ndarray,
) -> None:
    """Take in the period just played. `clear_gain` is (rows, M, K), before `link_factors`.

    A cell that slept in it neither gives a user up nor takes one. `slept_rows` is (B, K), or empty.
    A `told_cell` (B, M) other than -1 overrules event A3. Without steering, that is empty too.
    """
    all_awake = np.zeros(clear_gain.shape[2], np.int64)
    for index, row in enumerate(rows):
        kept, filtered_db = 0.0 if elapsed[row] == 1 else rule.filter_memory, own.filtered_db[row]
        _filter(
            clear_gain[index].reshape(-1), link_factors, row, kept, rule.least_gain, filtered_db.reshape(-1)
        )
        slept = slept_rows[row] if len(slept_rows) else all_awake
        handovers, ping_pongs, interrupted = 0, 0, 0
        for user in range(len(filtered_db)):
            serving = roaming.last_cell[row, user] = layouts.of_user[row, user]
            if not roaming.stays[row, user]:
                _await(clear_gain[index, user], rule, own, layouts, roaming, row, user)
                continue
            told = told_cell[row, user] if len(told_cell) else -1
            if told >= 0 and told != serving:  # It left as the period began, and has heard its new cell.
                handovers += 1
                ping_pongs += _move(told, elapsed[row] - 1, rule, own, layouts, row, user)
                direct_gain[row, user] = clear_gain[index, user, told]
            waited = own.interrupted[row, user] > 0
            bar_db = math.inf if waited else filtered_db[user, serving] + rule.margin_db
            target = _triggered_cell(filtered_db[user], own.periods_above[row, user], bar_db, slept, rule)
            target = -1 if slept[serving] or told >= 0 else target
            roaming.needs_beam[row, user] = waited or target >= 0
            if waited:
                own.interrupted[row, user] -= 1
                interrupted += 1
            elif target >= 0:
                handovers += 1
                ping_pongs += _move(target, elapsed[row], rule, own, layouts, row, user)
        own.handovers[row], own.ping_pongs[row] = handovers, ping_pongs
        own.interrupted_s[row] = interrupted * rule.period_s
        list_members(layouts, row)


__getattr__ = former_tuples("_Memory")
