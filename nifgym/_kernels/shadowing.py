"""A spatially correlated Gaussian field.

One periodic field serves every episode, and each station reads it from a random offset. That makes
shadowing a true function of position, for the price of a look-up.
"""

import functools
import math

import numpy as np

from nifgym._kernels import streams
from nifgym._kernels.jit import inline_kernel, int64, kernel

SIZE = 512
POINTS_PER_DISTANCE = 16  # Grid points to a correlation distance.

_INTERPOLATED_DEVIATION = 0.984  # What bilinear interpolation leaves of a unit deviation on this grid.


@kernel
def _white_noise(count: int) -> np.ndarray:
    stream, values = streams.open_stream(np.uint64(0), int64(streams.SHADOWING)), np.empty(count)
    for index in range(0, count, 2):
        values[index], values[index + 1] = streams.normal_pair(stream)
    return values


@functools.cache
def unit_field() -> np.ndarray:
    """(SIZE, SIZE) values with the autocorrelation exp(-distance), scaled for `read_field`."""
    steps = np.minimum(np.arange(SIZE), SIZE - np.arange(SIZE)) / POINTS_PER_DISTANCE
    spectrum = np.fft.rfft2(np.exp(-np.hypot(steps[:, None], steps))).real.clip(0)
    # Only the phases are random, so that this one field has the right autocorrelation, not just on average.
    phases = np.angle(np.fft.rfft2(_white_noise(SIZE * SIZE).reshape(SIZE, SIZE)))
    field = np.fft.irfft2(np.sqrt(spectrum) * np.exp(1j * phases))
    return ((field - field.mean()) / (field.std() * _INTERPOLATED_DEVIATION)).astype(np.float32)


@inline_kernel
def read_field(field: np.ndarray, x: float, y: float) -> float:
    """The field at grid coordinates, with zero mean and unit deviation."""
    left, low = math.floor(x), math.floor(y)
    x, y, last = x - left, y - low, SIZE - 1
    near = field[left & last, low & last] * (1.0 - y) + field[left & last, (low + 1) & last] * y
    far = field[(left + 1) & last, low & last] * (1.0 - y) + field[(left + 1) & last, (low + 1) & last] * y
    return near * (1.0 - x) + far * x
