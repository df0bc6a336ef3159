"""The radio model's formulas on NumPy arrays, for analysis and for scenarios of your own."""

import numpy as np
from numpy.typing import ArrayLike

from nifgym._kernels import propagation
from nifgym._scenarios.custom import own_beam_gain
from nifgym._settings import Settings

__all__ = ["beam_gain", "los_probability", "path_loss_db"]

_DEFAULTS = Settings()


def beam_gain(azimuth_deg: ArrayLike, settings: Settings = _DEFAULTS) -> np.ndarray:
    """The linear power gain of all 2 N_t beams, shape (..., 2 N_t), counter-clockwise from +x."""
    if settings.beam_pattern is not None:
        return own_beam_gain(settings, np.asarray(azimuth_deg, float))
    angle = np.radians(np.asarray(azimuth_deg, float))
    direction = propagation.directions(angle.flatten()).reshape(angle.shape)
    gain = np.vectorize(propagation.beam_gain, [float])
    beams = np.arange(2 * settings.antennas)
    return gain(direction[..., None], beams, settings.antennas, settings.side_lobe_gain)


def los_probability(distance_m: ArrayLike, settings: Settings = _DEFAULTS) -> np.ndarray:
    """The probability that a link to another cell's station has line of sight."""
    law = propagation.path_loss_law(settings)
    probability = np.vectorize(lambda distance: propagation.los_probability(distance, law), [float])
    return probability(np.asarray(distance_m, float))


def path_loss_db(distance_m: ArrayLike, los: ArrayLike, settings: Settings = _DEFAULTS) -> np.ndarray:
    """The path loss, a positive number of dB, over a distance on the ground."""
    if callable(settings.path_loss):
        return np.asarray(settings.path_loss(np.asarray(distance_m, float), np.asarray(los, bool)))
    law = propagation.path_loss_law(settings)
    gain = np.vectorize(lambda distance, clear: propagation.path_gain(distance, clear, law), [float])
    return -10 * np.log10(gain(np.asarray(distance_m, float), np.asarray(los, bool)))
