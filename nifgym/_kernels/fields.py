"""Random values that are a function of position, with the correlation exp(-distance / some length).

One periodic Gaussian field serves every episode, and each site reads it from a random offset. So a value
costs no more than a look-up.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from nifgym._kernels import streams
from nifgym._kernels.jit import heavy_kernel, inline_kernel, int64, lean_kernel
from nifgym._kernels.wrap import SQRT3, Wrap, wraps

_NOISE_PURPOSE = int64(4)
_SIZE = 512
_POINTS_PER_DISTANCE = 16  # Grid points to a correlation distance.
_INTERPOLATED_DEVIATION = 0.984  # What bilinear interpolation leaves of a unit deviation on this grid.


class Terrain(NamedTuple):
    """How the field is laid over the ground."""

    points_per_m: float
    wrap: Wrap
    likeness: tuple[float, ...]  # The field's correlation over the wrap's steps a, b, a - b and a + b.

    @classmethod
    def of(cls, correlation_m: float, wrap: Wrap) -> "Terrain":
        points_per_m, a = _POINTS_PER_DISTANCE / correlation_m, complex(*wrap)
        b = a * complex(0.5, SQRT3 / 2)
        steps = points_per_m * np.array([a, b, a - b, a + b]).view(float).reshape(4, 2)
        apart = np.linalg.norm((steps + _SIZE / 2) % _SIZE - _SIZE / 2, axis=1) / _POINTS_PER_DISTANCE
        return cls(points_per_m, wrap, tuple(np.exp(-apart).tolist()))


@heavy_kernel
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


@inline_kernel
def _read_field(field: np.ndarray, x: float, y: float) -> float:
    """The field at grid coordinates, with zero mean and unit deviation."""
    left, low = math.floor(x), math.floor(y)
    x, y, last = x - left, y - low, _SIZE - 1
    near = field[left & last, low & last] * (1.0 - y) + field[left & last, (low + 1) & last] * y
    far = field[(left + 1) & last, low & last] * (1.0 - y) + field[(left + 1) & last, (low + 1) & last] * y
    return near * (1.0 - x) + far * x


@inline_kernel
def draw_offset(stream: np.ndarray) -> tuple[float, float]:
    return _SIZE * streams.uniform(stream), _SIZE * streams.uniform(stream)


@inline_kernel
def value_at(
    field: np.ndarray, terrain: Terrain, offset: tuple[float, float], x_m: float, y_m: float
) -> float:
    """A standard normal value."""
    if wraps(terrain.wrap):
        return _wrapped_value(field, terrain, offset, x_m, y_m)
    return _read_field(field, offset[0] + terrain.points_per_m * x_m, offset[1] + terrain.points_per_m * y_m)


@lean_kernel
def _wrapped_value(
    field: np.ndarray, terrain: Terrain, offset: tuple[float, float], x_m: float, y_m: float
) -> float:
    """The same at every copy of a position, with no seam: a blend of the field at four of those copies."""
    a_x, a_y = terrain.wrap
    b_x, b_y = 0.5 * (a_x - SQRT3 * a_y), 0.5 * (a_y + SQRT3 * a_x)
    per_area = 1.0 / (a_x * b_y - a_y * b_x)
    u, v = (x_m * b_y - y_m * b_x) * per_area, (y_m * a_x - x_m * a_y) * per_area
    u, v, total = u - np.floor(u), v - np.floor(v), 0.0
    for along_a, weight_a in ((u, 1.0 - u), (u - 1.0, u)):
        for along_b, weight_b in ((v, 1.0 - v), (v - 1.0, v)):
            x = offset[0] + terrain.points_per_m * (along_a * a_x + along_b * b_x)
            y = offset[1] + terrain.points_per_m * (along_a * a_y + along_b * b_y)
            total += weight_a * weight_b * _read_field(field, x, y)
    mixed_u, mixed_v, likeness = 2.0 * u * (1.0 - u), 2.0 * v * (1.0 - v), terrain.likeness
    variance = (1.0 - mixed_u) * (1.0 - mixed_v + mixed_v * likeness[1])
    variance += mixed_u * ((1.0 - mixed_v) * likeness[0] + 0.5 * mixed_v * (likeness[2] + likeness[3]))
    return total / math.sqrt(variance)
