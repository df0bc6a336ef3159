"""Files that arrive at random, wait, and are lost at their deadline. Twins: `model.queues`."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import int64, kernel, lean_kernel
from nifgym._kernels import streams
from nifgym._kernels.arrays import Totals
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._settings.traffic import Queues, Throughputs
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State
from nifgym.model.queues import PRICED_DELAY_MS

_PURPOSE, _LOAD_PURPOSE = int64(12), int64(13)
_BINS_PER_PERIOD = 32  # Of the files' delays.
_CRUMB = 1e-9  # Of a file: what rounding may leave of one that was sent.


class _Traffic(NamedTuple):
    file_size: float  # bit/s/Hz x period
    files_per_period: float
    last_arrival: int  # Later files would come due after the episode, and could be ignored for free.
    period_s: float
    bandwidth_hz: float


class _Ledger(NamedTuple):
    """Each network's episode so far."""

    sent: np.ndarray  # (B,)
    lost: np.ndarray  # (B,)
    total_delay: np.ndarray  # (B,), in periods
    delay_counts: np.ndarray  # (B, bins)


class DrawnLoad(Runner):
    def start(self, state: State, rows: np.ndarray) -> None:
        settings = self._settings
        low, high = np.multiply(settings.file_rate_hz, settings.file_size_mbit * 1e6 / settings.bandwidth_hz)
        _draw_load_rows(rows, state.keys, low, high, state.loads.offered)


class FileQueues(Runner):
    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        period_s = settings.period_ms / 1e3
        self._traffic = _Traffic(
            settings.file_size_mbit * 1e6 / settings.period_bits,
            float(np.mean(settings.file_rate_hz)) * period_s,
            settings.periods - settings.deadline_periods,
            period_s,
            settings.bandwidth_hz,
        )
        counts = np.zeros((batch, settings.deadline_periods * _BINS_PER_PERIOD), np.int64)
        self._ledger = _Ledger(np.zeros(batch), np.zeros(batch), np.zeros(batch), counts)

    def start(self, state: State, rows: np.ndarray) -> None:
        for values in self._ledger:
            values[rows] = 0
        self._admit(state, rows)

    def owed(self, state: State) -> tuple[np.ndarray, float]:
        return state.queues.due, self._settings.offered_rate_bps / self._traffic.bandwidth_hz

    def advance(self, state: State, rows: np.ndarray) -> None:
        carried = state.periods.efficiency, _timing_slots(state)
        _send_rows(rows, *carried, self._traffic, state.queues, self._ledger, state.throughputs, state.totals)
        self._admit(state, rows)

    def _admit(self, state: State, rows: np.ndarray) -> None:
        _admit_rows(
            rows,
            state.keys,
            state.elapsed,
            self._traffic,
            state.loads.offered,
            state.roaming.stays,
            state.queues,
            state.efficiency_required,
        )


class DelayCost(Runner):
    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        self._file_size = settings.file_size_mbit * 1e6 / settings.period_bits
        self._a_period = 1e3 / (float(np.mean(settings.file_rate_hz)) * PRICED_DELAY_MS)  # Of one file.

    def charge(self, state: State, rows: np.ndarray) -> None:
        carried = state.periods.efficiency, _timing_slots(state)
        _wait_rows(rows, *carried, state.queues.backlog, self._file_size, self._a_period, state.delays.amount)


def _timing_slots(state: State) -> np.ndarray:
    """The schedules (B, M, N), or without slots where a period's bits flow evenly through it."""
    schedule = state.periods.schedule
    return schedule if len(state.throughputs.upt_bps) else np.zeros((*schedule.shape[:2], 0), schedule.dtype)


@kernel
def _draw_load_rows(rows: np.ndarray, keys: np.ndarray, low: float, high: float, offered: np.ndarray) -> None:
    for row in rows:
        offered[row].fill(low + (high - low) * streams.uniform(streams.open_stream(keys[row], _LOAD_PURPOSE)))


@lean_kernel
def _poisson(mean: float, uniform: float) -> int:
    count, chance = 0, math.exp(-mean)
    while uniform > chance > 0.0:
        uniform, count = uniform - chance, count + 1
        chance *= mean / count
    return count


@kernel
def _admit_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    elapsed: np.ndarray,
    traffic: _Traffic,
    offered: np.ndarray,
    stays: np.ndarray,
    queues: Queues,
    pace: np.ndarray,
) -> None:
    """Put the new files at the end of each queue, and work out its `pace` (B, M).

    None comes for a user that `stays` (B, M) less long than the deadline. If that is empty, all stay.
    `offered` (B, M) is empty unless the episodes' loads differ.
    """
    _, users, deadline = queues.backlog.shape
    for row in rows:
        stream = streams.open_period_stream(keys[row], _PURPOSE, elapsed[row])
        for user in range(users):
            mean = offered[row, user] / traffic.file_size if len(offered) else traffic.files_per_period
            files = _poisson(mean if elapsed[row] <= traffic.last_arrival else 0.0, streams.uniform(stream))
            files = 0 if len(stays) and stays[row, user] < deadline else files
            queues.backlog[row, user, deadline - 1] = files * traffic.file_size
            queues.due[row, user] = queues.backlog[row, user, 0]
            waiting = pace[row, user] = 0.0
            for left in range(deadline):
                waiting += queues.backlog[row, user, left]
                pace[row, user] = max(pace[row, user], waiting / (left + 1))


@lean_kernel
def _record_delay(ledger: _Ledger, row: int, periods: float, files: int) -> None:
    last = ledger.delay_counts.shape[1] - 1
    ledger.delay_counts[row, min(max(math.ceil(periods * _BINS_PER_PERIOD - 1e-9) - 1, 0), last)] += files
    ledger.total_delay[row] += periods * files


@lean_kernel
def _finish_time(share: float, served: np.ndarray) -> float:
    held = 0
    for is_served in served:
        held += is_served
    slots_needed = share * held
    for slot in range(len(served)):
        slots_needed -= served[slot]
        if served[slot] and slots_needed <= _CRUMB:
            return (slot + 1 + slots_needed) / len(served)
    return share


@kernel
def _wait_rows(
    rows: np.ndarray,
    efficiency: np.ndarray,
    schedule: np.ndarray,
    backlog: np.ndarray,
    size: float,
    a_period: float,
    amount: np.ndarray,
) -> None:
    for row in rows:
        for user in range(efficiency.shape[1]):
            capacity, group_end, waited = efficiency[row, user], 0.0, 0.0
            for waiting in backlog[row, user]:
                if waiting == 0.0:
                    continue
                group_end += waiting
                files_left = math.ceil(min(max(group_end - capacity, 0.0), waiting) / size - _CRUMB)
                waited += files_left
                for behind in range(files_left, math.ceil(waiting / size - _CRUMB)):
                    waited += _finish_time((group_end - behind * size) / capacity, schedule[row, user])
            amount[row, user] = waited * a_period


@lean_kernel
def _send_queue(
    row: int,
    user: int,
    capacity: float,
    served: np.ndarray,
    size: float,
    queues: Queues,
    ledger: _Ledger,
    upt: Throughputs,
) -> float:
    """Send the most urgent bits first. Return how much was sent."""
    deadline, sent = queues.backlog.shape[2], 0.0
    for left in range(deadline):
        waiting = queues.last_backlog[row, user, left] = queues.backlog[row, user, left]
        unsent = max(waiting - (capacity - sent), 0.0)
        unsent = unsent if unsent > _CRUMB * size else 0.0
        files, files_left = math.ceil(waiting / size - _CRUMB), math.ceil(unsent / size - _CRUMB)
        for behind in range(files_left, files):
            delay = deadline - 1 - left + _finish_time((sent + waiting - behind * size) / capacity, served)
            _record_delay(ledger, row, delay, int64(1))
            if len(served):
                upt.inverse_delays[row] += 1.0 / delay
        sent += waiting - unsent
        if left:
            queues.backlog[row, user, left - 1] = unsent
        else:  # A late file counts with the deadline, or dropping files would shorten the delay.
            ledger.lost[row] += unsent
            _record_delay(ledger, row, float(deadline), files_left)
            if len(served):
                upt.late_files[row] += files_left
    return sent


@lean_kernel
def _summarise(row: int, traffic: _Traffic, ledger: _Ledger, queues: Queues, upt: Throughputs) -> None:
    files, period_s = 0, traffic.period_s
    for count in ledger.delay_counts[row]:
        files += count
    if files:
        index, later = ledger.delay_counts.shape[1] - 1, 0
        while 20 * (later + ledger.delay_counts[row, index]) <= files:
            index, later = index - 1, later + ledger.delay_counts[row, index]
        queues.p95_delay_s[row] = (index + 1) / _BINS_PER_PERIOD * period_s
        queues.delay_s[row] = ledger.total_delay[row] / files * period_s
        queues.loss[row] = ledger.lost[row] / (ledger.lost[row] + ledger.sent[row])
        if len(upt.upt_bps):
            in_one_period_bps = traffic.file_size * traffic.bandwidth_hz
            upt.upt_bps[row] = in_one_period_bps * upt.inverse_delays[row] / files
            is_in_time = 20 * upt.late_files[row] <= files
            upt.p5_upt_bps[row] = in_one_period_bps * _BINS_PER_PERIOD / (index + 1) if is_in_time else 0.0


@kernel
def _send_rows(
    rows: np.ndarray,
    efficiency: np.ndarray,
    schedule: np.ndarray,
    traffic: _Traffic,
    queues: Queues,
    ledger: _Ledger,
    upt: Throughputs,
    totals: Totals,
) -> None:
    """Empty the queues at the rates of the period just played. Only real bits count towards efficiency."""
    for row in rows:
        sent = 0.0
        for user in range(efficiency.shape[1]):
            capacity, served = efficiency[row, user], schedule[row, user]
            sent += _send_queue(row, user, capacity, served, traffic.file_size, queues, ledger, upt)
        ledger.sent[row] += sent
        queues.throughput_bps[row] = sent * traffic.bandwidth_hz
        if totals.power_w[row] > 0.0:
            totals.energy_efficiency[row] = queues.throughput_bps[row] / totals.power_w[row]
        _summarise(row, traffic, ledger, queues, upt)
