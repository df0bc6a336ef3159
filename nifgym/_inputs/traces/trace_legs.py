"""Which positions of a trace a user really travels between, and what to tell about them."""

import numpy as np

from nifgym._inputs.formats.samples import Samples
from nifgym._inputs.input_log import InputLog
from nifgym._inputs.traces.tracks import Ways

_SLOWEST_KMH, _FASTEST_KMH = 0.3, 500.0


def ways_of(samples: Samples, xy: np.ndarray, log: InputLog) -> Ways:
    """A user is absent through a long pause, and through a jump such as SUMO's teleports."""
    is_same_user = np.append(np.diff(samples.user) == 0, False)
    interval_s = np.where(is_same_user, np.append(np.diff(samples.time_s), 0), np.inf)
    is_pause = is_same_user & (interval_s > samples.gap_intervals * _own_median(samples.user, interval_s))
    ways = Ways(samples.user, samples.time_s, xy[:, 0], xy[:, 1], is_same_user & ~is_pause)
    speed_kmh = 3.6 * ways.legs_m() / interval_s
    usual_kmh = np.median(speed_kmh[speed_kmh > 0]) if speed_kmh.any() else 0.0
    is_jump = (speed_kmh > max(_FASTEST_KMH, 5 * usual_kmh)) & np.isfinite(samples.gap_intervals)
    ways = ways._replace(go_on=ways.go_on & ~is_jump)

    (width_m, height_m), first_s, last_s = np.ptp(xy, axis=0), samples.time_s.min(), samples.time_s.max()
    log.note(
        f"{samples.where}: {len(xy):,} positions of {len(samples.names):,} users, from {samples.form}. "
        f"They span {width_m:,.0f} by {height_m:,.0f} m and the times {first_s:.12g} to {last_s:.12g} s. "
        f"While they move, their median speed is {usual_kmh:.1f} km/h."
    )
    if usual_kmh and not _SLOWEST_KMH <= usual_kmh <= _FASTEST_KMH:
        log.warn(f"{samples.where}: {usual_kmh:.2g} km/h is an odd speed. Are the units metres and seconds?")
    if is_pause.any():
        share = interval_s[is_pause].sum() / interval_s[is_same_user].sum()
        (log.warn if share > 0.1 and not samples.from_sumo else log.note)(
            f"{is_pause.sum():,} pauses of over {samples.gap_intervals:g} times a user's median interval "
            f"count as absences. They are {share:.0%} of the users' time."
        )
    if is_jump.any():
        log.note(f"{is_jump.sum():,} jumps at over {_FASTEST_KMH:g} km/h count as absences.")
    if glimpsed := len(samples.names) - len(np.unique(samples.user[ways.go_on])):
        log.note(f"{glimpsed:,} users have no two positions in a row, and so are never there.")
    return ways


def _own_median(user: np.ndarray, interval_s: np.ndarray) -> np.ndarray:
    """For each position, the lower median of its user's intervals. Each user's last is infinite."""
    first, count = np.searchsorted(user, user), np.bincount(user)[user]
    return interval_s[np.lexsort([interval_s, user])][first + np.maximum(count - 2, 0) // 2]
