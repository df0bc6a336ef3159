"""Link adaptation, block errors and HARQ. Twins: `model.link`."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit import elementary
from nifgym._jit.kernel import kernel, lean_kernel
from nifgym._kernels.arrays import Periods
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._settings.mcs import MOST_OFFSET_DB, OFFSET_RANGE_DB, TARGET_ERRORS, Links, mcs_table
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State

_NEPERS_PER_DB = math.log(10.0) / 10.0
_SURE_SIGMAS = 7.0  # Beyond these, a curve is within 2e-12 of 0 or 1.


class _Curves(NamedTuple):
    """For each MCS. An SINR is a ratio."""

    efficiency: np.ndarray
    least_sinr: np.ndarray
    fails_below: np.ndarray
    succeeds_above: np.ndarray
    log_sinr_50: np.ndarray
    steepness: np.ndarray  # of erfc's argument, per neper


class AgentsOffset(Runner):
    def control(self, state: State, rows: np.ndarray, blocks: dict[str, np.ndarray]) -> None:
        state.link.offset[rows] = 10 ** (OFFSET_RANGE_DB / 10 * blocks["link_offset"][rows].astype(float))


class MCSLink(Runner):
    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        table = mcs_table()
        centre, width = _NEPERS_PER_DB * table.sinr_50_db, _NEPERS_PER_DB * table.sigma_db
        ends = np.exp(centre - _SURE_SIGMAS * width), np.exp(centre + _SURE_SIGMAS * width)
        self._curves = _Curves(table.efficiency, table.least_sinr, *ends, centre, 1 / (math.sqrt(2) * width))
        self._rules = settings.harq_attempts, settings.outer_loop == "classic"

    def start(self, state: State, rows: np.ndarray) -> None:
        state.link.offset[rows] = 1.0

    def control(self, state: State, rows: np.ndarray, blocks: dict[str, np.ndarray]) -> None:
        """Exact reports are overwritten as the period is sent, so note them first."""
        _note_report_rows(rows, state.known_gain, state.known_i_tilde_w, state.link)

    def link(self, state: State, rows: np.ndarray) -> None:
        _carry_rows(rows, state.sinr, self._curves, *self._rules, state.periods, state.link)

    def advance(self, state: State, rows: np.ndarray) -> None:
        if self._settings.user_trace is not None:  # Whoever comes to a row next has no past.
            present = state.roaming.stays[rows] > 0
            state.link.offset[rows] = np.where(present, state.link.offset[rows], 1.0)
            state.link.user_block_errors[rows] *= present


@kernel
def _note_report_rows(rows: np.ndarray, gain: np.ndarray, i_tilde_w: np.ndarray, own: Links) -> None:
    for row in rows:
        for user in range(gain.shape[1]):
            own.sinr_per_w[row, user] = gain[row, user] / (i_tilde_w[row, user] * own.offset[row, user])


@lean_kernel
def _chosen_mcs(assumed_sinr: float, least_sinr: np.ndarray) -> int:
    mcs = 0
    for index in range(1, len(least_sinr)):  # Without branches, this beats a search.
        mcs += assumed_sinr >= least_sinr[index]
    return mcs


@lean_kernel
def _error_rate(sinr: float, mcs: int, curves: _Curves) -> float:
    if sinr >= curves.succeeds_above[mcs]:
        return 0.0
    if sinr <= curves.fails_below[mcs]:
        return 1.0
    return 0.5 * math.erfc((elementary.log(sinr) - curves.log_sinr_50[mcs]) * curves.steepness[mcs])


@kernel
def _carry_rows(
    rows: np.ndarray,
    sinr: np.ndarray,
    curves: _Curves,
    attempts: int,
    is_classic: bool,
    periods: Periods,
    own: Links,
) -> None:
    """Blocks are counted in slots' worth. `sinr` is (B, N, M)."""
    _, users, slots = periods.power_w.shape
    served = np.empty(slots, np.int64)
    for row in rows:
        all_new, all_failed, all_bits, all_lost = 0.0, 0.0, 0.0, 0.0
        for user in range(users):
            power_w, count = periods.power_w[row, user], 0
            for slot in range(slots):
                served[count] = slot
                count += power_w[slot] > 0.0
            new, failed, bits, lost, mcs, last_w = 0.0, 0.0, 0.0, 0.0, 0, 0.0
            for slot in served[:count]:
                if power_w[slot] != last_w:
                    last_w = power_w[slot]
                    mcs = _chosen_mcs(last_w * own.sinr_per_w[row, user], curves.least_sinr)
                first = undecoded = _error_rate(sinr[row, slot, user], mcs, curves)
                sendings, attempt = 1.0, 1
                while undecoded > 0.0 and attempt < attempts:
                    sendings, attempt = sendings + undecoded, attempt + 1
                    undecoded = _error_rate(attempt * sinr[row, slot, user], mcs, curves)
                blocks = 1.0 / sendings
                new, failed = new + blocks, failed + blocks * first
                bits, lost = (
                    bits + blocks * curves.efficiency[mcs],
                    lost + blocks * curves.efficiency[mcs] * undecoded,
                )
            periods.efficiency[row, user] = (bits - lost) / slots
            all_new, all_failed, all_bits, all_lost = (
                all_new + new,
                all_failed + failed,
                all_bits + bits,
                all_lost + lost,
            )
            if count:
                own.user_block_errors[row, user] = failed / new
                if is_classic:
                    own.offset[row, user] = _next_offset(own.offset[row, user], failed / new)
        own.block_errors[row] = all_failed / all_new if all_new else 0.0
        own.residual_errors[row] = all_lost / all_bits if all_bits else 0.0


@lean_kernel
def _next_offset(offset: float, block_errors: float) -> float:
    step = elementary.exp(_NEPERS_PER_DB * (block_errors - TARGET_ERRORS) / (1.0 - TARGET_ERRORS))
    most = 10.0 ** (MOST_OFFSET_DB / 10.0)
    return min(max(offset * step, 1.0 / most), most)
