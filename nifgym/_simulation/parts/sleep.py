"""Deep sleep, which the action commands. Twin: `model.slept_periods`."""

import numpy as np

from nifgym._jit.kernel import kernel
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._settings.energy import Sleeps
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State


class DeepSleep(Runner):
    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        self._times = settings.least_sleep_periods, settings.wake_periods, settings.period_ms / 1e3

    def control(self, state: State, rows: np.ndarray, blocks: dict[str, np.ndarray]) -> None:
        _command_rows(rows, blocks["sleep"] > 0, *self._times, state.sleep)


@kernel
def _command_rows(
    rows: np.ndarray, told_to_sleep: np.ndarray, least: int, wake: int, period_s: float, own: Sleeps
) -> None:
    cells = own.asleep.shape[1]
    for row in rows:
        sleeping = 0
        for cell in range(cells):
            slept = own.slept[row, cell] * own.asleep[row, cell]
            is_waking = own.waking[row, cell] > 0 or not told_to_sleep[row, cell]
            left = own.waking[row, cell] or (max(wake, least - slept) if slept else 0)
            sleeps = left > 0 or not is_waking
            own.slept[row, cell] = slept + 1 if sleeps else 0
            own.waking[row, cell] = max(left - 1, 0) if is_waking else 0
            own.asleep[row, cell] = left > 1 or not is_waking
            own.slept_s[row, cell] = own.slept[row, cell] * own.asleep[row, cell] * period_s
            own.waking_s[row, cell] = own.waking[row, cell] * period_s
            sleeping += sleeps
        own.share_asleep[row] = sleeping / cells
