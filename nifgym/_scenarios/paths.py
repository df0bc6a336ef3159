"""Networks drawn from a set of traced propagation paths."""

from typing import NamedTuple

import numpy as np

from nifgym._core import propagation, streams
from nifgym._core.arrays import Cells, Channels
from nifgym._core.jit import kernel
from nifgym._errors import InputError
from nifgym._scenarios.base import Source
from nifgym._scenarios.path_file import PathSet
from nifgym._settings import Settings

_STRAIGHT_WITHIN_DEG = 1.0


class _Paths(NamedTuple):
    """The paths of candidate u are the entries `first[u]` to `first[u + 1] - 1`."""

    first: np.ndarray
    station: np.ndarray
    gain: np.ndarray
    direction: np.ndarray
    straight: np.ndarray


class _Pool(NamedTuple):
    """The covered candidates of cell k are `candidates[first[k]:first[k + 1]]`."""

    first: np.ndarray
    candidates: np.ndarray
    beam: np.ndarray  # by candidate
    xy: np.ndarray  # by candidate


@kernel
def _best_links(
    paths: _Paths, antennas: int, side_lobe_gain: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each candidate's best station, its best beam there, and their gain."""
    count = len(paths.first) - 1
    stations, beams, gains = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count)
    for candidate in range(count):
        end = paths.first[candidate + 1]
        for beam in range(2 * antennas):
            gain = 0.0
            for path in range(paths.first[candidate], end):
                lobe = propagation.beam_gain(paths.direction[path], beam, antennas, side_lobe_gain)
                gain += paths.gain[path] * lobe
                if path + 1 == end or paths.station[path + 1] != paths.station[path]:
                    if gain > gains[candidate]:
                        stations[candidate], beams[candidate] = paths.station[path], beam
                        gains[candidate] = gain
                    gain = 0.0
    return stations, beams, gains


@kernel
def _choose_users(stream: np.ndarray, cells: Cells, pool: _Pool, chosen: np.ndarray) -> None:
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
    cells: Cells,
    paths: _Paths,
    pool: _Pool,
    antennas: int,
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
            out.beam[row, user] = pool.beam[candidate]
            out.user_xy[row, user, 0] = pool.xy[candidate, 0]
            out.user_xy[row, user, 1] = pool.xy[candidate, 1]
            for path in range(paths.first[candidate], paths.first[candidate + 1]):
                station = paths.station[path]
                out.los[row, user, station] |= paths.straight[path]
                out.path_gain[row, user, station] += paths.gain[path]
                for source in range(cells.first_user[station], cells.first_user[station + 1]):
                    beam = pool.beam[chosen[source]]
                    lobe = propagation.beam_gain(paths.direction[path], beam, antennas, side_lobe_gain)
                    out.cross_gain[row, source, user] += paths.gain[path] * lobe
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
        self._cells = Cells.from_sizes(settings.users_per_cell, settings.rf_chains)
        self._bs_xy = path_set.bs_xy[: settings.cells]
        self._paths = _index_paths(path_set, settings.cells)
        self._pool = _covered_pool(settings, path_set, self._paths)

    def draw_rows(
        self, rows: np.ndarray, keys: np.ndarray, channels: Channels, efficiency_required: np.ndarray
    ) -> None:
        channels.bs_xy[rows] = self._bs_xy
        antennas, side_lobe_gain = self._settings.antennas, self._settings.side_lobe_gain
        _draw_rows(rows, keys, self._cells, self._paths, self._pool, antennas, side_lobe_gain, channels)


def _index_paths(path_set: PathSet, cells: int) -> _Paths:
    kept = path_set.station < cells
    user, station = path_set.user[kept], path_set.station[kept].astype(np.int64)
    angle = np.radians(path_set.azimuth_deg[kept])
    x_m, y_m = (path_set.user_xy[user] - path_set.bs_xy[station]).T
    straight = np.cos(angle - np.arctan2(y_m, x_m)) > np.cos(np.radians(_STRAIGHT_WITHIN_DEG))
    first = np.searchsorted(user, np.arange(len(path_set.user_xy) + 1))
    return _Paths(first, station, path_set.gain[kept], propagation.directions(angle), straight)


def _covered_pool(settings: Settings, path_set: PathSet, paths: _Paths) -> _Pool:
    station, beam, gain = _best_links(paths, settings.antennas, settings.side_lobe_gain)
    snr = gain * settings.reference_power_w / settings.noise_w
    covered = np.flatnonzero(snr > 10 ** (settings.min_snr_db / 10))
    covered = covered[np.argsort(station[covered], kind="stable")]
    first = np.searchsorted(station[covered], np.arange(settings.cells + 1))
    for cell, (available, wanted) in enumerate(zip(np.diff(first), settings.users_per_cell, strict=True)):
        if available < wanted:
            raise InputError(
                f"{settings.channels}: station {path_set.station_names[cell]!r} is the best server of "
                f"{available} covered users, fewer than users_per_cell={wanted}. Lower users_per_cell, or "
                f"min_snr_db={settings.min_snr_db:g}, which a covered user must exceed."
            )
    return _Pool(first, covered, beam, np.ascontiguousarray(path_set.user_xy))
