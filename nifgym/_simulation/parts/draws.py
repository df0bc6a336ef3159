"""What the stations draw. Twin: `model.drawn`."""

import numpy as np

from nifgym._jit.kernel import kernel
from nifgym._kernels.arrays import Periods
from nifgym._kernels.cells import CellLayouts
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._settings.power_models import ROUNDING
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State
from nifgym.model.energy import full_load_power, slot_power


class DrawnPower(Runner):
    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        self._full_load, self._levels = full_load_power(settings), settings._sleep_levels
        self.thread_safe = bool(self._levels) or isinstance(settings.power_model, str)
        self._savings = np.zeros(settings.slots + 1)  # By light sleep, for each length of a run, in slots.
        if levels := self._levels:
            slot_ms = settings.period_ms / settings.slots
            run_ms = slot_ms * np.arange(settings.slots + 1)
            saved = np.maximum((levels.micro - levels.light) * run_ms - levels.light_extra, 0) / slot_ms
            self._savings = saved * (run_ms >= levels.light_ms * (1 - ROUNDING))

    def charge(self, state: State, rows: np.ndarray) -> None:
        settings, draws = self._settings, state.draws
        chain_share, power_share = _load_rows(rows, state.periods, state.cells, settings.max_power_w)
        power = _mean_power(slot_power(chain_share, power_share, settings), chain_share, self._savings)
        if settings.sleep and (levels := self._levels):
            slept = state.sleep.slept[rows]
            power = np.where(
                slept, levels.deep + (slept == 1) * (levels.deep_extra / settings.period_ms), power
            )
        draws.cell_drawn[rows] = shares = power / self._full_load
        draws.drawn[rows] = shares.mean(axis=1)
        chains = state.cells.rf_chains
        draws.utilization[rows] = (chain_share.mean(axis=2) * chains).sum(axis=1) / chains.sum()


@kernel
def _load_rows(rows: np.ndarray, periods: Periods, cells: CellLayouts, max_power_w: float) -> np.ndarray:
    """The shares of each cell's chains, and of its full power, that are in use: (2, rows, K, N)."""
    _, users, slots = periods.schedule.shape
    load = np.zeros((2, len(rows), len(cells.rf_chains), slots))
    for index, row in enumerate(rows):
        for user in range(users):
            cell = cells.of_user[row, user]
            a_chain = 1.0 / cells.rf_chains[cell]
            for slot in range(slots):
                load[0, index, cell, slot] += (periods.power_w[row, user, slot] > 0.0) * a_chain
                load[1, index, cell, slot] += periods.power_w[row, user, slot] * (a_chain / max_power_w)
    return load


@kernel
def _mean_power(power: np.ndarray, chain_share: np.ndarray, savings: np.ndarray) -> np.ndarray:
    networks, cells, slots = power.shape
    mean = np.zeros((networks, cells))
    for index in range(networks):
        for cell in range(cells):
            total, idle = 0.0, 0
            for slot in range(slots):
                total += power[index, cell, slot]
                if chain_share[index, cell, slot] > 0.0:
                    total, idle = total - savings[idle], 0
                else:
                    idle += 1
            mean[index, cell] = (total - savings[idle]) / slots
    return mean
