"""Files that arrive at random, and queues that lose bits at their deadline. Twins: `model.queues`."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import inline_kernel, int64, kernel, lean_kernel
from nifgym._kernels import streams
from nifgym._kernels.arrays import Totals
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._settings.traffic import Queues, Throughputs
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State
from nifgym._support.moved import former_tuples
from nifgym.model.queues import PRICED_DELAY_MS

_PURPOSE, _LOAD_PURPOSE = int64(12), int64(13)
_BINS_PER_PERIOD = 32  # Of the files' delays.
_CRUMB = 4e-7  # `model.queues.CRUMB`, where the kernel cache sees it.


class _Arrivals(NamedTuple):
    """The arrays are (M,). A user without a queue has a deadline of 0."""

    file_size: np.ndarray  # bit/s/Hz x period; for frames, the largest
    files_per_period: np.ndarray  # 0 for frames, which have a runner of their own
    deadline: np.ndarray
    periods: int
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
        settings, own = self._settings, self._settings.user_traffic
        ends_hz = np.array([np.resize(each.get("file_rate_hz", 0), 2) for each in settings._classes], float)
        ends = ends_hz[own.traffic_class].T * (own.packet_bits / settings.bandwidth_hz)
        low, high = np.where(own.kind == "ftp", ends, own.offered_bps / settings.bandwidth_hz).copy()
        _draw_load_rows(rows, state.keys, low, high, state.loads.offered)


class FileQueues(Runner):
    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        counts = np.zeros((batch, settings._longest_deadline * _BINS_PER_PERIOD), np.int64)
        self._ledger = _Ledger(np.zeros(batch), np.zeros(batch), np.zeros(batch), counts)

    def read_settings(self, settings: Settings) -> None:
        own, period_s = settings.user_traffic, settings.period_ms / 1e3
        self._arrivals = _Arrivals(
            own.packet_bits / settings.period_bits,
            own.packet_rate_hz * period_s * (own.kind == "ftp"),
            own.deadline_periods.copy(),
            settings.periods,
            period_s,
            settings.bandwidth_hz,
        )
        self._offered = settings.offered_rate_bps / settings.bandwidth_hz

    def start(self, state: State, rows: np.ndarray) -> None:
        for values in self._ledger:
            values[rows] = 0
        self._admit(state, rows)

    def owed(self, state: State) -> tuple[np.ndarray, float]:
        return state.queues.due, self._offered

    def advance(self, state: State, rows: np.ndarray) -> None:
        carried, own = (state.periods.efficiency, _timing_slots(state, self._settings)), self._arrivals
        _send_rows(rows, *carried, own, state.queues, self._ledger, state.throughputs, state.totals)
        self._admit(state, rows)

    def _admit(self, state: State, rows: np.ndarray) -> None:
        _admit_rows(
            rows,
            state.keys,
            state.elapsed,
            self._arrivals,
            state.loads.offered,
            state.roaming.stays,
            state.queues,
            state.efficiency_required,
        )


class DelayCost(Runner):
    def read_settings(self, settings: Settings) -> None:
        own = settings.user_traffic
        self._file_size = own.packet_bits / settings.period_bits
        rate_hz = np.where(own.packet_rate_hz > 0, own.packet_rate_hz, np.inf)
        self._a_period = own.weight * 1e3 / (rate_hz * PRICED_DELAY_MS)  # Of one file.

    def charge(self, state: State, rows: np.ndarray) -> None:
        carried = state.periods.efficiency, _timing_slots(state, self._settings)
        _wait_rows(rows, *carried, state.queues.backlog, self._file_size, self._a_period, state.delays.amount)


def _timing_slots(state: State, settings: Settings) -> np.ndarray:
    """The schedules (B, M, N), or without slots where a period's bits flow evenly through it."""
    schedule = state.periods.schedule
    return schedule if settings._times_files_by_slot else np.zeros((*schedule.shape[:2], 0), schedule.dtype)


@kernel
def _draw_load_rows(
    rows: np.ndarray, keys: np.ndarray, low: np.ndarray, high: np.ndarray, offered: np.ndarray
) -> None:
    for row in rows:
        level = streams.uniform(streams.open_stream(keys[row], _LOAD_PURPOSE))
        for user in range(len(low)):
            offered[row, user] = low[user] + (high[user] - low[user]) * level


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
    traffic: _Arrivals,
    offered: np.ndarray,
    stays: np.ndarray,
    queues: Queues,
    pace: np.ndarray,
) -> None:
    """Put the new files at the end of each queue.

    None comes for a user that `stays` (B, M) less long than the deadline. If that is empty, all stay.
    `offered` (B, M) is empty unless the episodes' loads differ.
    """
    for row in rows:
        stream = streams.open_period_stream(keys[row], _PURPOSE, elapsed[row])
        for user, deadline in enumerate(traffic.deadline):
            mean, size, draw = (
                traffic.files_per_period[user],
                traffic.file_size[user],
                streams.uniform(stream),
            )
            if not deadline:
                continue
            mean = offered[row, user] / size if len(offered) and mean else mean
            files = _poisson(mean if comes_due(elapsed[row], deadline, traffic.periods) else 0.0, draw)
            files = 0 if len(stays) and stays[row, user] < deadline else files
            enqueue(files * size, row, user, deadline, queues, pace)


@inline_kernel
def comes_due(elapsed: int, deadline: int, periods: int) -> bool:
    """Whether what arrives now does so within the episode. Or it could be ignored for free."""
    return elapsed + deadline <= periods


@inline_kernel
def enqueue(amount: float, row: int, user: int, deadline: int, queues: Queues, pace: np.ndarray) -> None:
    """Make `amount` what arrives in this period, and work out the queue's `pace` (B, M)."""
    queues.backlog[row, user, deadline - 1] = amount
    queues.due[row, user] = queues.backlog[row, user, 0]
    waiting = most = 0.0
    for left in range(deadline):
        waiting += queues.backlog[row, user, left]
        most = max(most, waiting / (left + 1))
    pace[row, user] = most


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
    sizes: np.ndarray,
    a_period: np.ndarray,
    amount: np.ndarray,
) -> None:
    for row in rows:
        for user, size in enumerate(sizes):
            capacity, group_end, waited = efficiency[row, user], 0.0, 0.0
            for waiting in backlog[row, user]:
                if waiting == 0.0:
                    continue
                group_end += waiting
                files_left = math.ceil(min(max(group_end - capacity, 0.0), waiting) / size - _CRUMB)
                waited += files_left
                for behind in range(files_left, math.ceil(waiting / size - _CRUMB)):
                    waited += _finish_time((group_end - behind * size) / capacity, schedule[row, user])
            amount[row, user] = waited * a_period[user]


@lean_kernel
def _send_queue(
    row: int,
    user: int,
    capacity: float,
    served: np.ndarray,
    size: float,
    deadline: int,
    queues: Queues,
    ledger: _Ledger,
    upt: Throughputs,
) -> float:
    """Send the most urgent bits first. Return how much was sent."""
    sent = 0.0
    for left in range(deadline):
        waiting = queues.last_backlog[row, user, left] = queues.backlog[row, user, left]
        if waiting == 0.0:  # As most of a long queue is.
            queues.backlog[row, user, max(left - 1, 0)] = 0.0
            continue
        unsent = max(waiting - (capacity - sent), 0.0)
        unsent = unsent if unsent > _CRUMB * size else 0.0
        files, files_left = math.ceil(waiting / size - _CRUMB), math.ceil(unsent / size - _CRUMB)
        for behind in range(files_left, files):
            delay = deadline - 1 - left + _finish_time((sent + waiting - behind * size) / capacity, served)
            _record_delay(ledger, row, delay, int64(1))
            if len(upt.upt_bps):
                upt.inverse_delays[row] += 1.0 / delay
        sent += waiting - unsent
        if left:
            queues.backlog[row, user, left - 1] = unsent
        else:  # A late file counts with the deadline, or dropping files would shorten the delay.
            ledger.lost[row] += unsent
            _record_delay(ledger, row, float(deadline), files_left)
            if len(upt.upt_bps):
                upt.late_files[row] += files_left
    return sent


@lean_kernel
def _summarise(row: int, traffic: _Arrivals, ledger: _Ledger, queues: Queues, upt: Throughputs) -> None:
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
            in_one_period_bps = traffic.file_size[0] * traffic.bandwidth_hz
            upt.upt_bps[row] = in_one_period_bps * upt.inverse_delays[row] / files
            is_in_time = 20 * upt.late_files[row] <= files
            upt.p5_upt_bps[row] = in_one_period_bps * _BINS_PER_PERIOD / (index + 1) if is_in_time else 0.0


@kernel
def _send_rows(
    rows: np.ndarray,
    efficiency: np.ndarray,
    schedule: np.ndarray,
    traffic: _Arrivals,
    queues: Queues,
    ledger: _Ledger,
    upt: Throughputs,
    totals: Totals,
) -> None:
    """Empty the queues at the rates of the period just played. Only real bits count towards efficiency."""
    for row in rows:
        sent = unqueued = 0.0
        for user, deadline in enumerate(traffic.deadline):
            capacity, served, size = efficiency[row, user], schedule[row, user], traffic.file_size[user]
            sent += _send_queue(row, user, capacity, served, size, deadline, queues, ledger, upt)
            unqueued += 0.0 if deadline else capacity
        ledger.sent[row] += sent
        queues.throughput_bps[row] = (sent + unqueued) * traffic.bandwidth_hz
        if totals.power_w[row] > 0.0:
            totals.energy_efficiency[row] = queues.throughput_bps[row] / totals.power_w[row]
        _summarise(row, traffic, ledger, queues, upt)


__getattr__ = former_tuples("_Traffic")
