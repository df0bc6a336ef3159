"""Beams, line of sight and path loss for one link."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.elementary import exp, log, sin_pi
from nifgym._jit.kernel import inline_kernel, kernel
from nifgym._settings import NEAREST_M, Settings

_LIGHT_M_PER_NS = 0.3  # As 3GPP rounds it.


class PathLossLaw(NamedTuple):
    """Path gains as `scale * distance_m ** -exponent` in three dimensions, and the odds of line of sight."""

    height_gap_m: float
    los_scale: float
    los_exponent: float
    breakpoint_m: float  # On the ground. Beyond it, line of sight has `far_scale` and the exponent 4.
    far_scale: float
    nlos_scale: float
    nlos_exponent: float
    nlos_at_most_los: bool
    los_decay_m: float
    los_as_printed: bool
    los_grows_with_height: bool = False
    user_m: float = 1.5  # The height for which the rest holds.
    nlos_nepers_per_m: float = 0.0  # What a higher user gains.
    breakpoint_per_m: float = 0.0  # Times both heights, less 1 m each.


def path_loss_law(settings: Settings) -> PathLossLaw:
    """The paper's two equations, or UMa or UMi street canyon from 3GPP TR 38.901, Table 7.4.1-1."""
    carrier, printed = math.log10(settings.carrier_ghz), settings.los_model == "printed"
    if settings.path_loss not in ("uma", "umi"):
        los_scale, nlos_scale = (10 ** (-(at_1_m_db + 20.0 * carrier) / 10) for at_1_m_db in (32.4, 13.54))
        return PathLossLaw(0.0, los_scale, 2.0, math.inf, 0.0, nlos_scale, 3.908, False, 63.0, printed)

    macro, user_m = settings.path_loss == "uma", settings.user_height_m
    bs_m = settings.mast_height_m
    breakpoint_m = 4 * (bs_m - 1) * (user_m - 1) * settings.carrier_ghz / _LIGHT_M_PER_NS
    db_per_m = 0.6 if macro else 0.3
    if macro:
        los_db, los_exponent, decay_m = 28.0 + 20 * carrier, 2.2, 63.0
        nlos_db, nlos_exponent = 13.54 + 20 * carrier - db_per_m * (user_m - 1.5), 3.908
    else:
        los_db, los_exponent, decay_m = 32.4 + 20 * carrier, 2.1, 36.0
        nlos_db, nlos_exponent = 22.4 + 21.3 * carrier - db_per_m * (user_m - 1.5), 3.53
    los_scale, gap_m = 10 ** (-los_db / 10), bs_m - user_m
    far_scale = los_scale * math.hypot(breakpoint_m, gap_m) ** (4 - los_exponent)
    nlos = (10 ** (-nlos_db / 10), nlos_exponent, True)
    by_height = macro, user_m, db_per_m * math.log(10) / 10, 4 * settings.carrier_ghz / _LIGHT_M_PER_NS
    los = gap_m, los_scale, los_exponent, breakpoint_m, far_scale
    return PathLossLaw._make([*los, *nlos, decay_m, printed, *by_height])


@inline_kernel
def at_heights(law: PathLossLaw, bs_m: float, user_m: float) -> PathLossLaw:
    """A law of UMa or UMi, for one link's heights."""
    gap_m, breakpoint_m = bs_m - user_m, law.breakpoint_per_m * (bs_m - 1.0) * (user_m - 1.0)
    far_scale = law.los_scale * exp(
        (2.0 - 0.5 * law.los_exponent) * log(breakpoint_m * breakpoint_m + gap_m * gap_m)
    )
    nlos_scale = law.nlos_scale * exp(law.nlos_nepers_per_m * (user_m - law.user_m))
    return PathLossLaw(
        gap_m,
        law.los_scale,
        law.los_exponent,
        breakpoint_m,
        far_scale,
        nlos_scale,
        law.nlos_exponent,
        law.nlos_at_most_los,
        law.los_decay_m,
        law.los_as_printed,
        law.los_grows_with_height,
        user_m,
        law.nlos_nepers_per_m,
        law.breakpoint_per_m,
    )


@inline_kernel
def path_gain(distance_m: float, los: bool, law: PathLossLaw) -> float:
    """The linear gain over a distance on the ground. Twin: `model.radio.path_loss_db`."""
    log_m = 0.5 * log(
        max(distance_m * distance_m + law.height_gap_m * law.height_gap_m, NEAREST_M * NEAREST_M)
    )
    far = distance_m > law.breakpoint_m
    clear = (law.far_scale if far else law.los_scale) * exp(-(4.0 if far else law.los_exponent) * log_m)
    obstructed = law.nlos_scale * exp(-law.nlos_exponent * log_m)
    return clear if los | (law.nlos_at_most_los & (clear < obstructed)) else obstructed


@inline_kernel
def los_probability(distance_m: float, law: PathLossLaw) -> float:
    """Twin: `model.radio.los_probability`."""
    near = 18.0 / max(distance_m, 18.0)
    inside, outside = (1.0 - near, 1.0) if law.los_as_printed else (1.0, 1.0 - near)
    return min(1.0, near + exp(-distance_m / law.los_decay_m * inside) * outside)


@inline_kernel
def los_probability_aloft(distance_m: float, user_m: float, law: PathLossLaw) -> float:
    """Likewise, for a user that may be above 13 m."""
    aloft, hundreds = max(user_m - 13.0, 0.0) / 10.0 if law.los_grows_with_height else 0.0, distance_m / 100.0
    growth = 1.25 * aloft * math.sqrt(aloft) * hundreds * hundreds * hundreds * exp(-distance_m / 150.0)
    return min(1.0, los_probability(distance_m, law) * (1.0 + growth))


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


@inline_kernel
def main_lobes(direction: float, antennas: int, side_lobe_gain: float) -> tuple[float, float, float]:
    """The beam at or before `direction`, an unfolded sine, its gain, and that of the next beam.

    A main lobe reaches to the centres of its neighbours, so all other beams have the side lobe's gain.
    """
    position = direction * (antennas / 2.0)
    before = np.floor(position)
    offset = position - before
    beam = before + 2.0 * antennas * ((before < 0.0) * 1.0 - (before >= 2.0 * antennas))
    return beam, _lobe(offset, antennas, side_lobe_gain), _lobe(1.0 - offset, antennas, side_lobe_gain)


@inline_kernel
def _lobe(offset: float, antennas: int, side_lobe_gain: float) -> float:
    """The gain at `offset` beam spacings, 0 to 1, from a beam's centre."""
    offset = max(offset, 1e-9)
    ratio = sin_pi(offset) / sin_pi(offset * (1.0 / antennas))
    gain = ratio * ratio * (1.0 / antennas)
    return gain if offset < 1.0 - 1e-11 else side_lobe_gain  # The nulls are side lobe, however they round.


@inline_kernel
def among_lobes(beam: int, before: float, first: float, second: float, antennas: int, others: float) -> float:
    """The gain of `beam`, given what `main_lobes` returned and the gain of the `others`."""
    previous = beam - 1 if beam else 2 * antennas - 1
    return first if before == beam else (second if before == previous else others)


@kernel
def beam_gain(direction: float, beam: int, antennas: int, side_lobe_gain: float) -> float:
    """The power gain of a DFT beam towards `direction`, an unfolded sine. Twin: `model.radio.beam_gain`."""
    before, first, second = main_lobes(direction, antennas, side_lobe_gain)
    return among_lobes(beam, before, first, second, antennas, side_lobe_gain)
