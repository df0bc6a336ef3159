"""Users that walk or drive within their cells or, where cells vary, over the whole area."""

import math

import numpy as np

from nifgym._jit.kernel import inline_kernel, int64, kernel
from nifgym._kernels import streams
from nifgym._kernels.draws import Regions, in_cell
from nifgym._kernels.wrap import Wrap, shortest, wraps
from nifgym._scenarios.base import Source
from nifgym._scenarios.geometric import GeometricSource
from nifgym._settings import Settings
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State

_PURPOSE = int64(5)
_TURNS_TRIED = 8


class Mobility(Runner):
    calls_the_source = True

    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        assert isinstance(source, GeometricSource)  # The others refuse `speed_kmh`.
        self._source = source
        self._home, self._regions = np.full(settings.users, -1), source.site_regions
        if not settings.cells_vary:
            self._home, self._regions = settings.user_cell, source.cell_regions
        self._velocity = np.zeros((batch, settings.users, 2))
        self._stride_bounds_m = tuple(settings.speed_kmh[end] / 3600 * settings.period_ms for end in (0, -1))

    def start(self, state: State, rows: np.ndarray) -> None:
        """Users start where they were drawn."""

    def advance(self, state: State, rows: np.ndarray) -> None:
        slowest_m, fastest_m = self._stride_bounds_m
        region, user_xy = (self._home, self._regions, self._source.wrap), state.channels.user_xy
        _move_rows(rows, state.keys, state.elapsed, *region, slowest_m, fastest_m, self._velocity, user_xy)
        choose_beams = state.beams_due(self._settings.refresh_periods)
        self._source.renew_paths(rows, state.network_keys, state.clear_channels)
        self._source.aim_beams(rows, choose_beams, state.cells, state.clear_channels)


@kernel
def _move_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    elapsed: np.ndarray,
    home: np.ndarray,
    regions: Regions,
    wrap: Wrap,
    slowest_m: float,
    fastest_m: float,
    velocity: np.ndarray,
    user_xy: np.ndarray,
) -> None:
    """Take a period's stride straight on, turning at random where that would leave the user's ground.

    That is its region `home` (M,), or all regions if that is -1. The first period draws `velocity` (B, M, 2),
    in metres a period. A user that was placed outside its ground walks towards it.
    """
    for row in rows:
        stream = streams.open_period_stream(keys[row], _PURPOSE, elapsed[row])
        for user in range(len(home)):
            east_m, north_m = velocity[row, user, 0], velocity[row, user, 1]
            if elapsed[row] == 1:
                east_m, north_m = _heading(
                    stream, slowest_m + (fastest_m - slowest_m) * streams.uniform(stream)
                )
            for _ in range(_TURNS_TRIED):
                if _try_step(user_xy[row, user], east_m, north_m, home[user], regions, wrap):
                    break
                east_m, north_m = _heading(stream, np.hypot(east_m, north_m))
            velocity[row, user, 0], velocity[row, user, 1] = east_m, north_m


@inline_kernel
def _located(x_m: float, y_m: float, home: int, regions: Regions, wrap: Wrap) -> tuple[int, float, float]:
    """The region `home`, or the nearest if that is -1, and a position's offset from its station."""
    if home >= 0:
        return home, x_m - regions.bs_xy[home, 0], y_m - regions.bs_xy[home, 1]
    nearest, least = (0, 0.0, 0.0), math.inf
    for region in range(len(regions.bs_xy)):
        east_m, north_m = shortest(x_m - regions.bs_xy[region, 0], y_m - regions.bs_xy[region, 1], wrap)
        if east_m * east_m + north_m * north_m < least:
            nearest, least = (region, east_m, north_m), east_m * east_m + north_m * north_m
    return nearest


@inline_kernel
def _try_step(xy: np.ndarray, east_m: float, north_m: float, home: int, regions: Regions, wrap: Wrap) -> bool:
    """Move the position `xy` if the step is allowed."""
    region, next_x_m, next_y_m = _located(xy[0] + east_m, xy[1] + north_m, home, regions, wrap)
    if not in_cell(next_x_m, next_y_m, region, regions):
        now, x_m, y_m = _located(xy[0], xy[1], home, regions, wrap)
        now_m, next_m = np.hypot(x_m, y_m), np.hypot(next_x_m, next_y_m)
        comes_nearer = regions.min_distance_m < next_m < now_m or now_m < next_m < regions.min_distance_m
        if in_cell(x_m, y_m, now, regions) or not comes_nearer:
            return False
    if wraps(wrap):  # Who leaves the area comes in on its other side.
        xy[0], xy[1] = regions.bs_xy[region, 0] + next_x_m, regions.bs_xy[region, 1] + next_y_m
    else:
        xy[0], xy[1] = xy[0] + east_m, xy[1] + north_m
    return True


@kernel
def _heading(stream: np.ndarray, stride_m: float) -> tuple[float, float]:
    angle = 2.0 * math.pi * streams.uniform(stream)
    return stride_m * math.cos(angle), stride_m * math.sin(angle)
