"""Which positions of a trace a user really travels between, and what to tell about them."""

import numpy as np

from nifgym._inputs.formats.samples import Samples
from nifgym._inputs.input_log import InputLog
from nifgym._inputs.traces.held_fixes import without_held_fixes
from nifgym._inputs.traces.tracks import Ways
from nifgym._support.errors import InputError

_SLOWEST_KMH, _ONLY_TRAINS_KMH, _FASTEST_KMH = 0.3, 200.0, 500.0
# A pause is longer than so many of a user's usual intervals. SUMO lists everyone in each step.
_PAUSE_INTERVALS = {"log": 3.0, "sumo": 1.5, "ns-2": np.inf}
_RECEIVERS_GAP_S = 30.0


def ways_of(samples: Samples, xy: np.ndarray, least_pause_s: float | None, log: InputLog) -> Ways:
    """A user is absent through a long pause, and through a jump such as SUMO's teleports."""
    if samples.source == "ns-2" and least_pause_s is not None:
        raise InputError(
            "trace_pause_s would have no effect, because ns-2's nodes never pause. Leave it out."
        )
    if samples.source == "log":
        samples, xy = _moving_steadily(samples, xy, log)
    intervals = _PAUSE_INTERVALS[samples.source]
    floor_s = _usual_floor_s(samples) if least_pause_s is None else least_pause_s

    is_same_user = np.append(np.diff(samples.user) == 0, False)
    interval_s = np.where(is_same_user, np.append(np.diff(samples.time_s), 0), np.inf)
    is_pause = is_same_user & (
        interval_s > np.maximum(intervals * _own_median(samples.user, interval_s), floor_s)
    )
    ways = Ways(samples.user, samples.time_s, xy[:, 0], xy[:, 1], is_same_user & ~is_pause)
    speed_kmh = 3.6 * ways.legs_m() / interval_s
    usual_kmh = np.median(speed_kmh[speed_kmh > 0]) if speed_kmh.any() else 0.0
    is_jump = (speed_kmh > max(_FASTEST_KMH, 5 * usual_kmh)) & (samples.source != "ns-2")
    ways = ways._replace(go_on=ways.go_on & ~is_jump)

    (width_m, height_m), first_s, last_s = np.ptp(xy, axis=0), samples.time_s.min(), samples.time_s.max()
    log.note(
        f"{samples.where}: {len(xy):,} positions of {len(samples.names):,} users, from {samples.form}. "
        f"They span {width_m:,.0f} by {height_m:,.0f} m and the times {first_s:.12g} to {last_s:.12g} s. "
        f"While they move, their median speed is {usual_kmh:.1f} km/h."
    )
    _warn_of_odd_speeds(samples, speed_kmh[speed_kmh > 0], log)
    if is_pause.any():
        share = interval_s[is_pause].sum() / interval_s[is_same_user].sum()
        (log.warn if share > 0.1 and samples.source == "log" else log.note)(
            f"{is_pause.sum():,} pauses of over {intervals:g} times a user's median interval, and over "
            f"{floor_s:g} s, count as absences. They are {share:.0%} of the users' time. To keep the users "
            "there, raise trace_pause_s."
        )
    if is_jump.any():
        log.note(f"{is_jump.sum():,} jumps at over {_FASTEST_KMH:g} km/h count as absences.")
    if glimpsed := len(samples.names) - len(np.unique(samples.user[ways.go_on])):
        log.note(f"{glimpsed:,} users have no two positions in a row, and so are never there.")
    return ways


def _usual_floor_s(samples: Samples) -> float:
    """A receiver misses fixes. A simulator, which writes metres for several users, misses nobody."""
    is_simulated = samples.source != "log" or (samples.lat_lon is None and len(samples.names) > 1)
    return 0.0 if is_simulated else _RECEIVERS_GAP_S


def _moving_steadily(samples: Samples, xy: np.ndarray, log: InputLog) -> tuple[Samples, np.ndarray]:
    steady_xy, is_unknown = without_held_fixes(samples.user, samples.time_s, xy)
    if count := int(((steady_xy != xy).any(axis=1) | is_unknown).sum()):
        log.note(
            f"{samples.where}: {count:,} positions only repeat a receiver's last fix, since the next lies "
            "too far on for a user that stood. The users move steadily between their fixes instead."
        )
    return samples.picked(~is_unknown), steady_xy[~is_unknown]


def _warn_of_odd_speeds(samples: Samples, speed_kmh: np.ndarray, log: InputLog) -> None:
    """`speed_kmh` has the legs in which a user moves."""
    if not len(speed_kmh):
        return
    usual_kmh, fast = np.median(speed_kmh), (speed_kmh > _ONLY_TRAINS_KMH).mean()
    if not _SLOWEST_KMH <= usual_kmh <= _ONLY_TRAINS_KMH:
        may_be_days = usual_kmh > 10_000 and 25_000 < samples.time_s.min() < samples.time_s.max() < 80_000
        hint = " If the times are a spreadsheet's days, name their column time_days." * bool(may_be_days)
        log.warn(
            f"{samples.where}: {usual_kmh:.3g} km/h is an odd speed. Are the units metres and seconds?{hint}"
        )
    elif fast > 0.02 and samples.source == "log":
        log.warn(
            f"{samples.where}: {fast:.0%} of the steps are faster than {_ONLY_TRAINS_KMH:g} km/h, and reach "
            f"{speed_kmh.max():,.0f} km/h. Are some positions wrong, or do several users share an id?"
        )


def _own_median(user: np.ndarray, interval_s: np.ndarray) -> np.ndarray:
    """For each position, the lower median of its user's intervals. Each user's last is infinite."""
    first, count = np.searchsorted(user, user), np.bincount(user)[user]
    return interval_s[np.lexsort([interval_s, user])][first + np.maximum(count - 2, 0) // 2]
