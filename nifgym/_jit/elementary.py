"""Elementary functions as plain arithmetic, good to about 1e-15.

A loop that calls the C library's functions cannot use vector instructions, and Numba has a vectorised
library for Intel's compiler alone. Loops over these run several times faster.
"""

import math

import numpy as np

from nifgym._jit.kernel import inline_kernel

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # Small multiples of the first are exact.
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves a small number's nearest integer in the lowest bits.
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))

# Taylor series, from the highest term down.
_EXPM1_OVER_X = tuple(1 / math.factorial(n) for n in range(12, 0, -1))
_ATANH_OVER_X = tuple(1 / n for n in range(19, 0, -2))
_ATAN_OVER_X = tuple((-1) ** (n // 2) / n for n in range(35, 0, -2))
_SINE_OVER_X = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(19, 0, -2))


@inline_kernel
def squared(x: float) -> float:
    """In plain Python, `x ** 2` may round another way."""
    return x * x


@inline_kernel
def total(values: np.ndarray) -> float:
    """From left to right. NumPy's `sum` adds in pairs, and Numba's does not."""
    so_far = 0.0
    for value in values:
        so_far += value
    return so_far


@inline_kernel
def _series(terms: tuple[float, ...], x: float) -> float:
    """A polynomial with an even number of terms, in pairs, which halves the chain of dependent steps."""
    value, square = terms[0] * x + terms[1], x * x
    for index in range(2, len(terms), 2):
        value = value * square + (terms[index] * x + terms[index + 1])
    return value


@inline_kernel
def _split_exp(x: float) -> tuple[float, float]:
    """Return `scale, rest` with exp(x) = scale (1 + rest), for x clipped to +-700."""
    x = min(max(x, -700.0), 700.0)
    shifted = x * (1 / math.log(2.0)) + _ROUNDER
    twos = shifted - _ROUNDER
    x = x - twos * _LN2_HIGH - twos * _LN2_LOW
    scale = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return scale, x * _series(_EXPM1_OVER_X, x)


@inline_kernel
def exp(x: float) -> float:
    scale, rest = _split_exp(x)
    return scale * rest + scale


@inline_kernel
def expm1(x: float) -> float:
    scale, rest = _split_exp(x)
    return scale * rest + (scale - 1.0)


@inline_kernel
def log(x: float) -> float:
    """For x >= 0. Zero and infinity give about -709 and 709."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    near_one = np.int64(bits - (twos << 52)).view(np.float64)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    return float(np.int32(twos)) * math.log(2.0) + 2.0 * ratio * _series(_ATANH_OVER_X, ratio * ratio)


@inline_kernel
def sin_pi(x: float) -> float:
    """sin(pi x), for x in [0, 1]."""
    angle = math.pi * min(x, 1.0 - x)
    return angle * _series(_SINE_OVER_X, angle * angle)


@inline_kernel
def sin_cos_pi(x: float) -> tuple[float, float]:
    """sin(pi x) and cos(pi x), for any x."""
    x -= 2.0 * np.floor(0.5 * x + 0.5)
    from_top = 0.5 - abs(x)
    return math.copysign(sin_pi(abs(x)), x), math.copysign(sin_pi(abs(from_top)), from_top)


@inline_kernel
def angle_off_axis(along: float, across: float) -> float:
    """The size of atan2(across, along), from 0 to pi."""
    near, far = min(abs(along), abs(across)), max(abs(along), abs(across), 1e-300)
    is_steep = near > (math.sqrt(2.0) - 1.0) * far  # Counting from 45 degrees keeps the series short.
    tangent = (near - far if is_steep else near) / (near + far if is_steep else far)
    angle = (0.25 * math.pi if is_steep else 0.0) + tangent * _series(_ATAN_OVER_X, tangent * tangent)
    angle = 0.5 * math.pi - angle if abs(across) > abs(along) else angle
    return math.pi - angle if along < 0.0 else angle
