"""Fast fading: Rician with line of sight and Rayleigh without, as a first-order Gauss-Markov process."""

import math

import numpy as np

from nifgym._jit.elementary import squared
from nifgym._jit.kernel import int64, kernel
from nifgym._kernels import streams
from nifgym._kernels.cells import starts_site
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State
from nifgym.model.wrap import shortest, wrap_shifts_m

_PURPOSE = int64(10)
_LIGHT_M_PER_NS = 0.299792458


class Fading(Runner):
    scales_links = True

    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        self._scatter = np.zeros((batch, settings.users, settings.cells), np.complex128)
        self._last_xy = np.zeros((batch, settings.users, 2))
        self._shifts_m = wrap_shifts_m(settings)
        self._direct_share = 1 / (1 + 10 ** (-settings.rician_k_db / 10))
        self._wavelength_m = _LIGHT_M_PER_NS / settings.carrier_ghz

    def start(self, state: State, rows: np.ndarray) -> None:
        self._fade(state, rows, np.zeros((len(rows), self._settings.users)))

    def advance(self, state: State, rows: np.ndarray) -> None:
        from scipy.special import j0

        stride = shortest(state.channels.user_xy[rows] - self._last_xy[rows], self._shifts_m)
        # The Doppler shift times the period is the stride in wavelengths.
        cycles = np.hypot(stride[..., 0], stride[..., 1]) / self._wavelength_m
        cycles += self._settings.doppler_hz * self._settings.period_ms / 1e3
        self._fade(state, rows, j0(2 * np.pi * cycles))

    def _fade(self, state: State, rows: np.ndarray, correlation: np.ndarray) -> None:
        self._last_xy[rows] = state.channels.user_xy[rows]
        links = (
            self._site,
            state.channels.los,
            self._direct_share,
            self._scatter,
            state.link_factors[self.layer],
        )
        _fade_rows(rows, state.keys, state.elapsed, correlation, *links)


@kernel
def _fade_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    elapsed: np.ndarray,
    correlation: np.ndarray,
    site: np.ndarray,
    los: np.ndarray,
    direct_share: float,
    scatter: np.ndarray,
    factor: np.ndarray,
) -> None:
    """Step each link's unit-power `scatter` (B, M, K), given each user's `correlation` (rows, M)."""
    direct, scattered = math.sqrt(direct_share), math.sqrt(1.0 - direct_share)
    for index, row in enumerate(rows):
        stream = streams.open_period_stream(keys[row], _PURPOSE, elapsed[row])
        for user in range(scatter.shape[1]):
            kept = correlation[index, user]
            fresh = math.sqrt(max(1.0 - kept * kept, 0.0) / 2.0)
            for station in range(scatter.shape[2]):
                if not starts_site(site, station):
                    factor[row, user, station] = factor[row, user, station - 1]
                    continue
                real, imaginary = streams.normal_pair(stream)
                field = kept * scatter[row, user, station] + fresh * complex(real, imaginary)
                scatter[row, user, station] = field
                if los[row, user, station]:
                    field = direct + scattered * field
                factor[row, user, station] = squared(field.real) + squared(field.imag)
