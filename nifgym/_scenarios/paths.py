"""Networks drawn from a set of traced propagation paths."""

from typing import NamedTuple

import numpy as np

from nifgym._inputs.rays.path_set import STRAIGHT_WITHIN_DEG, PathSet
from nifgym._jit.kernel import inline_kernel, kernel
from nifgym._kernels import propagation
from nifgym._kernels.arrays import Channels
from nifgym._kernels.cells import CellLayout, CellLayouts, layout_of
from nifgym._scenarios.base import Source
from nifgym._scenarios.pools import Pool, choose_user_rows
from nifgym._settings import Settings
from nifgym.model.radio import beam_gain


class _Paths(NamedTuple):
    """The paths of candidate u are the entries `first[u]` to `first[u + 1] - 1`."""

    first: np.ndarray
    station: np.ndarray
    gain: np.ndarray
    direction: np.ndarray
    straight: np.ndarray
    lobes: np.ndarray  # (P, beams) from the user's beam pattern, or (0, beams) for DFT beams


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
def _best_beam_gains(paths: _Paths, candidates: np.ndarray, cells: int, side_lobe_gain: float) -> np.ndarray:
    """(candidates, K): what each station's best beam gives, over the link's path gain. 0 without a path."""
    best = np.zeros((len(candidates), cells))
    for index, candidate in enumerate(candidates):
        end = paths.first[candidate + 1]
        for beam in range(paths.lobes.shape[1]):
            gain, path_gain = 0.0, 1e-300
            for path in range(paths.first[candidate], end):
                gain += _through_beam(paths, path, beam, side_lobe_gain)
                path_gain += paths.gain[path]
                if path + 1 == end or paths.station[path + 1] != paths.station[path]:
                    best[index, paths.station[path]] = max(best[index, paths.station[path]], gain / path_gain)
                    gain, path_gain = 0.0, 1e-300
    return best


@kernel
def _choose_beams(
    rows: np.ndarray,
    choose: np.ndarray,
    cell: np.ndarray,
    paths: _Paths,
    side_lobe_gain: float,
    out: Channels,
) -> None:
    """Give the users marked in `choose` (B, M) the best beam of their `cell` (B, M)."""
    for row in rows:
        for user in np.flatnonzero(choose[row]):
            candidate, best_gain = out.identity[row, user], -1.0
            for beam in range(paths.lobes.shape[1]):
                gain = 0.0
                for path in range(paths.first[candidate], paths.first[candidate + 1]):
                    if paths.station[path] == cell[row, user]:
                        gain += _through_beam(paths, path, beam, side_lobe_gain)
                if gain > best_gain:
                    out.beam[row, user], best_gain = beam, gain


@kernel
def _fill_rows(
    rows: np.ndarray, layouts: CellLayouts, paths: _Paths, side_lobe_gain: float, out: Channels
) -> None:
    """The gains among the candidates in `out.identity`, whose beams are in `out.beam`."""
    for row in rows:
        cells, beams = layout_of(layouts, row), out.beam[row]
        out.los[row].fill(False)
        out.path_gain[row].fill(0.0)
        out.cross_gain[row].fill(0.0)
        for user, candidate in enumerate(out.identity[row]):
            for path in range(paths.first[candidate], paths.first[candidate + 1]):
                station = paths.station[path]
                out.los[row, user, station] |= paths.straight[path]
                out.path_gain[row, user, station] += paths.gain[path]
                for source in cells.members[cells.first[station] : cells.first[station + 1]]:
                    out.cross_gain[row, source, user] += _through_beam(
                        paths, path, beams[source], side_lobe_gain
                    )
            out.direct_gain[row, user] = out.cross_gain[row, user, user]
            out.cross_gain[row, user, user] = 0.0


class Coverage:
    """Each candidate's best server among some of a set's `stations`, which become the cells 0, 1, ..."""

    def __init__(self, path_set: PathSet, stations: np.ndarray, settings: Settings) -> None:
        self.paths = _index_paths(path_set, stations, settings)
        self.best_cell, self.beam, gain = _best_links(self.paths, settings.side_lobe_gain)
        self.covered = gain * settings.reference_power_w / settings.noise_w > 10 ** (settings.min_snr_db / 10)


class PathSource(Source):
    """Serves each candidate from its best station and beam, and draws users from `pool`."""

    def __init__(
        self, settings: Settings, path_set: PathSet, stations: np.ndarray, coverage: Coverage, pool: Pool
    ) -> None:
        super().__init__(settings)
        self._cells = CellLayout.from_sizes(settings.users_per_cell, settings.rf_chains)
        self._bs_xy, self._user_xy = path_set.bs_xy[stations], path_set.user_xy
        self._paths, self._beams, self._pool = coverage.paths, coverage.beam, pool
        self._side_lobe_gain = settings.side_lobe_gain
        self.bs_names = [path_set.station_names[station] for station in stations]
        self.user_names = path_set.user_names

    def draw_rows(
        self,
        rows: np.ndarray,
        keys: np.ndarray,
        cells: CellLayouts,
        channels: Channels,
        efficiency_required: np.ndarray,
    ) -> None:
        choose_user_rows(rows, keys, self._cells, self._pool, channels.identity)
        channels.bs_xy[rows], channels.user_xy[rows] = self._bs_xy, self._user_xy[channels.identity[rows]]
        channels.beam[rows] = self._beams[channels.identity[rows]]
        _fill_rows(rows, cells, self._paths, self._side_lobe_gain, channels)

    def aim_beams(self, rows: np.ndarray, choose: np.ndarray, cells: CellLayouts, channels: Channels) -> None:
        _choose_beams(rows, choose, cells.of_user, self._paths, self._side_lobe_gain, channels)
        _fill_rows(rows, cells, self._paths, self._side_lobe_gain, channels)

    def cell_gains(self, rows: np.ndarray, channels: Channels) -> np.ndarray:
        candidates, cells = channels.identity[rows].ravel(), len(self.site)
        beam_gains = _best_beam_gains(self._paths, candidates, cells, self._side_lobe_gain)
        return channels.path_gain[rows] * beam_gains.reshape(len(rows), -1, cells)


def _index_paths(path_set: PathSet, stations: np.ndarray, settings: Settings) -> _Paths:
    kept = np.isin(path_set.station, stations)
    user, station = path_set.user[kept], path_set.station[kept]
    angle = np.radians(path_set.azimuth_deg[kept])
    x_m, y_m = (path_set.user_xy[user] - path_set.bs_xy[station]).T
    straight = np.cos(angle - np.arctan2(y_m, x_m)) > np.cos(np.radians(STRAIGHT_WITHIN_DEG))
    first = np.searchsorted(user, np.arange(len(path_set.user_xy) + 1))
    lobes = np.zeros((0, 2 * settings.antennas))
    if settings.beam_pattern is not None:
        lobes = np.ascontiguousarray(beam_gain(path_set.azimuth_deg[kept], settings))
    cell = np.searchsorted(stations, station)
    return _Paths(first, cell, path_set.gain[kept], propagation.directions(angle), straight, lobes)
