"""Random numbers for compiled code.

Each episode has a 64-bit key, from which every purpose takes its own SplitMix64 stream, so that one
feature never shifts the draws of another. NumPy's generators are slow to pass into a kernel and may
change their distributions between releases, which would change seeded episodes.
"""

import math

import numpy as np

from nifgym._jit.kernel import kernel

POSITIONS, LINE_OF_SIGHT, RATES, PHASES = range(4)  # Each effect declares its own, from 4 to 31.
BEARINGS, BUILDINGS = 32, 33

_PURPOSES = 64  # Leaves room for more without changing a seeded episode.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel
def _mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def open_stream(key: np.uint64, purpose: int) -> np.ndarray:
    """Return the state, shape (1,), of the episode's stream for one purpose."""
    stream = np.empty(1, np.uint64)
    stream[0] = _mix(key + np.uint64(purpose + 1) * _GOLDEN)
    return stream


@kernel
def open_period_stream(key: np.uint64, purpose: int, period: int) -> np.ndarray:
    """Likewise, for one purpose in one period."""
    return open_stream(key, purpose + _PURPOSES * period)


@kernel
def uniform(stream: np.ndarray) -> float:
    """Draw from [0, 1)."""
    stream[0] += _GOLDEN
    return float(np.int64(_mix(stream[0]) >> np.uint64(11))) * 2.0**-53


@kernel
def normal_pair(stream: np.ndarray) -> tuple[float, float]:
    """Draw two independent standard normal numbers."""
    radius, angle = math.sqrt(-2.0 * math.log(1.0 - uniform(stream))), 2.0 * math.pi * uniform(stream)
    return radius * math.cos(angle), radius * math.sin(angle)
