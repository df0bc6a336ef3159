"""Networks drawn from a set of traced propagation paths."""

from typing import NamedTuple

import numpy as np

from nifgym._kernels import propagation, streams
from nifgym._kernels.arrays import CellLayout, Channels
from nifgym._kernels.jit import inline_kernel, kernel
from nifgym._scenarios.base import Source
from nifgym._scenarios.path_file import PathSet
from nifgym._settings import Settings
from nifgym._support.errors import InputError
from nifgym.model.radio import beam_gain

_STRAIGHT_WITHIN_DEG = 1.0


class _Paths(NamedTuple):
    """The paths of candidate u are the entries `first[u]` to `first[u + 1] - 1`."""

    first: np.ndarray
    station: np.ndarray
    gain: np.ndarray
    direction: np.ndarray
    straight: np.ndarray
    lobes: np.ndarray  # (P, beams) from the user's beam pattern, or (0, beams) for DFT beams


class _Pool(NamedTuple):
    """The covered candidates of cell k are `candidates[first[k]:first[k + 1]]`."""

    first: np.ndarray
    candidates: np.ndarray
    beam: np.ndarray  # by candidate
    xy: np.ndarray  # by candidate


@inline_kernel
def _through_beam(paths: _Paths, path: int, beam: int, side_lobe_gain: float) -> float:
    if len(paths.lobes):
        return paths.gain[path] * paths.lobes[path, beam]
    antennas = paths.lobes.shape[1] // 2
    return paths.gain[path] * propagation.beam_gain(paths.direction[path], beam, antennas, side_lobe_gain)


@kernel
def _best_links(paths: _Paths, side_lobe_gain: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each candidate's best station, its best beam there, and their gain."""
    count = len(paths.first) - 1
    stations, beams, gains = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count)
    for candidate in range(count):
        end = paths.first[candidate + 1]
        for beam in range(paths.lobes.shape[1]):
            gain = 0.0
            for path in range(paths.first[candidate], end):
                gain += _through_beam(paths, path, beam, side_lobe_gain)
                if path + 1 == end or paths.station[path + 1] != paths.station[path]:
                    if gain > gains[candidate]:
                        stations[candidate], beams[candidate] = paths.station[path], beam
                        gains[candidate] = gain
                    gain = 0.0
    return stations, beams, gains


@kernel
def _choose_users(stream: np.ndarray, cells: CellLayout, pool: _Pool, chosen: np.ndarray) -> None:
    """Draw each cell's users without replacement."""
    for user in range(len(chosen)):
        cell = cells.of_user[user]
        size = pool.first[cell + 1] - pool.first[cell]
        repeated = True
        while repeated:
            chosen[user] = pool.candidates[pool.first[cell] + int(streams.uniform(stream) * size)]
            repeated = False
            for other in range(cells.first_user[cell], user):
                repeated |= chosen[other] == chosen[user]


@kernel
def _draw_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    cells: CellLayout,
    paths: _Paths,
    pool: _Pool,
    side_lobe_gain: float,
    out: Channels,
) -> None:
    chosen = np.empty(len(cells.of_user), np.int64)
    for row in rows:
        _choose_users(streams.open_stream(keys[row], streams.POSITIONS), cells, pool, chosen)
        out.los[row].fill(False)
        out.path_gain[row].fill(0.0)
        out.cross_gain[row].fill(0.0)
        for user, candidate in enumerate(chosen):
            out.beam[row, user], out.identity[row, user] = pool.beam[candidate], candidate
            out.user_xy[row, user, 0] = pool.xy[candidate, 0]
            out.user_xy[row, user, 1] = pool.xy[candidate, 1]
            for path in range(paths.first[candidate], paths.first[candidate + 1]):
                station = paths.station[path]
                out.los[row, user, station] |= paths.straight[path]
                out.path_gain[row, user, station] += paths.gain[path]
                for source in range(cells.first_user[station], cells.first_user[station + 1]):
                    beam = pool.beam[chosen[source]]
                    out.cross_gain[row, source, user] += _through_beam(paths, path, beam, side_lobe_gain)
            out.direct_gain[row, user] = out.cross_gain[row, user, user]
            out.cross_gain[row, user, user] = 0.0


class PathSource(Source):
    """Serves each candidate from its best station and beam, and draws users among those covered."""

    def __init__(self, settings: Settings, path_set: PathSet) -> None:
        if settings.cells > len(path_set.bs_xy):
            raise InputError(
                f"cells={settings.cells}, but channels={settings.channels!r} has only "
                f"{len(path_set.bs_xy)} stations."
            )
        self._settings = settings
        self._cells = CellLayout.from_sizes(settings.users_per_cell, settings.rf_chains)
        self._bs_xy = path_set.bs_xy[: settings.cells]
        self._paths = _index_paths(path_set, settings)
        self.bs_names, self.user_names = path_set.station_names[: settings.cells], path_set.user_names
        self._pool = _covered_pool(settings, path_set, self._paths)

    def draw_rows(
        self, rows: np.ndarray, keys: np.ndarray, channels: Channels, efficiency_required: np.ndarray
    ) -> None:
        channels.bs_xy[rows] = self._bs_xy
        _draw_rows(rows, keys, self._cells, self._paths, self._pool, self._settings.side_lobe_gain, channels)


def _index_paths(path_set: PathSet, settings: Settings) -> _Paths:
    kept = path_set.station < settings.cells
    user, station = path_set.user[kept], path_set.station[kept]
    angle = np.radians(path_set.azimuth_deg[kept])
    x_m, y_m = (path_set.user_xy[user] - path_set.bs_xy[station]).T
    straight = np.cos(angle - np.arctan2(y_m, x_m)) > np.cos(np.radians(_STRAIGHT_WITHIN_DEG))
    first = np.searchsorted(user, np.arange(len(path_set.user_xy) + 1))
    lobes = np.zeros((0, 2 * settings.antennas))
    if settings.beam_pattern is not None:
        lobes = np.ascontiguousarray(beam_gain(path_set.azimuth_deg[kept], settings))
    return _Paths(first, station, path_set.gain[kept], propagation.directions(angle), straight, lobes)


def _covered_pool(settings: Settings, path_set: PathSet, paths: _Paths) -> _Pool:
    station, beam, gain = _best_links(paths, settings.side_lobe_gain)
    snr = gain * settings.reference_power_w / settings.noise_w
    covered = np.flatnonzero(snr > 10 ** (settings.min_snr_db / 10))
    covered = covered[np.argsort(station[covered], kind="stable")]
    first = np.searchsorted(station[covered], np.arange(settings.cells + 1))
    for cell, (available, wanted) in enumerate(zip(np.diff(first), settings.users_per_cell, strict=True)):
        if available < wanted:
            name, line = path_set.station_names[cell], path_set.station_line[cell]
            raise InputError(
                f"{settings.channels}, row {line}: station {name!r} is the "
                f"best server of {available} covered users, fewer than users_per_cell={wanted}. Lower "
                f"users_per_cell, or min_snr_db={settings.min_snr_db:g}, which a covered user must exceed."
            )
    return _Pool(first, covered, beam, np.ascontiguousarray(path_set.user_xy))
