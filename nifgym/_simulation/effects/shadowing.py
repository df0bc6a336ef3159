"""Log-normal shadowing that is correlated in space.

One periodic Gaussian field serves every episode, and each station reads it from a random offset. That makes
shadowing a true function of position, for the price of a look-up.
"""

import functools
import math

import numpy as np

from nifgym._kernels import elementary, streams
from nifgym._kernels.cells import starts_site
from nifgym._kernels.jit import heavy_kernel, inline_kernel, int64, kernel
from nifgym._settings import Settings
from nifgym._simulation.effects.base import BatchEffect, Stage
from nifgym._simulation.state import State

_PURPOSE = int64(4)
_SIZE = 512
_POINTS_PER_DISTANCE = 16  # Grid points to a correlation distance.
_INTERPOLATED_DEVIATION = 0.984  # What bilinear interpolation leaves of a unit deviation on this grid.


class Shadowing(BatchEffect):
    stage, purpose = Stage.OBSTACLES, _PURPOSE

    @staticmethod
    def is_on(settings: Settings) -> bool:
        return settings.shadowing_db > 0

    def start(self, state: State, rows: np.ndarray) -> None:
        spread = (_unit_field(), self._settings.shadowing_db, self._settings.shadowing_distance_m)
        _shadow_rows(
            rows,
            state.network_keys,
            self._site,
            state.channels.user_xy,
            *spread,
            state.link_factors[self.layer],
        )

    def advance(self, state: State, rows: np.ndarray) -> None:
        if self._settings.moving:
            self.start(state, rows)


@kernel
def _shadow_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    site: np.ndarray,
    user_xy: np.ndarray,
    field: np.ndarray,
    deviation_db: float,
    distance_m: float,
    shadow: np.ndarray,
) -> None:
    """Fill `shadow` (B, M, K) with each link's linear factor where the user now stands."""
    scale, nepers = _POINTS_PER_DISTANCE / distance_m, deviation_db * math.log(10.0) / 10.0
    for row in rows:
        stream = streams.open_stream(keys[row], _PURPOSE)
        x = y = 0.0
        for station in range(shadow.shape[2]):
            if starts_site(site, station):
                x, y = _SIZE * streams.uniform(stream), _SIZE * streams.uniform(stream)
            for user in range(shadow.shape[1]):
                shadow[row, user, station] = _read_field(
                    field, x + scale * user_xy[row, user, 0], y + scale * user_xy[row, user, 1]
                )
        links = shadow[row].ravel()
        for link in range(len(links)):
            links[link] = elementary.exp(nepers * links[link])


@heavy_kernel
def _white_noise(count: int) -> np.ndarray:
    stream, values = streams.open_stream(np.uint64(0), _PURPOSE), np.empty(count)
    for index in range(0, count, 2):
        values[index], values[index + 1] = streams.normal_pair(stream)
    return values


@functools.cache
def _unit_field() -> np.ndarray:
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
