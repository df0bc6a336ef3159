"""How well the users were served. The cost hides that: it credits part of a file, and may drop a user."""

import numpy as np

from nifgym._metrics import MET_FROM
from nifgym._settings import Settings
from nifgym.model.queues import CRUMB, finish_time

SERVICE_METRICS = ("satisfied", "starved", "tail_shortfall")
FILE_METRICS = ("late_files", "median_delay_s")
OF_ACTIVE_USERS = ("p5_rate_bps", "jain_index", "energy_efficiency")
OF_PRESENT_USERS = ("unmet", "shortfall")
UNDEFINED_WHEN_IDLE = (
    *SERVICE_METRICS,
    *FILE_METRICS,
    "loss",
    "delay_s",
    "p95_delay_s",
    "upt_bps",
    "p5_upt_bps",
)

_STARVED_BELOW = 0.05  # Of a user's rate, or of its bits.
_SATISFIED_FROM_PERCENT_OF_PERIODS, _SATISFIED_FROM_PERCENT_OF_FILES = 95, 99
_TAIL_PERCENT = 5  # Of the users, rounded up.


def rate_service(achieved: np.ndarray, required: np.ndarray) -> dict[str, np.ndarray]:
    """The metrics (E, T) of episodes without queues, from their rates (E, T, M). Idle users do not count."""
    active = required > 0
    active_periods, met_periods = active.sum(axis=1), (active & (achieved >= MET_FROM * required)).sum(axis=1)
    is_satisfied = 100 * met_periods >= _SATISFIED_FROM_PERCENT_OF_PERIODS * active_periods
    satisfied = 1 - _share(~is_satisfied, active_periods > 0)
    missed = np.maximum(1 - np.divide(achieved, required, out=np.ones(required.shape), where=active), 0)
    tail = _tail_mean(missed.sum(axis=1) / np.maximum(active_periods, 1), active_periods > 0)
    return {
        "satisfied": satisfied[:, None].repeat(achieved.shape[1], axis=1),
        "tail_shortfall": tail[:, None].repeat(achieved.shape[1], axis=1),
        "starved": _share(achieved < _STARVED_BELOW * required, active),
    }


def file_service(
    achieved: np.ndarray, backlog: np.ndarray, schedule: np.ndarray, settings: Settings
) -> dict[str, np.ndarray]:
    """Likewise with queues, from the `backlog` (E, T, M, D) that each period found. Each is the episode's."""
    episodes = [
        _episodes_files(*episode, settings) for episode in zip(achieved, backlog, schedule, strict=True)
    ]
    return {name: np.array([[each[name]] * achieved.shape[1] for each in episodes]) for name in episodes[0]}


def _episodes_files(
    capacity: np.ndarray, backlog: np.ndarray, schedule: np.ndarray, settings: Settings
) -> dict[str, float]:
    """Amounts are in bit/s/Hz x period. A period sends the most urgent bits first."""
    size, deadline = settings.file_size_mbit * 1e6 / settings.period_bits, settings.deadline_periods
    up_to_here = backlog.cumsum(axis=-1)
    unsent = np.clip(up_to_here - capacity[..., None], 0, backlog)
    waiting, left = (np.ceil(amount / size - CRUMB).astype(int) for amount in (backlog, unsent))
    finished = waiting - left
    on_time, late = finished.sum(axis=(0, 2)), left[..., 0].sum(axis=0)  # (M,) each
    sent, lost = (backlog - unsent).sum(axis=(0, 2)), unsent[..., 0].sum(axis=0)

    # One entry for each finished file: where it waited, and how many of its group came after it.
    place = tuple(index.repeat(finished[finished > 0]) for index in np.nonzero(finished))
    behind = left[place] + finished.cumsum().reshape(finished.shape)[place] - 1 - np.arange(finished.sum())
    share = (up_to_here[place] - behind * size) / capacity[place[:2]]
    delays = deadline - 1 - place[2] + finish_time(share, schedule[place[:2]], settings)
    delays = np.append(delays, np.full(late.sum(), deadline))

    is_satisfied = 100 * on_time >= _SATISFIED_FROM_PERCENT_OF_FILES * (on_time + late)
    return {
        "late_files": late.sum() / max(len(delays), 1),
        "median_delay_s": float(np.median(delays)) * settings.period_ms / 1e3 if len(delays) else 0.0,
        "satisfied": 1 - float(_share(~is_satisfied, on_time + late > 0)),
        "starved": float(_share(sent < _STARVED_BELOW * (sent + lost), on_time + late > 0)),
        "tail_shortfall": float(_tail_mean(lost / np.maximum(sent + lost, CRUMB * size), on_time + late > 0)),
    }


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
