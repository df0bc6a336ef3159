"""Beams, line of sight and path loss."""

import numpy as np
from numpy.typing import ArrayLike

from nifgym._settings import NEAREST_M, Settings
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError

_DEFAULTS = Settings()
_LIGHT_M_PER_NS = 0.3  # As 3GPP rounds it.


def beam_gain(azimuth_deg: ArrayLike, settings: Settings = _DEFAULTS) -> np.ndarray:
    """The linear power gain of all 2 N_t beams, shape (..., 2 N_t), counter-clockwise from +x.

    This is the pattern of Section II-A, or the `beam_pattern` of the settings.
    """
    if settings.sectored:
        raise InputError("beam_gain is for all-round masts. With sectors, use nifgym.model.sector_gain.")
    azimuth_deg = np.asarray(azimuth_deg, float)
    if settings.beam_pattern is not None:
        gain = settings.beam_pattern((azimuth_deg.ravel() + 180) % 360 - 180)
        shape = (azimuth_deg.size, max(np.shape(gain)[-1], 1) if np.ndim(gain) == 2 else 1)
        what = "The result of beam_pattern, linear gains by azimuth and beam,"
        return checked_array(what, gain, shape, 0, 1e6).reshape(*azimuth_deg.shape, shape[1])

    antennas, angle = settings.antennas, np.radians(azimuth_deg)[..., None]
    # Behind the array the sine runs on from 1 to 3, so that no beam has a mirror lobe there.
    unfolded_sine = np.where(np.cos(angle) >= 0, np.sin(angle), 2 - np.sin(angle))
    beams = np.arange(2 * antennas)
    spacings_off_centre = (unfolded_sine * antennas / 2 - beams + antennas) % (2 * antennas) - antennas
    main_lobe = antennas * (np.sinc(spacings_off_centre) / np.sinc(spacings_off_centre / antennas)) ** 2
    return np.where(abs(spacings_off_centre) < 1 - 1e-11, main_lobe, settings.side_lobe_gain)


def best_beam_gain(azimuth_deg: np.ndarray, settings: Settings) -> np.ndarray:
    """The largest of `beam_gain`, without the work of the others."""
    if settings.beam_pattern is not None:
        return beam_gain(azimuth_deg, settings).max(axis=-1)
    antennas, angle = settings.antennas, np.radians(azimuth_deg)
    spacings = np.sin(angle) * antennas / 2  # Behind the array, the beams mirror those in front.
    off_centre = spacings - np.rint(spacings)
    return antennas * (np.sinc(off_centre) / np.sinc(off_centre / antennas)) ** 2


def los_probability(
    distance_m: ArrayLike, settings: Settings = _DEFAULTS, user_height_m: ArrayLike = 1.5
) -> np.ndarray:
    """The probability of line of sight over a distance outdoors, from 3GPP TR 38.901, Table 7.4.2-1.

    It is 18/d + exp(-d/63) (1 - 18/d) beyond 18 m, with 36 for 63 in UMi. In UMa, a user h metres up,
    above 13, has 1 + 1.25 ((h - 13) / 10)^1.5 (d / 100)^3 exp(-d/150) times that. The paper's equation (15)
    misplaces its bracket, and `los_model="printed"` follows that.
    """
    distance_m = np.asarray(distance_m, float)
    near, decay_m = 18 / np.maximum(distance_m, 18), 36 if settings.path_loss == "umi" else 63
    if settings.los_model == "printed":
        chance = near + np.exp(-distance_m / decay_m * (1 - near))
    else:
        chance = near + np.exp(-distance_m / decay_m) * (1 - near)
    if settings.path_loss == "uma":
        aloft = (np.maximum(np.subtract(user_height_m, 13), 0) / 10) ** 1.5
        chance = chance * (1 + 1.25 * aloft * (distance_m / 100) ** 3 * np.exp(-distance_m / 150))
    return np.minimum(chance, 1)


def path_loss_db(
    distance_m: ArrayLike,
    los: ArrayLike,
    settings: Settings = _DEFAULTS,
    user_height_m: ArrayLike | None = None,
    bs_height_m: ArrayLike | None = None,
) -> np.ndarray:
    """The path loss, a positive number of dB, over a distance on the ground.

    This is equations (13) and (14), or the `path_loss` of the settings. "uma" and "umi" take the heights of
    the settings, unless you give others.
    """
    distance_m, los = np.asarray(distance_m, float), np.asarray(los, bool)
    if callable(settings.path_loss):
        return np.asarray(settings.path_loss(distance_m, los))
    if settings.path_loss != "paper":
        bs_m = np.asarray(settings.mast_height_m if bs_height_m is None else bs_height_m)
        user_m = np.asarray(settings.user_height_m if user_height_m is None else user_height_m)
        return _urban_path_loss_db(distance_m, los, settings, bs_m, user_m)
    log_m, log_ghz = np.log10(np.maximum(distance_m, NEAREST_M)), np.log10(settings.carrier_ghz)
    return np.where(los, 32.4 + 20 * log_m, 13.54 + 39.08 * log_m) + 20 * log_ghz


def _urban_path_loss_db(
    ground_m: np.ndarray, los: np.ndarray, settings: Settings, bs_m: np.ndarray, user_m: np.ndarray
) -> np.ndarray:
    """UMa or UMi street canyon, from 3GPP TR 38.901, Table 7.4.1-1. The heights may differ by link."""
    log_ghz = np.log10(settings.carrier_ghz)
    log_m = np.log10(np.maximum(np.hypot(ground_m, bs_m - user_m), NEAREST_M))
    if settings.path_loss == "uma":
        at_1_m_db, slope_db = 28.0, 22.0
        nlos_db = 13.54 + 39.08 * log_m + 20 * log_ghz - 0.6 * (user_m - 1.5)
    else:
        at_1_m_db, slope_db = 32.4, 21.0
        nlos_db = 22.4 + 35.3 * log_m + 21.3 * log_ghz - 0.3 * (user_m - 1.5)
    breakpoint_m = 4 * (bs_m - 1) * (user_m - 1) * settings.carrier_ghz / _LIGHT_M_PER_NS
    beyond_db = 40 * log_m - (40 - slope_db) * np.log10(np.hypot(breakpoint_m, bs_m - user_m))
    los_db = at_1_m_db + 20 * log_ghz + np.where(ground_m > breakpoint_m, beyond_db, slope_db * log_m)
    return np.where(los, los_db, np.maximum(los_db, nlos_db))
