"""What classes of traffic, and the objectives of a full buffer, add to an environment."""

from typing import Annotated, NamedTuple

import numpy as np

from nifgym._settings.part import Axes, Entry, InfoKey, Part, Term
from nifgym._settings.scales import MAX_EFFICIENCY, Decibels, Multiples
from nifgym._settings.traffic_classes import MOST_CLASSES

RATE_OBJECTIVES = ("fairness", "sum-rate")
UTILITY_UNIT_BPS, LEAST_COUNTED_BPS = 1e6, 1e3  # A user that gets nothing must not cost infinitely much.


class Classes(NamedTuple):
    place: Annotated[np.ndarray, Axes("users")]
    shortfall: Annotated[np.ndarray, Axes("users")]  # of the last period, times the class's weight


class Deadlines(NamedTuple):
    time_left_s: Annotated[np.ndarray, Axes("users")]


class FrameClocks(NamedTuple):
    """Times are in periods."""

    phase: Annotated[np.ndarray, Axes("users")]  # when frame 0 would come without jitter
    sent: Annotated[np.ndarray, Axes("users", dtype=np.int64)]  # frames so far
    next_at: Annotated[np.ndarray, Axes("users")]


class Means(NamedTuple):
    efficiency: Annotated[np.ndarray, Axes("users")]  # over the episode so far
    rate_bps: Annotated[np.ndarray, Axes("users")]  # the same
    last_rate_bps: Annotated[np.ndarray, Axes("users")]  # as the last period found it
    progress: Annotated[np.ndarray, Axes("users")]  # the share of the episode that it covers
    slot_share: Annotated[np.ndarray, Axes("users")]  # of the slots that it covers
    last_slot_share: Annotated[np.ndarray, Axes("users")]  # in the last period
    lost_utility: Annotated[np.ndarray, Axes("users")]  # likewise


CLASSES = Part(
    "classes",
    lambda given: given.traffic,
    "classes:ClassCosts",
    switch="traffic",
    state=Classes,
    entries={"traffic_class": Entry("classes.place", Multiples(None, MOST_CLASSES - 1.0), is_feature=True)},
    terms={"shortfall": Term(lambda given: given.shortfall_weight, "classes.shortfall")},
)
FRAMES = Part("frames", lambda given: given._has_kind("xr"), "frames:FrameArrivals", state=FrameClocks)
DEADLINES = Part(
    "deadlines",
    lambda given: given.traffic and given.queued,
    "classes:TimeLeft",
    state=Deadlines,
    entries={"deadline": Entry("deadlines.time_left_s", Decibels(-20.0, -3.0, 4.0), is_feature=True)},
)
UTILITY = Part(
    "means",
    lambda given: given.objective in RATE_OBJECTIVES,
    "utility:Utility",
    switch="objective='fairness' or 'sum-rate'",
    state=Means,
    entries={
        "rate_mean": Entry("means.efficiency", Multiples("bandwidth_hz", MAX_EFFICIENCY), is_feature=True),
        "progress": Entry("means.progress", Multiples(None, 1.0), is_feature=True),
    },
    terms={"utility": Term(lambda given: 1.0, "means.lost_utility")},
)
MEAN_DETAILS = Part(
    "mean_details",
    lambda given: given.detailed_info and given.objective in RATE_OBJECTIVES,
    info={
        "user_mean_rate_bps": InfoKey("means.rate_bps", "users"),
        "user_slot_share": InfoKey("means.last_slot_share", "users"),
        "user_mean_slot_share": InfoKey("means.slot_share", "users"),
    },
)
