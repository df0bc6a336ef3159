"""Queues with deadlines. The paper has none.

A backlog is (M, D) bits, by time left: column d is lost if it has not been sent after d + 1 more periods.
"""

import dataclasses
import math

import numpy as np

from nifgym._settings import Settings
from nifgym._support.errors import InputError
from nifgym.model.network import Period

CRUMB = 4e-7  # Of a file: what the rounding of a float32 action may leave of one that was sent.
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
    own, waited = settings.user_traffic, np.zeros(settings.users)
    for user in np.flatnonzero(own.packet_bits):
        backlog, file_bits = period.backlog_bits[user], own.packet_bits[user]
        capacity = period.rate[user] * settings.period_ms / 1e3
        for group_end, bits in zip(backlog.cumsum(), backlog, strict=True):
            for behind in range(math.ceil(bits / file_bits - CRUMB)):
                file_end = group_end - behind * file_bits
                is_sent = capacity > 0 and file_end <= capacity + CRUMB * file_bits
                waited[user] += (
                    finish_time(file_end / capacity, period.schedule[user], settings) if is_sent else 1
                )
    files_a_period = np.where(own.packet_bits > 0, own.packet_rate_hz, 1) * settings.period_ms / 1e3
    return waited * settings.period_ms / PRICED_DELAY_MS / files_a_period


def with_losses(period: Period, backlog_bits: np.ndarray | None, settings: Settings) -> Period:
    """`period`, with the backlog that it found and its `loss`. Without queues or classes it has neither."""
    if backlog_bits is None and not settings.traffic:
        return period
    own, period_s = settings.user_traffic, settings.period_ms / 1e3
    loss = missed_share(period.rate, period.rate_required) * (own.kind != "full-buffer")
    if backlog_bits is not None:
        lost_bits = unsent_bits(backlog_bits, period.rate, settings)[:, 0]
        files, frames = own.kind == "ftp", own.kind == "xr"
        loss[files] = lost_bits[files] / (own.offered_bps[files] * period_s)
        loss[frames] = (lost_bits > CRUMB * own.packet_bits)[frames] / (own.packet_rate_hz[frames] * period_s)
    return dataclasses.replace(period, backlog_bits=backlog_bits, loss=loss)


def missed_share(rate_bps: np.ndarray, required_bps: np.ndarray) -> np.ndarray:
    """Of a required rate. It is 0 where none is required."""
    met = np.divide(rate_bps, required_bps, out=np.ones(required_bps.shape), where=required_bps != 0)
    return np.maximum(1 - met, 0)
