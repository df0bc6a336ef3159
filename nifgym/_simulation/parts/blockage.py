"""Bodies and vehicles that step into a link: a two-state Markov chain on each."""

import math

import numpy as np

from nifgym._jit.kernel import int64, kernel
from nifgym._kernels import streams
from nifgym._kernels.cells import starts_site
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State

_PURPOSE = int64(6)


class Blockage(Runner):
    scales_links = True

    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        self._blocked = np.zeros((batch, settings.users, source.site[-1] + 1), np.bool_)
        turnover_hz = settings.blockage_rate_hz + 1e3 / settings.blockage_duration_ms
        self._share = settings.blockage_rate_hz / turnover_hz
        self._memory = math.exp(-turnover_hz * (settings.period_ms / 1e3))
        self._blocked_gain = 10 ** (-settings.blockage_loss_db / 10)

    def advance(self, state: State, rows: np.ndarray) -> None:
        chain = (self._share, self._memory, self._blocked)
        _block_rows(
            rows,
            state.keys,
            state.elapsed,
            self._site,
            *chain,
            self._blocked_gain,
            state.link_factors[self.layer],
        )


@kernel
def _block_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    elapsed: np.ndarray,
    site: np.ndarray,
    share: float,
    memory: float,
    blocked: np.ndarray,
    blocked_gain: float,
    factor: np.ndarray,
) -> None:
    """Step the two-state Markov chain of each user and site, which is blocked a `share` of the time."""
    for row in rows:
        stream = streams.open_period_stream(keys[row], _PURPOSE, elapsed[row])
        kept = memory if elapsed[row] else 0.0
        for user in range(blocked.shape[1]):
            for station in range(len(site)):
                if starts_site(site, station):
                    chance = kept * blocked[row, user, site[station]] + (1.0 - kept) * share
                    blocked[row, user, site[station]] = streams.uniform(stream) < chance
                factor[row, user, station] = blocked_gain if blocked[row, user, site[station]] else 1.0
