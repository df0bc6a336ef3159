"""Beams, line of sight and path loss for one link."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._core.jit import kernel


class PathLossLaw(NamedTuple):
    """Path gain as `scale * distance_m ** -exponent`, with and without line of sight."""

    los_scale: float
    los_exponent: float
    nlos_scale: float
    nlos_exponent: float


def path_loss_law(carrier_ghz: float) -> PathLossLaw:
    """The paper's two path-loss equations."""
    carrier_db = 20.0 * math.log10(carrier_ghz)
    return PathLossLaw(10 ** (-(32.4 + carrier_db) / 10), 2.0, 10 ** (-(13.54 + carrier_db) / 10), 3.908)


@kernel
def path_gain(distance_m: float, los: bool, law: PathLossLaw) -> float:
    if los:
        return law.los_scale * math.exp(-law.los_exponent * math.log(distance_m))
    return law.nlos_scale * math.exp(-law.nlos_exponent * math.log(distance_m))


@kernel
def los_probability(distance_m: float, as_printed: bool) -> float:
    """3GPP's urban macro probability, or the paper's, whose misplaced bracket exceeds 1 up to 48 m."""
    if distance_m <= 18.0:
        return 1.0
    near = 18.0 / distance_m
    if as_printed:
        return min(1.0, near + math.exp(-distance_m / 63.0 * (1.0 - near)))
    return near + math.exp(-distance_m / 63.0) * (1.0 - near)


@kernel
def unfolded_sine(cosine: float, sine: float) -> float:
    """Map an azimuth to [-1, 3], on which the beams lie evenly and have no mirror lobe behind the array."""
    return sine if cosine >= 0.0 else 2.0 - sine


@kernel
def directions(azimuth_rad: np.ndarray) -> np.ndarray:
    """The unfolded sine of each azimuth."""
    unfolded = np.empty(len(azimuth_rad))
    for index, angle in enumerate(azimuth_rad):
        unfolded[index] = unfolded_sine(math.cos(angle), math.sin(angle))
    return unfolded


@kernel
def best_beam(direction: float, antennas: int) -> int:
    """The beam whose centre is nearest to `direction`, an unfolded sine."""
    return math.floor(direction * antennas / 2.0 + 0.5) % (2 * antennas)


@kernel
def beam_gain(direction: float, beam: int, antennas: int, side_lobe_gain: float) -> float:
    """The power gain of a DFT beam towards `direction`, an unfolded sine."""
    offset = abs(direction - 2.0 * beam / antennas)
    offset = min(offset, abs(4.0 - offset))
    if offset >= 2.0 / antennas - 1e-12:  # The nulls belong to the side lobe, however sin() rounds.
        return side_lobe_gain
    if offset < 1e-9:
        return float(antennas)
    half_angle = math.pi / 2.0 * offset
    return (math.sin(antennas * half_angle) / math.sin(half_angle)) ** 2 / antennas
