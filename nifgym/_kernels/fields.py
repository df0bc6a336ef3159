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
    """(_SIZE, _SIZE) values with the autocorrelation exp(-distance), scaled for `_read_field`."""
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


@kernel
def new_spots(users: int, wrap: Wrap) -> Spots:
    shape = (4 if wraps(wrap) else 1, users)
    return Spots(np.empty(shape), np.empty(shape), np.ones(shape))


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
        x_m, y_m, weight = spots.x_m[copy], spots.y_m[copy], spots.weight[copy]
        for user in range(len(value)):
            x, y = x_offset + points_per_m[user] * x_m[user], y_offset + points_per_m[user] * y_m[user]
            value[user] += weight[user] * _read_field(field, x, y)


@inline_kernel
def _read_field(field: np.ndarray, x: float, y: float) -> float:
    """The field at grid coordinates, with zero mean and unit deviation."""
    left, low = np.floor(x), np.floor(y)
    x, y, last = x - left, y - low, _SIZE - 1
    west, east = np.uint64(int64(left) & last), np.uint64((int64(left) + 1) & last)
    south, north = np.uint64(int64(low) & last), np.uint64((int64(low) + 1) & last)
    near = np.float64(field[west, south]) * (1.0 - y) + np.float64(field[west, north]) * y
    far = np.float64(field[east, south]) * (1.0 - y) + np.float64(field[east, north]) * y
    return near * (1.0 - x) + far * x
