"""Putting a trace in order, and checking its times, places and units."""

from typing import Any

import numpy as np

from nifgym._inputs.formats.likely_id import DEGREE_M, FASTEST_M_PER_S, GPS_ERROR_M
from nifgym._inputs.formats.rows import FAR_M
from nifgym._inputs.formats.samples import LATEST_S, Samples
from nifgym._inputs.input_log import InputLog
from nifgym._support.errors import InputError

_FASTEST_DEGREES_A_SECOND = 0.005  # That is 550 m/s. In metres, it would be a snail's pace.


def checked_samples(samples: Samples, log: InputLog) -> Samples:
    samples = _in_order(_with_a_fix(samples, log))
    places = _places(samples)
    is_usable = (abs(places) <= FAR_M).all(axis=1) & (abs(samples.time_s) <= LATEST_S)
    _refuse(samples, ~is_usable, "has no usable time or position.")
    if samples.lat_lon is not None:
        is_off = ~(abs(samples.lat_lon) <= (90, 360)).all(axis=1)
        _refuse(samples, is_off, "is not on the globe. Are lat and lon swapped?")
    interval_s = np.diff(samples.time_s)
    goes_on = (np.diff(samples.user) == 0) & (interval_s > 0)
    pace = np.linalg.norm(np.diff(places, axis=0), axis=1)[goes_on] / interval_s[goes_on]
    if goes_on.any():
        samples = _with_degrees_found(samples, pace[pace > 0])
    samples = _one_place_at_a_time(samples, log)
    if not goes_on.any():
        raise InputError(
            f"{samples.where} has no user with positions at two times. Give users at rest as user_positions."
            + _advice(samples) * (len(np.unique(samples.time_s)) > 1)
        )
    return samples._replace(advice=None)


def _places(samples: Samples) -> np.ndarray:
    return np.asarray(samples.lat_lon if samples.xy is None else samples.xy)


def _advice(samples: Samples) -> str:
    return f" {samples.advice()}" if samples.advice else ""


def _refuse(samples: Samples, wrong: Any, cause: str) -> None:
    for index in np.flatnonzero(wrong)[:1]:
        who, when = samples.names[samples.user[index]], samples.time_s[index]
        raise InputError(f"{samples.where}: user {who!r} at time {when:.12g} {cause}")


def _with_a_fix(samples: Samples, log: InputLog) -> Samples:
    """A receiver that has no fix yet writes 0 and 0. A made-up trace around that spot keeps it."""
    if samples.lat_lon is None or not (is_zero := ~samples.lat_lon.any(axis=1)).any():
        return samples
    if is_zero.all() or abs(samples.lat_lon[~is_zero]).max(axis=1).min() < 0.1:
        return samples
    log.note(f"{samples.where}: {is_zero.sum():,} positions at 0 N, 0 E are no fix, and were left out.")
    return samples.picked(np.flatnonzero(~is_zero))


def _in_order(samples: Samples) -> Samples:
    """Users by their first time and their name, so that a trace gives the same rows in every format."""
    first_s = np.full(len(samples.names), np.inf)
    np.fmin.at(first_s, samples.user, samples.time_s)
    order = np.lexsort([np.array(samples.names, object), first_s])
    samples = samples._replace(
        names=[samples.names[user] for user in order], user=np.argsort(order)[samples.user]
    )
    return samples.picked(np.lexsort([samples.time_s, samples.user]))


def _one_place_at_a_time(samples: Samples, log: InputLog) -> Samples:
    """A log may have more rows than its clock has ticks. Those of one tick count as their mean."""
    is_first = np.append(True, (np.diff(samples.user) != 0) | (np.diff(samples.time_s) != 0))
    tick, merged = is_first.cumsum() - 1, samples.picked(is_first)
    places_m = _places(samples) * (DEGREE_M if samples.xy is None else 1)
    apart_m = np.linalg.norm(places_m - places_m[is_first][tick], axis=1)
    if not apart_m.any():
        return merged
    if samples.source != "log":
        cure = "Write the attributes type, lane and edge too, or XML, which tell a person from a vehicle"
        _refuse(samples, apart_m > 0, f"is in two places. {cure}.")

    counts = np.bincount(tick)
    means = {
        name: values[is_first]
        + np.add.reduceat(values - values[is_first][tick], np.flatnonzero(is_first)) / counts[:, None]
        for name in ("xy", "lat_lon")
        if (values := getattr(samples, name)) is not None
    }
    is_too_far = apart_m > _reach_m(merged, places_m[is_first])[tick]
    # A few rows may be a receiver's errors. More are those of several users.
    if is_too_far.sum() > 0.01 * len(counts):
        cure = "Give each user its own id, and each position its own time."
        _refuse(samples, is_too_far, f"is in two places. {cure}")
    shared = len(np.unique(tick[apart_m > 0]))
    log.note(f"{samples.where}: at {shared:,} times a user has several positions, whose mean was taken.")
    return merged._replace(**means)


def _reach_m(samples: Samples, places_m: np.ndarray) -> np.ndarray:
    """How far each of a user's ticks may spread: about as far as the tick before or after it is."""
    is_same_user = np.diff(samples.user) == 0
    step_m = np.linalg.norm(np.diff(places_m, axis=0), axis=1)
    step_m = is_same_user * np.minimum(step_m, FASTEST_M_PER_S * np.diff(samples.time_s))
    return 1.5 * np.maximum(np.append(0, step_m), np.append(step_m, 0)) + GPS_ERROR_M / 3


def _with_degrees_found(samples: Samples, pace: np.ndarray) -> Samples:
    """`pace` is how fast the users go while they move, in the units of `xy` a second."""
    xy = samples.xy
    if xy is None or (abs(xy) > 180).any():
        return samples
    if not (
        np.percentile(pace, 90) < _FASTEST_DEGREES_A_SECOND
        if len(pace)
        else 0 < np.ptp(xy, axis=0).max() < 0.5
    ):
        return samples
    if samples.lat_lon is not None:
        return samples._replace(xy=None)
    if samples.source != "sumo" or (abs(xy[:, 1]) > 90).any():
        raise InputError(
            f"{samples.where}: positions must be in metres and times in seconds, but then nobody would move "
            f"faster than 5 mm/s. If they are degrees, name their columns lat and lon.{_advice(samples)}"
        )
    return samples._replace(
        xy=None, lat_lon=xy[:, ::-1], form=f"{samples.form}, with x and y as longitude and latitude"
    )
