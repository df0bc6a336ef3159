"""The beams on which users listen. A user has two panels back to back, whose beams are counted in turn."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.elementary import sin_cos_pi
from nifgym._jit.kernel import int64, kernel, lean_kernel
from nifgym._kernels import panels, streams
from nifgym._kernels.arrays import Channels, Masts, Users
from nifgym._kernels.cells import CellLayouts
from nifgym._kernels.geometry import is_elsewhere, list_directions
from nifgym._kernels.panels import Panel, View


@kernel
def turn_users(rows: np.ndarray, keys: np.ndarray, users: Users) -> None:
    for row in rows:
        stream = streams.open_stream(keys[row], streams.BEARINGS)
        for user in range(users.bearing_rad.shape[1]):
            users.bearing_rad[row, user] = 2.0 * math.pi * streams.uniform(stream)


class _Work(NamedTuple):
    """One network. Each array has an entry for each user, and some to spare."""

    seen: View
    unit: np.ndarray  # (3, M): from a mast to the users
    facing_east: np.ndarray  # of the first panel
    facing_north: np.ndarray
    side: np.ndarray  # the panel in use: 1.0 for the first and -1.0 for the second
    gain: np.ndarray


@kernel
def _new_work(count: int) -> _Work:
    view = panels.new_view(count)
    size = len(view.up)
    return _Work(view, np.zeros((3, size)), np.zeros(size), np.zeros(size), np.ones(size), np.zeros(size))


@lean_kernel
def _turn(users: Users, row: int, work: _Work) -> None:
    for user, bearing_rad in enumerate(users.bearing_rad[row]):
        work.facing_north[user], work.facing_east[user] = sin_cos_pi(bearing_rad * (1 / math.pi))


@lean_kernel
def _take_nearer_side(work: _Work) -> None:
    """Both panels have the same beams, mirrored, so the one whose elements face the mast has the best."""
    east, north = work.unit[0], work.unit[1]
    for user in range(len(work.side)):
        away = east[user] * work.facing_east[user] + north[user] * work.facing_north[user]
        work.side[user] = -1.0 if away > 0.0 else 1.0


@lean_kernel
def _look_back(panel: Panel, work: _Work) -> None:
    east, north, up, view = work.unit[0], work.unit[1], work.unit[2], work.seen
    for user in range(len(up)):
        away = east[user] * work.facing_east[user] + north[user] * work.facing_north[user]
        view.ahead[user] = -work.side[user] * away
    for user in range(len(up)):
        left = east[user] * work.facing_north[user] - north[user] * work.facing_east[user]
        view.left[user] = work.side[user] * left
    for user in range(len(up)):
        view.up[user] = -up[user]
    panels.face(panel, view)


@kernel
def survey_rows(rows: np.ndarray, panel: Panel, masts: Masts, users: Users, channels: Channels) -> np.ndarray:
    """(rows, M, K): the gain of each user's best beam towards each cell. Twin: `model.user_gain`."""
    _, count, cells = channels.los.shape
    found, work = np.empty((len(rows), count, cells)), _new_work(count)
    best, planes = work.gain, np.empty((len(panel.beams), 2, len(work.gain)))
    for index, row in enumerate(rows):
        _turn(users, row, work)
        for cell in range(cells):
            if is_elsewhere(masts, cell):
                list_directions(channels, masts, users, row, cell, work.unit)
                _take_nearer_side(work)
                _look_back(panel, work)
                panels.list_best(panel, work.seen, planes, best)
            for user in range(count):
                found[index, user, cell] = best[user]
    return found


@kernel
def _choose_beams(
    choose: np.ndarray,
    cell_of: np.ndarray,
    panel: Panel,
    masts: Masts,
    users: Users,
    channels: Channels,
    row: int,
    work: _Work,
) -> None:
    """Give the users marked in `choose` (M,) the best beam towards their entry of `cell_of` (M,)."""
    unit = np.empty((3, len(choose)))
    for cell in range(len(masts.site)):
        if is_elsewhere(masts, cell):
            list_directions(channels, masts, users, row, cell, unit)
        for user in range(len(choose)):
            for axis in range(3 if cell_of[user] == cell else 0):
                work.unit[axis, user] = unit[axis, user]
    _take_nearer_side(work)
    _look_back(panel, work)
    for user in range(len(choose)):
        if choose[user]:
            earlier_beams = len(panel.beams) if work.side[user] < 0.0 else 0
            users.beam[row, user] = earlier_beams + panels.best_beam(panel, work.seen, user)


@kernel
def listen_rows(
    rows: np.ndarray,
    choose: np.ndarray,
    layouts: CellLayouts,
    panel: Panel,
    masts: Masts,
    users: Users,
    receive_gain: np.ndarray,
    out: Channels,
) -> None:
    """Scale what each user hears by its beam's gains, and keep those in `receive_gain` (B, M, K).

    Users marked in `choose` (B, M) first take the best beam towards their cell. Twin: `model.user_gain`.
    """
    (_, count, cells), beams = out.los.shape, len(panel.beams)
    work = _new_work(count)
    gain, steerings = work.gain, np.zeros(work.seen.phases.shape)
    for row in rows:
        _turn(users, row, work)
        if choose[row].any():
            _choose_beams(choose[row], layouts.of_user[row], panel, masts, users, out, row, work)
        for user in range(count):
            work.side[user] = 1.0 if users.beam[row, user] < beams else -1.0
            beam = users.beam[row, user] - beams * (work.side[user] < 0.0)
            for plane in range(2):
                for term in range(4):
                    steerings[plane, term, user] = panel.beams[beam, plane, term]
        for cell in range(cells):
            if is_elsewhere(masts, cell):
                list_directions(out, masts, users, row, cell, work.unit)
                _look_back(panel, work)
                panels.list_own_gains(panel, steerings, work.seen, gain)
            for user in range(count):
                receive_gain[row, user, cell] = gain[user]
            for place in range(layouts.first[row, cell], layouts.first[row, cell + 1]):
                source = int64(layouts.members[row, place])
                out.direct_gain[row, source] *= gain[source]
                heard = out.cross_gain[row, source]
                for user in range(count):
                    heard[user] *= gain[user]
