"""What the users hear of each sector's beams."""

import math

import numpy as np

from nifgym._jit.kernel import int64, kernel, lean_kernel
from nifgym._kernels import panels
from nifgym._kernels.arrays import Channels, Masts, Users
from nifgym._kernels.cells import CellLayouts
from nifgym._kernels.geometry import is_elsewhere, list_directions
from nifgym._kernels.panels import Panel, View


@lean_kernel
def _look_from(
    cell: int,
    panel: Panel,
    masts: Masts,
    users: Users,
    channels: Channels,
    row: int,
    unit: np.ndarray,
    view: View,
) -> None:
    """Call this for the cells in turn. `unit` (3, size of the view) keeps the directions from their mast."""
    if is_elsewhere(masts, cell):
        list_directions(channels, masts, users, row, cell, unit)
    facing_east, facing_north = math.cos(masts.bearing_rad[cell]), math.sin(masts.bearing_rad[cell])
    upright, leaning = math.cos(masts.tilt_rad[cell]), math.sin(masts.tilt_rad[cell])
    east, north, up = unit[0], unit[1], unit[2]
    for user in range(len(up)):
        view.left[user] = north[user] * facing_east - east[user] * facing_north
    for user in range(len(up)):
        view.ahead[user] = east[user] * facing_east + north[user] * facing_north
    for user in range(len(up)):
        ahead = view.ahead[user]
        view.ahead[user], view.up[user] = (
            ahead * upright - up[user] * leaning,
            ahead * leaning + up[user] * upright,
        )
    panels.face(panel, view)


@kernel
def survey_rows(rows: np.ndarray, panel: Panel, masts: Masts, users: Users, channels: Channels) -> np.ndarray:
    """(2, rows, M, K): the gain of each cell's best beam, and the mean of its others if it has any.

    Twin: `model.sector_gain`.
    """
    (_, count, cells), beams = channels.los.shape, len(panel.beams)
    found, view = np.empty((2, len(rows), count, cells)), panels.new_view(count)
    size = len(view.up)
    unit, gain, best, others = np.zeros((3, size)), np.empty(size), np.empty(size), np.empty(size)
    for index, row in enumerate(rows):
        for cell in range(cells):
            _look_from(cell, panel, masts, users, channels, row, unit, view)
            best.fill(0.0)
            others.fill(0.0)
            for beam in range(beams):
                panels.list_gains(panel, beam, view, gain)
                for user in range(size):
                    others[user] += min(gain[user], best[user])
                    best[user] = max(gain[user], best[user])
            for user in range(count):
                found[0, index, user, cell] = best[user]
                found[1, index, user, cell] = others[user] / (beams - 1) if beams > 1 else best[user]
    return found


@kernel
def aim_rows(
    rows: np.ndarray,
    choose: np.ndarray,
    layouts: CellLayouts,
    panel: Panel,
    masts: Masts,
    users: Users,
    out: Channels,
) -> None:
    """Fill in what every user hears of each beam. Users marked in `choose` (B, M) first get their best.

    Twin: `model.sector_gain`.
    """
    _, count, cells = out.los.shape
    view = panels.new_view(count)
    unit, gain = np.zeros((3, len(view.up))), np.empty(len(view.up))
    for row in rows:
        for cell in range(cells):
            _look_from(cell, panel, masts, users, out, row, unit, view)
            for place in range(layouts.first[row, cell], layouts.first[row, cell + 1]):
                source = int64(layouts.members[row, place])
                if choose[row, source]:
                    out.beam[row, source] = panels.best_beam(panel, view, source)
            for user in range(count):
                view.element[user] *= out.path_gain[row, user, cell]
            for place in range(layouts.first[row, cell], layouts.first[row, cell + 1]):
                source = int64(layouts.members[row, place])
                heard = out.cross_gain[row, source]
                panels.list_gains(panel, out.beam[row, source], view, gain)
                for user in range(count):
                    heard[user] = gain[user]
                out.direct_gain[row, source], heard[source] = heard[source], 0.0
