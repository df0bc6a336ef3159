"""Where each user of a trace is at any time, and when it is within the network."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nifgym._inputs.formats.samples import check_sample_count

_INSTANT_S = 1e-6
_PIECES_AT_THE_EDGE, _MOST_PIECES = 32, 1024
_MOST_POINTS_DRAWN = 30_000


class Ways(NamedTuple):
    """Positions, sorted by user and time. Between two that `go_on`, the user moves straight and evenly."""

    user: np.ndarray
    time_s: np.ndarray
    x_m: np.ndarray
    y_m: np.ndarray
    go_on: np.ndarray  # To the next position. False for each user's last.

    @property
    def xy(self) -> np.ndarray:
        return np.column_stack([self.x_m, self.y_m])

    def legs_m(self) -> np.ndarray:
        """The distance from each position to the next, or 0 if it does not go on."""
        return self.go_on * np.append(np.hypot(np.diff(self.x_m), np.diff(self.y_m)), 0)

    def keeping(self, legs: np.ndarray) -> "Ways":
        """Only the legs that start at the marked positions."""
        legs = legs & self.go_on
        return Ways._make(values[legs | np.roll(legs, 1)] for values in self._replace(go_on=legs))

    def nearest_to(self, point_xy: np.ndarray) -> np.ndarray:
        """The nearest place that anyone passes."""
        here = self.xy
        leg = (np.roll(here, -1, axis=0) - here) * self.go_on[:, None]
        share = ((point_xy - here) * leg).sum(axis=1) / np.maximum((leg**2).sum(axis=1), 1e-12)
        passed = here + share.clip(0, 1)[:, None] * leg
        return passed[np.linalg.norm(passed - point_xy, axis=1).argmin()]

    def near(self, low_xy: np.ndarray, high_xy: np.ndarray) -> "Ways":
        """Only the legs that may touch a rectangle."""
        here = self.xy
        there = np.roll(here, -1, axis=0)
        return self.keeping(
            ((np.maximum(here, there) >= low_xy) & (np.minimum(here, there) <= high_xy)).all(axis=1)
        )

    def divided(self, pieces: np.ndarray) -> "Ways":
        """With each leg cut into its number of `pieces`."""
        check_sample_count("user_trace, with its long legs divided,", pieces.sum())
        start = np.arange(len(pieces)).repeat(pieces)
        share = (np.arange(len(start)) - (pieces.cumsum() - pieces)[start]) / pieces[start]
        between = (values[start] + share * (np.roll(values, -1) - values)[start] for values in self[1:4])
        return Ways._make([self.user[start], *between, self.go_on[start]])

    def within(self, is_inside: Callable[[np.ndarray], np.ndarray], step_m: float) -> "Ways":
        """Only the parts inside an area, whose features are no smaller than `step_m`."""
        ways = self.divided(np.clip(np.ceil(self.legs_m() / step_m), 1, _MOST_PIECES).astype(int))
        inside = is_inside(ways.xy)
        ways = ways.divided(np.where(ways.go_on & (inside != np.roll(inside, -1)), _PIECES_AT_THE_EDGE, 1))
        inside = is_inside(ways.xy)
        return ways.keeping(inside & np.roll(inside, -1))

    def lines_xy(self) -> np.ndarray:
        """Some whole tracks to draw, (count, 2), with NaN between them."""
        stride = -(-len(self.user) // _MOST_POINTS_DRAWN)
        some = self.keeping(np.unique(self.user, return_inverse=True)[1] % stride == 0)
        return np.insert(some.xy, np.flatnonzero(~some.go_on) + 1, np.nan, axis=0)[: 2 * _MOST_POINTS_DRAWN]


class Visits(NamedTuple):
    """The spans of time in which users are there, sorted by user and time."""

    user: np.ndarray
    start_s: np.ndarray
    end_s: np.ndarray

    @classmethod
    def of(cls, ways: Ways) -> "Visits":
        starts, ends = ~np.roll(ways.go_on, 1), ~ways.go_on
        return cls(ways.user[starts], ways.time_s[starts], ways.time_s[ends])

    def between(self, first_s: float, last_s: float) -> "Visits":
        kept = (self.end_s > first_s) & (self.start_s < last_s)
        return Visits(
            self.user[kept], np.maximum(self.start_s[kept], first_s), np.minimum(self.end_s[kept], last_s)
        )

    def most_users(self, window_s: float) -> int:
        """The most that any window of this length meets."""
        opens_s = self.start_s - window_s
        is_return = np.append(False, np.diff(self.user) == 0)
        opens_s = np.where(
            is_return, np.maximum(opens_s, np.roll(self.end_s, 1)), opens_s
        )  # Each counts once.
        opens_s, closes_s = np.sort(opens_s), np.sort(self.end_s)
        return int((np.arange(1, len(opens_s) + 1) - np.searchsorted(closes_s, opens_s, "right")).max())

    def window_starts_s(self, window_s: float) -> tuple[np.ndarray, np.ndarray]:
        """The ranges, from and to, in which a window can start, meet a user, and end before all have left."""
        first_s = self.start_s.min()
        latest_s, order = max(self.end_s.max() - window_s, first_s), np.argsort(self.start_s)
        to_s = np.maximum.accumulate(np.minimum(self.end_s[order], latest_s))
        return np.minimum(
            np.maximum(self.start_s[order] - window_s, np.append(first_s, to_s[:-1])), to_s
        ), to_s


def followed(
    ways: Ways, visits: Visits, user: int, times_s: np.ndarray, period_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """One user's positions (T, 2), and for how many periods it stays (T,), which is 0 while it is absent.

    An absent user waits where it will next appear, or else where it left.
    """
    own, its = (slice(*np.searchsorted(each.user, [user, user + 1])) for each in (ways, visits))
    visit = np.minimum(np.searchsorted(visits.end_s[its], times_s - _INSTANT_S), its.stop - its.start - 1)
    start_s, end_s = visits.start_s[its][visit], visits.end_s[its][visit]
    at_s = np.clip(times_s, start_s, end_s)
    stays = (abs(at_s - times_s) <= _INSTANT_S) * (np.floor((end_s - at_s + _INSTANT_S) / period_s) + 1)
    xy = [np.interp(at_s, ways.time_s[own], values[own]) for values in (ways.x_m, ways.y_m)]
    return np.column_stack(xy), np.minimum(stays, 2**31 - 1)
