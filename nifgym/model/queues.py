"""Queues with deadlines. The paper has none.

A backlog is (M, D) bits, by time left: column d is lost if it has not been sent after d + 1 more periods.
"""

import dataclasses
import math

import numpy as np

from nifgym._settings import Settings
from nifgym._support.errors import InputError
from nifgym.model.network import Period

CRUMB = 1e-9  # Of a file: what rounding may leave of one that was sent.
PRICED_DELAY_MS = 100.0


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


def finish_time(share: np.ndarray, served: np.ndarray, settings: Settings) -> np.ndarray:
    """When a user has got `share` (...) of its bits of a period, as a share of that period.

    With a `power_model`, they flow evenly through the slots that `served` it, (..., N). Otherwise they flow
    evenly through the whole period.
    """
    if not settings._times_files_by_slot:
        return share
    slots_needed, slots_so_far = share * served.sum(axis=-1), served.cumsum(axis=-1)
    last = (
        (slots_so_far < slots_needed[..., None] - CRUMB)
        .sum(axis=-1, keepdims=True)
        .clip(0, settings.slots - 1)
    )
    unused = np.take_along_axis(slots_so_far, last, -1)[..., 0] - slots_needed
    return (last[..., 0] + 1 - unused) / settings.slots


def delay_amount(period: Period, settings: Settings) -> np.ndarray:
    """What `delay_weight` is the price of, (M,). Its mean over time is the files' mean delay over 100 ms.

    By Little's law, that is the time that a user's files waited in `period`, over the files of a mean period.
    """
    if period.backlog_bits is None:
        raise InputError("delay_amount needs a period with queues.")
    file_bits, waited = settings.file_size_mbit * 1e6, np.zeros(settings.users)
    for user, backlog in enumerate(period.backlog_bits):
        capacity = period.rate[user] * settings.period_ms / 1e3
        for group_end, bits in zip(backlog.cumsum(), backlog, strict=True):
            for behind in range(math.ceil(bits / file_bits - CRUMB)):
                file_end = group_end - behind * file_bits
                is_sent = capacity > 0 and file_end <= capacity + CRUMB * file_bits
                waited[user] += (
                    finish_time(file_end / capacity, period.schedule[user], settings) if is_sent else 1
                )
    files_a_period = settings.offered_rate_bps / file_bits * settings.period_ms / 1e3
    return waited * settings.period_ms / PRICED_DELAY_MS / files_a_period


def with_queues(period: Period, backlog_bits: np.ndarray, settings: Settings) -> Period:
    """`period`, with the backlog that it found and what it lost."""
    lost_bits = unsent_bits(backlog_bits, period.rate, settings)[:, 0]
    arriving_bits = settings.offered_rate_bps * settings.period_ms / 1e3
    return dataclasses.replace(period, backlog_bits=backlog_bits, loss=lost_bits / arriving_bits)
