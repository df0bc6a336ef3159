"""A planar array's gains towards many directions. Twins: `model.element_gain` and `model.array_gain`.

Each plane's sum over N elements has the size |sin(N x) / sin(x)|, where x is the difference of a direction's
phase and a beam's. So the sines and cosines of each are taken once, and every pair then needs only products.
"""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.elementary import angle_off_axis, exp, sin_pi, squared
from nifgym._jit.kernel import inline_kernel, int64, kernel, lean_kernel

_NEPERS_PER_DB = math.log(10.0) / 10.0


class Panel(NamedTuple):
    sizes: tuple[float, float]  # rows and columns
    peak_dbi: float
    width_rad: float
    floor_db: float
    beams: np.ndarray  # (beams, 2, 4): for each plane, sin(x), cos(x), sin(N x) and cos(N x)

    @classmethod
    def of(cls, shape: tuple[int, int], element: tuple[float, float, float], cosines: np.ndarray) -> "Panel":
        """`element` is its peak, width and floor, and `cosines` (2, beams) are the beams' v and u."""
        single, whole = np.pi / 2 * cosines.T, np.pi / 2 * cosines.T * shape
        beams = np.stack([np.sin(single), np.cos(single), np.sin(whole), np.cos(whole)], axis=-1)
        sizes, (peak_dbi, width_deg, floor_db) = (float(shape[0]), float(shape[1])), element
        return cls(sizes, peak_dbi, math.radians(width_deg), floor_db, np.ascontiguousarray(beams))


class View(NamedTuple):
    """What a panel sees of M directions. Fill in the unit vectors, and `face` does the rest."""

    ahead: np.ndarray  # (M,), in the panel's frame
    left: np.ndarray
    up: np.ndarray
    element: np.ndarray  # (M,): the element's gain over the number of elements
    phases: np.ndarray  # (2, 4, M), like `Panel.beams`


@kernel
def new_view(count: int) -> View:
    """It is padded, since the last few turns of a vectorised loop would cost as much as all the rest."""
    size = (count + 15) // 16 * 16
    return View(np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size), np.zeros((2, 4, size)))


@lean_kernel
def face(panel: Panel, view: View) -> None:
    steepness, share = 12.0 / squared(panel.width_rad), 1.0 / (panel.sizes[0] * panel.sizes[1])
    for index in range(len(view.element)):
        ahead, left = view.ahead[index], view.left[index]
        level = math.sqrt(ahead * ahead + left * left)
        off_axis = squared(angle_off_axis(ahead, left)) + squared(angle_off_axis(level, view.up[index]))
        gain_dbi = panel.peak_dbi - min(steepness * off_axis, panel.floor_db)
        view.element[index] = share * exp(_NEPERS_PER_DB * gain_dbi)
    for plane, cosine in enumerate((view.up, view.left)):
        _fill_phases(cosine, int(panel.sizes[plane]), view.phases[plane])


@lean_kernel
def _fill_phases(direction_cosine: np.ndarray, size: int, phases: np.ndarray) -> None:
    """The sine and cosine of N x come from those of x, by doubling and adding angles along the bits of N."""
    sin_x, cos_x, sin_n, cos_n = phases[0], phases[1], phases[2], phases[3]
    for index in range(len(sin_x)):
        turns = 0.5 * min(abs(direction_cosine[index]), 1.0)
        sin_x[index], cos_x[index] = (
            math.copysign(sin_pi(turns), direction_cosine[index]),
            sin_pi(0.5 - turns),
        )
    for index in range(len(sin_x)):
        sin_n[index], cos_n[index] = sin_x[index], cos_x[index]
    bit = 1
    while 2 * bit <= size:
        bit *= 2
    while bit > 1:
        bit //= 2
        for index in range(len(sin_x)):
            sine, cosine = sin_n[index], cos_n[index]
            sin_n[index], cos_n[index] = 2.0 * sine * cosine, cosine * cosine - sine * sine
        for index in range(len(sin_x) if size & bit else 0):
            sine, cosine = sin_n[index], cos_n[index]
            sin_n[index] = sine * cos_x[index] + cosine * sin_x[index]
            cos_n[index] = cosine * cos_x[index] - sine * sin_x[index]


@inline_kernel
def _plane_gain(
    phases: np.ndarray, index: int, beam: tuple[float, float, float, float], size: float
) -> float:
    single = phases[0, index] * beam[1] - phases[1, index] * beam[0]
    whole = phases[2, index] * beam[3] - phases[3, index] * beam[2]
    return squared(size if abs(single) < 1e-6 else whole / (single + 1e-300))


@inline_kernel
def _steering(panel: Panel, beam: int, plane: int) -> tuple[float, float, float, float]:
    own = panel.beams[beam, plane]
    return own[0], own[1], own[2], own[3]


@inline_kernel
def gain_towards(panel: Panel, beam: int, view: View, index: int) -> float:
    """One beam's gain in one direction."""
    gain = view.element[index]
    for plane in range(2):
        gain *= _plane_gain(view.phases[plane], index, _steering(panel, beam, plane), panel.sizes[plane])
    return gain


@lean_kernel
def _list_plane(panel: Panel, beam: int, plane: int, view: View, gain: np.ndarray) -> None:
    phases, steering = view.phases[plane], _steering(panel, beam, plane)
    for index in range(len(gain)):
        gain[index] = _plane_gain(phases, index, steering, panel.sizes[plane])


@lean_kernel
def list_planes(panel: Panel, beam: int, view: View, planes: np.ndarray) -> None:
    """Fill `planes[beam]` (2, M) with the two factors that `gain_towards` gives the element's gain."""
    for plane in range(2):
        _list_plane(panel, beam, plane, view, planes[beam, plane])


@lean_kernel
def list_best(panel: Panel, view: View, planes: np.ndarray, best: np.ndarray) -> None:
    """Fill all of `planes` (beams, 2, M), and `best` (M,) with the best beam's gain."""
    best.fill(0.0)
    for beam in range(len(panel.beams)):
        upright, across, element = planes[beam, 0], planes[beam, 1], view.element
        if beam and _steering(panel, beam, int64(0)) == _steering(panel, beam - 1, int64(0)):
            above = planes[beam - 1, 0]  # The beams of a grid's row share a factor.
            for index in range(len(best)):
                upright[index] = above[index]
        else:
            _list_plane(panel, beam, int64(0), view, upright)
        _list_plane(panel, beam, int64(1), view, across)
        for index in range(len(best)):
            best[index] = max(element[index] * upright[index] * across[index], best[index])


@lean_kernel
def list_own_gains(panel: Panel, steerings: np.ndarray, view: View, gain: np.ndarray) -> None:
    """`gain_towards` each direction with a beam of its own. `steerings` is like `view.phases`."""
    for index in range(len(gain)):
        gain[index] = view.element[index]
    for plane in range(2):
        phases, own = view.phases[plane], steerings[plane]
        for index in range(len(gain)):
            steering = own[0, index], own[1, index], own[2, index], own[3, index]
            gain[index] *= _plane_gain(phases, index, steering, panel.sizes[plane])


@lean_kernel
def best_beam(panel: Panel, view: View, index: int) -> int:
    """The beam with most gain in one direction."""
    best, best_gain = 0, -1.0
    for beam in range(len(panel.beams)):
        gain = gain_towards(panel, beam, view, index)
        if gain > best_gain:
            best, best_gain = beam, gain
    return best
