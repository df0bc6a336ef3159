"""Random values that are a function of position, with the correlation exp(-distance / some length).

One periodic Gaussian field serves every episode, and each site reads it from a random offset. So a value
costs no more than a look-up.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import inline_kernel, int64, kernel, lean_kernel
from nifgym._kernels import streams
from nifgym._kernels.wrap import SQRT3, Wrap, wraps

_NOISE_PURPOSE = int64(4)
_SIZE = 512
_POINTS_PER_DISTANCE = 16  # Grid points to a correlation distance.
_INTERPOLATED_DEVIATION = 0.984  # What bilinear interpolation leaves of a unit deviation on this grid.


class Terrain(NamedTuple):
    """How the field is laid over the ground."""

    points_per_m: float
    likeness: tuple[
        float, float, float, float
    ]  # The field's correlation over the wrap's steps a, b, a - b and a + b.

    @classmethod
    def of(cls, correlation_m: float, wrap: Wrap) -> "Terrain":
        points_per_m, a = _POINTS_PER_DISTANCE / correlation_m, complex(*wrap)
        b = a * complex(0.5, SQRT3 / 2)
        steps = points_per_m * np.array([a, b, a - b, a + b]).view(float).reshape(4, 2)
        apart = np.linalg.norm((steps + _SIZE / 2) % _SIZE - _SIZE / 2, axis=1) / _POINTS_PER_DISTANCE
        return cls(points_per_m, tuple(np.exp(-apart).tolist()))


@kernel
def _white_noise(count: int) -> np.ndarray:
    stream, values = streams.open_stream(np.uint64(0), _NOISE_PURPOSE), np.empty(count)
    for index in range(0, count, 2):
        values[index], values[index + 1] = streams.normal_pair(stream)
    return values


@functools.cache
def unit_field() -> np.ndarray:
    """(_SIZE, _SIZE) values with the autocorrelation exp(-distance), scaled for `list_values`."""
    steps = np.minimum(np.arange(_SIZE), _SIZE - np.arange(_SIZE)) / _POINTS_PER_DISTANCE
    spectrum = np.fft.rfft2(np.exp(-np.hypot(steps[:, None], steps))).real.clip(0)
    # Only the phases are random, so that this one field has the right autocorrelation, not just on average.
    phases = np.angle(np.fft.rfft2(_white_noise(_SIZE * _SIZE).reshape(_SIZE, _SIZE)))
    field = np.fft.irfft2(np.sqrt(spectrum) * np.exp(1j * phases))
    return ((field - field.mean()) / (field.std() * _INTERPOLATED_DEVIATION)).astype(np.float32)


class Spots(NamedTuple):
    """Where M users read the field. Under wrap-around each blends four copies of its place, with no seam."""

    x_m: np.ndarray  # (copies, M)
    y_m: np.ndarray
    weight: np.ndarray
    square: np.ndarray  # (2, M): room for the grid square that each reads, along x and y
    within: np.ndarray  # (2, M): for its place in that square
    corners: np.ndarray  # (4, M): and for the field at the square's corners


@kernel
def new_spots(users: int, wrap: Wrap) -> Spots:
    shape = (4 if wraps(wrap) else 1, users)
    room = np.empty((2, users), np.uint64), np.empty((2, users)), np.empty((4, users), np.float32)
    return Spots(np.empty(shape), np.empty(shape), np.ones(shape), *room)


@lean_kernel
def locate(spots: Spots, user_xy: np.ndarray, wrap: Wrap) -> None:
    if not wraps(wrap):
        for user in range(len(user_xy)):
            spots.x_m[0, user], spots.y_m[0, user] = user_xy[user, 0], user_xy[user, 1]
        return
    a_x, a_y = wrap
    b_x, b_y = 0.5 * (a_x - SQRT3 * a_y), 0.5 * (a_y + SQRT3 * a_x)
    per_area = 1.0 / (a_x * b_y - a_y * b_x)
    for user in range(len(user_xy)):
        x_m, y_m = user_xy[user, 0], user_xy[user, 1]
        u, v = (x_m * b_y - y_m * b_x) * per_area, (y_m * a_x - x_m * a_y) * per_area
        for copy in range(4):
            along_a, along_b = u - np.floor(u) - copy // 2, v - np.floor(v) - copy % 2
            spots.x_m[copy, user], spots.y_m[copy, user] = (
                along_a * a_x + along_b * b_x,
                along_a * a_y + along_b * b_y,
            )
            spots.weight[copy, user] = (1.0 - abs(along_a)) * (1.0 - abs(along_b))


@lean_kernel
def list_scales(spots: Spots, terrain: Terrain, deviation: float, scale: np.ndarray) -> None:
    """Fill `scale` (M,) with what gives each user's blend that `deviation`."""
    scale.fill(deviation)
    along_a, along_b, short_way, long_way = terrain.likeness
    for user in range(len(scale) if len(spots.weight) > 1 else 0):
        own, by_b, by_a, by_both = (
            spots.weight[0, user],
            spots.weight[1, user],
            spots.weight[2, user],
            spots.weight[3, user],
        )
        shared = along_a * (own * by_a + by_b * by_both) + along_b * (own * by_b + by_a * by_both)
        shared += short_way * by_a * by_b + long_way * own * by_both
        scale[user] /= math.sqrt(own * own + by_b * by_b + by_a * by_a + by_both * by_both + 2.0 * shared)


@lean_kernel
def list_values(
    field: np.ndarray, stream: np.ndarray, spots: Spots, points_per_m: np.ndarray, value: np.ndarray
) -> None:
    """Fill `value` (M,) with one site's blends. Its offset into the field is drawn from `stream`."""
    x_offset, y_offset = _SIZE * streams.uniform(stream), _SIZE * streams.uniform(stream)
    value.fill(0.0)
    for copy in range(len(spots.weight)):
        # Looking up is a loop of its own, so that the arithmetic before and after it vectorises.
        _list_squares(x_offset, points_per_m, spots.x_m[copy], spots.square[0], spots.within[0])
        _list_squares(y_offset, points_per_m, spots.y_m[copy], spots.square[1], spots.within[1])
        _list_corners(field, spots.square, spots.corners)
        weight, corners = spots.weight[copy], spots.corners
        for user in range(len(value)):
            x, y = spots.within[0, user], spots.within[1, user]
            near = np.float64(corners[0, user]) * (1.0 - y) + np.float64(corners[1, user]) * y
            far = np.float64(corners[2, user]) * (1.0 - y) + np.float64(corners[3, user]) * y
            value[user] += weight[user] * (near * (1.0 - x) + far * x)


@inline_kernel
def _list_squares(
    offset: float, points_per_m: np.ndarray, place_m: np.ndarray, square: np.ndarray, within: np.ndarray
) -> None:
    for user in range(len(square)):
        place = offset + points_per_m[user] * place_m[user]
        square[user], within[user] = int64(np.floor(place)) & (_SIZE - 1), place - np.floor(place)


@inline_kernel
def _list_corners(field: np.ndarray, square: np.ndarray, corners: np.ndarray) -> None:
    last, one = np.uint64(_SIZE - 1), np.uint64(1)
    for user in range(square.shape[1]):
        west, south = square[0, user], square[1, user]
        east, north = (west + one) & last, (south + one) & last
        corners[0, user], corners[1, user] = field[west, south], field[west, north]
        corners[2, user], corners[3, user] = field[east, south], field[east, north]
