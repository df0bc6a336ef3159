"""How well the users were served. The cost hides that: it credits part of a file, and may drop a user."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nifgym._metrics import MET_FROM
from nifgym._settings import Settings
from nifgym.model.queues import CRUMB, finish_time, missed_share

SERVICE_METRICS = ("satisfied", "starved", "tail_shortfall")
FILE_METRICS = ("late_files", "median_delay_s")
OF_ACTIVE_USERS = ("p5_rate_bps", "jain_index", "energy_efficiency")
OF_PRESENT_USERS = ("unmet", "shortfall")
OF_FILES = (*FILE_METRICS, "loss", "delay_s", "p95_delay_s")
UNDEFINED_WHEN_IDLE = (*SERVICE_METRICS, *OF_FILES, "upt_bps", "p5_upt_bps")

_STARVED_BELOW = 0.05  # Of a user's rate, or of its bits.
_SATISFIED_FROM_PERCENT_OF_PERIODS, _SATISFIED_FROM_PERCENT_OF_FILES = 95, 99
_TAIL_PERCENT = 5  # Of the users, rounded up.


class UserService(NamedTuple):
    """How each of some users fared in one episode."""

    counted: np.ndarray  # False for one that asked for nothing
    is_satisfied: np.ndarray
    is_starved: np.ndarray
    shortfall: np.ndarray

    def metrics(self) -> dict[str, Any]:
        return {
            "satisfied": 1 - _share(~self.is_satisfied, self.counted),
            "starved": _share(self.is_starved, self.counted),
            "tail_shortfall": _tail_mean(self.shortfall, self.counted),
        }


class Deliveries(NamedTuple):
    """Each file or frame of one episode."""

    delay_s: np.ndarray  # A late one counts with its deadline.
    is_late: np.ndarray

    def metrics(self) -> dict[str, Any]:
        return {
            "late_files": self.is_late.sum() / max(len(self.is_late), 1),
            "median_delay_s": np.median(self.delay_s) if len(self.delay_s) else 0.0,
        }


def rate_service(achieved: np.ndarray, required: np.ndarray) -> dict[str, np.ndarray]:
    """The metrics (E, T) of episodes without queues, from their rates (E, T, M). Idle users do not count."""
    metrics = for_all_periods(served_rates(achieved, required).metrics(), achieved.shape[1])
    return metrics | {"starved": _share(achieved < _STARVED_BELOW * required, required > 0)}


def for_all_periods(metrics: Mapping[str, Any], periods: int) -> dict[str, np.ndarray]:
    """Figures of whole episodes, (E,) each, as (E, T)."""
    return {
        name: np.array(values, float)[:, None].repeat(periods, axis=1) for name, values in metrics.items()
    }


def served_rates(achieved: np.ndarray, required: np.ndarray) -> UserService:
    """From (..., T, M)."""
    active = required > 0
    active_periods, met_periods = (
        active.sum(axis=-2),
        (active & (achieved >= MET_FROM * required)).sum(axis=-2),
    )
    missed = missed_share(achieved, required).sum(axis=-2) / np.maximum(active_periods, 1)
    is_satisfied = 100 * met_periods >= _SATISFIED_FROM_PERCENT_OF_PERIODS * active_periods
    return UserService(active_periods > 0, is_satisfied, missed > 1 - _STARVED_BELOW, missed)


def served_queues(
    capacity: np.ndarray, backlog: np.ndarray, schedule: np.ndarray, users: np.ndarray, settings: Settings
) -> tuple[UserService, Deliveries]:
    """For the `users` of one class, from the `backlog` (T, M, D) that each period of an episode found.

    Amounts are in bit/s/Hz x period. A period sends the most urgent bits first.
    """
    own, first = settings.user_traffic, users[0]
    size, deadline = own.packet_bits[first] / settings.period_bits, own.deadline_periods[first]
    period, place = np.nonzero(backlog[:, users, :deadline].any(axis=-1))  # Most queues are empty.
    backlog, capacity = backlog[period, users[place], :deadline], capacity[period, users[place]]

    def by_user(values: np.ndarray) -> np.ndarray:
        return np.bincount(place, values, len(users))

    up_to_here = backlog.cumsum(axis=-1)
    unsent = np.clip(up_to_here - capacity[:, None], 0, backlog)
    waiting, left = (np.ceil(amount / size - CRUMB).astype(int) for amount in (backlog, unsent))
    finished = waiting - left
    on_time, late = by_user(finished.sum(axis=1)), by_user(left[:, 0])
    sent, lost = by_user((backlog - unsent).sum(axis=1)), by_user(unsent[:, 0])

    # One entry for each finished file: where it waited, and how many of its group came after it.
    queue, column = at = tuple(index.repeat(finished[finished > 0]) for index in np.nonzero(finished))
    behind = left[at] + finished.cumsum().reshape(finished.shape)[at] - 1 - np.arange(finished.sum())
    share = (up_to_here[at] - behind * size) / capacity[queue]
    delays = (
        deadline - 1 - column + finish_time(share, schedule[period[queue], users[place[queue]]], settings)
    )
    delay_s = np.append(delays, np.full(int(late.sum()), deadline)) * settings.period_ms / 1e3

    count = on_time + late
    if own.kind[first] == "xr":  # TR 38.838 asks for more than that share. A late frame is wholly lost.
        is_satisfied, sent, lost = 100 * on_time > _SATISFIED_FROM_PERCENT_OF_FILES * count, on_time, late
    else:
        is_satisfied = 100 * on_time >= _SATISFIED_FROM_PERCENT_OF_FILES * count
    shortfall = lost / np.maximum(sent + lost, CRUMB * size)
    service = UserService(count > 0, is_satisfied, sent < _STARVED_BELOW * (sent + lost), shortfall)
    return service, Deliveries(delay_s, np.arange(len(delay_s)) >= len(delays))


def _tail_mean(shortfall: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Of the worst of the counted users, over the last axis. It is 0 if nobody counts."""
    worst_first = -np.sort(-shortfall * counted, axis=-1)
    size = np.ceil(counted.sum(axis=-1) * _TAIL_PERCENT / 100)
    return (worst_first * (np.arange(shortfall.shape[-1]) < size[..., None])).sum(axis=-1) / np.maximum(
        size, 1
    )


def _share(marked: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Over the last axis. It is 0 if nobody counts."""
    return (marked & counted).sum(axis=-1) / np.maximum(counted.sum(axis=-1), 1)
