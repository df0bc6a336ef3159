"""The frames of XR, which join the queues."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import int64, kernel
from nifgym._kernels import streams
from nifgym._settings import Settings
from nifgym._settings.class_parts import FrameClocks
from nifgym._settings.traffic import Queues
from nifgym._settings.traffic_classes import (
    FRAME_SIZE_CUT,
    FRAME_SIZE_DEVIATION,
    JITTER_CUT_MS,
    JITTER_DEVIATION_MS,
)
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.parts.queues import comes_due, enqueue
from nifgym._simulation.state import State

_PURPOSE = int64(14)


class _Videos(NamedTuple):
    """The arrays have an entry for each of `users`."""

    users: np.ndarray
    mean_size: np.ndarray  # bit/s/Hz x period
    gap: np.ndarray  # periods
    deadline: np.ndarray
    period_ms: float
    periods: int


class FrameArrivals(Runner):
    def read_settings(self, settings: Settings) -> None:
        own = settings.user_traffic
        users = np.flatnonzero(own.kind == "xr")
        rate_hz = own.packet_rate_hz[users]
        sizes, gaps = (
            own.offered_bps[users] / rate_hz / settings.period_bits,
            1e3 / rate_hz / settings.period_ms,
        )
        self._videos = _Videos(
            users, sizes, gaps, own.deadline_periods[users], settings.period_ms, settings.periods
        )

    def advance(self, state: State, rows: np.ndarray) -> None:
        queues, pace = state.queues, state.efficiency_required
        _admit_rows(rows, state.keys, state.elapsed, self._videos, state.frames, queues, pace)


@kernel
def _cut_gaussian(stream: np.ndarray, deviation: float, cut: float) -> float:
    """With a mean of 0. A draw beyond `cut` is drawn again."""
    while True:
        drawn = deviation * streams.normal_pair(stream)[0]
        if abs(drawn) <= cut:
            return drawn


@kernel
def _admit_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    elapsed: np.ndarray,
    videos: _Videos,
    clocks: FrameClocks,
    queues: Queues,
    pace: np.ndarray,
) -> None:
    """A frame comes at the start of the period that holds its time, and at most one in each."""
    for row in rows:
        stream, now = streams.open_period_stream(keys[row], _PURPOSE, elapsed[row]), elapsed[row]
        for at, user in enumerate(videos.users):
            if now == 0:
                clocks.phase[row, user] = videos.gap[at] * streams.uniform(stream)
                _wind(clocks, row, user, videos.gap[at], videos.period_ms, stream)
            deadline = videos.deadline[at]
            if math.floor(clocks.next_at[row, user]) <= now and comes_due(now, deadline, videos.periods):
                size = 1.0 + _cut_gaussian(stream, FRAME_SIZE_DEVIATION, FRAME_SIZE_CUT)
                enqueue(size * videos.mean_size[at], row, user, deadline, queues, pace)
                clocks.sent[row, user] += 1
                _wind(clocks, row, user, videos.gap[at], videos.period_ms, stream)


@kernel
def _wind(clocks: FrameClocks, row: int, user: int, gap: float, period_ms: float, stream: np.ndarray) -> None:
    """Set the next frame's time. It counts from the phase, so that the jitter does not add up."""
    jitter = _cut_gaussian(stream, JITTER_DEVIATION_MS, JITTER_CUT_MS) / period_ms
    clocks.next_at[row, user] = clocks.phase[row, user] + gap * clocks.sent[row, user] + jitter
