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
    unit, planes, best, others = (
        np.zeros((3, size)),
        np.empty((beams, 2, size)),
        np.empty(size),
        np.empty(size),
    )
    for index, row in enumerate(rows):
        for cell in range(cells):
            _look_from(cell, panel, masts, users, channels, row, unit, view)
            best.fill(0.0)
            others.fill(0.0)
            for beam in range(beams):
                panels.list_planes(panel, beam, view, planes)
                for user in range(size):
                    gain = view.element[user] * planes[beam, 0, user] * planes[beam, 1, user]
                    others[user] += min(gain, best[user])
                    best[user] = max(gain, best[user])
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
    best_gain: np.ndarray,
    out: Channels,
) -> None:
    """Fill in what every user hears of each beam. Users marked in `choose` (B, M) first get their best.

    Unless it is empty, `best_gain` (B, K, M) gets the first result of `survey_rows`, which is cheap here.
    Twin: `model.sector_gain`.
    """
    _, count, cells = out.los.shape
    view = panels.new_view(count)
    size = len(view.up)
    unit, planes, best = np.zeros((3, size)), np.empty((len(panel.beams), 2, size)), np.empty(size)
    for row in rows:
        for cell in range(cells):
            _look_from(cell, panel, masts, users, out, row, unit, view)
            for place in range(layouts.first[row, cell], layouts.first[row, cell + 1]):
                source = int64(layouts.members[row, place])
                if choose[row, source]:
                    out.beam[row, source] = panels.best_beam(panel, view, source)
            if len(best_gain):
                panels.list_best(panel, view, planes, best)
                for user in range(count):
                    best_gain[row, cell, user] = best[user]
            for user in range(count):
                view.element[user] *= out.path_gain[row, user, cell]
            for place in range(layouts.first[row, cell], layouts.first[row, cell + 1]):
                source = int64(layouts.members[row, place])
                beam, heard = int64(out.beam[row, source]), out.cross_gain[row, source]
                if not len(best_gain):
                    panels.list_planes(panel, beam, view, planes)
                element, upright, across = view.element, planes[beam, 0], planes[beam, 1]
                for user in range(count):
                    heard[user] = element[user] * upright[user] * across[user]
                out.direct_gain[row, source], heard[source] = heard[source], 0.0
