"""Handover by 3GPP's event A3, with LTE's filter: a neighbour beats the serving cell by a margin."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._settings import Settings
from nifgym._settings.steering import A3
from nifgym._support.errors import InputError
from nifgym.model.steering import best_neighbours, commands_of, named_cells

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
    cell_gain: np.ndarray,
    first_cell: np.ndarray,
    settings: Settings,
    asleep: np.ndarray | None = None,
    handover: np.ndarray | None = None,
) -> np.ndarray:
    """Each user's cell in the periods 0 to T, (T + 1, M), given `network.cell_gain` (T, M, K) in each.

    After each period, a user's filtered gains in dB become F = a F + (1 - a) gain, with a = 2^(-period / 200
    ms). A cell that has stayed more than `handover_margin_db` above the serving one for `time_to_trigger_ms`
    takes the user over; of several, the strongest. The user is then interrupted for 40 ms, rounded up to
    whole periods, in which no time counts towards the next trigger. A user that comes and goes starts
    anew with each visit. A cell that was `asleep` (T, K) in the period neither gives a user up nor takes one.

    With `steering`, `handover` (T, M) is that block of each action. It names neighbours by the filtered gains
    of `feedback_delay` periods before. A commanded user is interrupted from that period on, and is in its new
    cell from the next. It may leave a sleeping cell, but not while it is interrupted. The rule above then
    leaves it alone for a second, as it does a held user for that period.
    """
    if handover is not None and not settings.steering:
        raise InputError("serving_cells takes commands only with steering=True.")
    rule, users = HandoverRule.of(settings), np.arange(len(first_cell))
    measured_db = 10 * np.log10(np.maximum(cell_gain, rule.least_gain))
    awake = np.ones((len(cell_gain), cell_gain.shape[2]), bool) if asleep is None else np.equal(asleep, 0)
    commands = np.full(cell_gain.shape[:2], A3) if handover is None else commands_of(handover)
    cells, filtered_db, was_awake = [np.array(first_cell)], [measured_db[0]], np.ones_like(awake[0])
    periods_above, (waiting, paused) = np.zeros(measured_db[0].shape, int), np.zeros((2, len(users)), int)
    for gain_db, is_awake, command in zip(measured_db, awake, commands, strict=True):
        reported_db = filtered_db[max(len(filtered_db) - 1 - settings.feedback_delay, 0)]
        named = named_cells(command, cells[-1], best_neighbours(reported_db, cells[-1], was_awake))
        leaves = (named != cells[-1]) & is_awake[named] & (waiting == 0)
        cell = np.where(leaves, named, cells[-1])
        waiting = np.where(leaves, rule.interruption_periods, waiting)
        paused, was_awake = np.where(leaves, rule.ping_pong_periods, np.maximum(paused - 1, 0)), is_awake

        filtered_db.append(filtered_db[-1] + (1 - rule.filter_memory) * (gain_db - filtered_db[-1]))
        is_above = filtered_db[-1] > filtered_db[-1][users, cell, None] + rule.margin_db
        periods_above = np.where(is_above & (waiting[:, None] == 0), periods_above + 1, 0)
        triggered_db = np.where((periods_above > rule.trigger_periods) & is_awake, filtered_db[-1], -np.inf)
        moves = np.isfinite(triggered_db).any(axis=1) & is_awake[cell] & (command == A3) & (paused == 0)
        cells.append(np.where(moves, triggered_db.argmax(axis=1), cell))
        waiting = np.where(moves, rule.interruption_periods, np.maximum(waiting - 1, 0))
    return np.array(cells)
