"""The beams on which users listen. A user has two panels back to back, whose beams are counted in turn."""

import math

import numpy as np

from nifgym._kernels import panels, streams
from nifgym._kernels.arrays import Channels, Masts, Users
from nifgym._kernels.cells import CellLayouts, starts_site
from nifgym._kernels.elementary import sin_cos_pi
from nifgym._kernels.geometry import direction
from nifgym._kernels.jit import int64, kernel, lean_kernel
from nifgym._kernels.panels import Panel, View


@kernel
def turn_users(rows: np.ndarray, keys: np.ndarray, users: Users) -> None:
    for row in rows:
        stream = streams.open_stream(keys[row], streams.BEARINGS)
        for user in range(users.bearing_rad.shape[1]):
            users.bearing_rad[row, user] = 2.0 * math.pi * streams.uniform(stream)


@lean_kernel
def _look_at(
    cell: np.ndarray,
    side: np.ndarray,
    panel: Panel,
    masts: Masts,
    users: Users,
    channels: Channels,
    row: int,
    view: View,
) -> None:
    """Each user looks at its entry of `cell` (M,), through its panel `side` (M,), which is 0 or 1."""
    for user in range(len(cell)):
        view.left[user], view.ahead[user] = sin_cos_pi(
            users.bearing_rad[row, user] * (1 / math.pi) + side[user]
        )
    for user in range(len(cell)):
        east, north, up = direction(channels, masts, users, row, user, cell[user])
        facing_east, facing_north = view.ahead[user], view.left[user]
        view.ahead[user] = -(east * facing_east + north * facing_north)
        view.left[user], view.up[user] = east * facing_north - north * facing_east, -up
    panels.face(panel, view)


@kernel
def _best_beams(
    cell: np.ndarray, panel: Panel, masts: Masts, users: Users, channels: Channels, row: int, view: View
) -> tuple[np.ndarray, np.ndarray]:
    """Each user's best beam towards its entry of `cell` (M,), and that beam's gain."""
    count, beams = len(cell), len(panel.beams)
    best, best_gain, gain = np.zeros(count, np.int64), np.zeros(count), np.empty(count)
    for side in range(2):
        _look_at(cell, np.full(count, side), panel, masts, users, channels, row, view)
        for beam in range(beams):
            panels.list_gains(panel, beam, view, gain)
            for user in range(count):
                best[user] = side * beams + beam if gain[user] > best_gain[user] else best[user]
                best_gain[user] = max(gain[user], best_gain[user])
    return best, best_gain


@kernel
def survey_rows(rows: np.ndarray, panel: Panel, masts: Masts, users: Users, channels: Channels) -> np.ndarray:
    """(rows, M, K): the gain of each user's best beam towards each cell. Twin: `model.user_gain`."""
    _, count, cells = channels.los.shape
    found, view, gain = np.empty((len(rows), count, cells)), panels.new_view(count), np.empty(count)
    for index, row in enumerate(rows):
        for cell in range(cells):
            if _is_elsewhere(masts, cell):
                gain = _best_beams(np.full(count, cell), panel, masts, users, channels, row, view)[1]
            for user in range(count):
                found[index, user, cell] = gain[user]
    return found


@lean_kernel
def _is_elsewhere(masts: Masts, cell: int) -> bool:
    """Whether a cell lies in another direction than the one before it."""
    return starts_site(masts.site, cell) or masts.height_m[cell] != masts.height_m[cell - 1]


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
    view, gain = panels.new_view(count), np.empty(count)
    side, beam = np.empty(count, np.int64), np.empty(count, np.int64)
    for row in rows:
        if choose[row].any():
            best = _best_beams(layouts.of_user[row], panel, masts, users, out, row, view)[0]
            for user in range(count):
                users.beam[row, user] = best[user] if choose[row, user] else users.beam[row, user]
        for user in range(count):
            side[user], beam[user] = divmod(users.beam[row, user], beams)
        for cell in range(cells):
            if _is_elsewhere(masts, cell):
                _look_at(np.full(count, cell), side, panel, masts, users, out, row, view)
                for user in range(count):
                    gain[user] = panels.gain_towards(panel, beam[user], view, user)
            for user in range(count):
                receive_gain[row, user, cell] = gain[user]
            for place in range(layouts.first[row, cell], layouts.first[row, cell + 1]):
                source = int64(layouts.members[row, place])
                out.direct_gain[row, source] *= gain[source]
                heard = out.cross_gain[row, source]
                for user in range(count):
                    heard[user] *= gain[user]
