"""Offsets under wrap-around."""

import math

import numpy as np

from nifgym._jit.kernel import inline_kernel

Wrap = tuple[float, float]
"""From the layout to one of its copies, in metres. The others lie 60 degrees apart. (0, 0) is off."""

SQRT3 = math.sqrt(3.0)


@inline_kernel
def wraps(wrap: Wrap) -> bool:
    return wrap[0] != 0.0


@inline_kernel
def shortest(x_m: float, y_m: float, wrap: Wrap) -> tuple[float, float]:
    """Twin: `model.wrap.shortest`. The copies lie on two rectangular grids, so rounding finds the nearest."""
    if not wraps(wrap):
        return x_m, y_m
    per_m2 = 1.0 / (wrap[0] * wrap[0] + wrap[1] * wrap[1])
    along, across = (
        (x_m * wrap[0] + y_m * wrap[1]) * per_m2,
        (y_m * wrap[0] - x_m * wrap[1]) * (per_m2 / SQRT3),
    )
    along, across = along - np.floor(along + 0.5), across - np.floor(across + 0.5)
    if abs(along) + 3.0 * abs(across) > 1.0:  # The second grid lies midway between the first's points.
        along, across = along - math.copysign(0.5, along), across - math.copysign(0.5, across)
    return along * wrap[0] - SQRT3 * across * wrap[1], along * wrap[1] + SQRT3 * across * wrap[0]
