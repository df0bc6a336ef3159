"""Handover by 3GPP's event A3, with LTE's filter: a neighbour beats the serving cell by a margin."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._settings import Settings

# LTE's layer-3 filter (TS 36.331) with k = 4 keeps half of its value over a sample of 200 ms. NR's sample at
# 30 GHz is at least 400 ms (TS 38.133, Table 9.2.5.2-2).
_FILTER_HALF_LIFE_MS = 200.0
_INTERRUPTION_MS = 40.0
_PING_PONG_MS = 1000.0
_LEAST_GAIN = 1e-20  # What a link that is cut off measures.
_ROUNDING = 1e-6


class HandoverRule(NamedTuple):
    """The settings as a period sees them."""

    filter_memory: float
    margin_db: float
    trigger_periods: int  # after the first that meets the margin
    interruption_periods: int
    ping_pong_periods: int
    least_gain: float
    period_s: float

    @classmethod
    def of(cls, settings: Settings) -> "HandoverRule":
        period_ms = settings.period_ms
        return cls(
            0.5 ** (period_ms / _FILTER_HALF_LIFE_MS),
            settings.handover_margin_db,
            min(math.ceil(settings.time_to_trigger_ms / period_ms - _ROUNDING), 2**31 - 2),
            math.ceil(_INTERRUPTION_MS / period_ms - _ROUNDING),
            math.floor(_PING_PONG_MS / period_ms + _ROUNDING),
            _LEAST_GAIN,
            period_ms / 1e3,
        )


def serving_cells(
    cell_gain: np.ndarray, first_cell: np.ndarray, settings: Settings, asleep: np.ndarray | None = None
) -> np.ndarray:
    """Each user's cell in the periods 0 to T, (T + 1, M), given `network.cell_gain` (T, M, K) in each.

    After each period, a user's filtered gains in dB become F = a F + (1 - a) gain, with a = 2^(-period / 200
    ms). A cell that has stayed more than `handover_margin_db` above the serving one for `time_to_trigger_ms`
    takes the user over; of several, the strongest. The user is then interrupted for 40 ms, rounded up to
    whole periods, in which no time counts towards the next trigger. A user that comes and goes starts
    anew with each visit. A cell that was `asleep` (T, K) in the period neither gives a user up nor takes one.
    """
    rule, users = HandoverRule.of(settings), np.arange(len(first_cell))
    measured_db = 10 * np.log10(np.maximum(cell_gain, rule.least_gain))
    cells, filtered_db = [np.array(first_cell)], measured_db[0]
    periods_above, waiting = np.zeros(filtered_db.shape, int), np.zeros(len(users), int)
    awake = np.ones((len(cell_gain), cell_gain.shape[2]), bool) if asleep is None else np.equal(asleep, 0)
    for gain_db, is_awake in zip(measured_db, awake, strict=True):
        filtered_db = filtered_db + (1 - rule.filter_memory) * (gain_db - filtered_db)
        is_above = filtered_db > filtered_db[users, cells[-1], None] + rule.margin_db
        periods_above = np.where(is_above & (waiting[:, None] == 0), periods_above + 1, 0)
        triggered_db = np.where((periods_above > rule.trigger_periods) & is_awake, filtered_db, -np.inf)
        moves = np.isfinite(triggered_db).any(axis=1) & is_awake[cells[-1]]
        cells.append(np.where(moves, triggered_db.argmax(axis=1), cells[-1]))
        waiting = np.where(moves, rule.interruption_periods, np.maximum(waiting - 1, 0))
    return np.array(cells)
