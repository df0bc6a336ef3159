"""Queues with deadlines. The paper has none.

A backlog is (M, D) bits, by time left: column d is lost if it has not been sent after d + 1 more periods.
"""

import dataclasses

import numpy as np

from nifgym._settings import Settings
from nifgym.model.network import Period


def pace_bps(backlog_bits: np.ndarray, settings: Settings) -> np.ndarray:
    """The least constant rate that meets every deadline in each user's queue, (M,)."""
    time_left_s = np.arange(1, backlog_bits.shape[-1] + 1) * settings.period_ms / 1e3
    return (backlog_bits.cumsum(axis=-1) / time_left_s).max(axis=-1)


def unsent_bits(backlog_bits: np.ndarray, rate_bps: np.ndarray, settings: Settings) -> np.ndarray:
    """What is left, (M, D), after a period at `rate_bps` that sends the most urgent bits first.

    Column 0 is then lost, and the others move up by one.
    """
    capacity_bits = rate_bps[..., None] * settings.period_ms / 1e3
    return np.clip(backlog_bits.cumsum(axis=-1) - capacity_bits, 0, backlog_bits)


def with_queues(period: Period, backlog_bits: np.ndarray, settings: Settings) -> Period:
    """`period`, with the backlog that it found and what it lost."""
    lost_bits = unsent_bits(backlog_bits, period.rate, settings)[:, 0]
    arriving_bits = settings.offered_rate_bps * settings.period_ms / 1e3
    return dataclasses.replace(period, backlog_bits=backlog_bits, loss=lost_bits / arriving_bits)
