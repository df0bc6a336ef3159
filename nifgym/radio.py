"""The radio model's formulas on NumPy arrays, for analysis and for scenarios of your own."""

import numpy as np
from numpy.typing import ArrayLike

from nifgym._core import propagation
from nifgym._settings import Settings

__all__ = ["beam_gain", "los_probability", "path_loss_db"]

_DEFAULTS = Settings()


def beam_gain(azimuth_deg: ArrayLike, settings: Settings = _DEFAULTS) -> np.ndarray:
    """The linear power gain of all 2 N_t beams, shape (..., 2 N_t), counter-clockwise from +x."""
    angle = np.radians(np.asarray(azimuth_deg, float))
    direction = propagation.directions(angle.flatten()).reshape(angle.shape)
    gain = np.vectorize(propagation.beam_gain, [float])
    beams = np.arange(2 * settings.antennas)
    return gain(direction[..., None], beams, settings.antennas, settings.side_lobe_gain)


def los_probability(distance_m: ArrayLike, settings: Settings = _DEFAULTS) -> np.ndarray:
    """The probability that a link to another cell's station has line of sight."""
    probability = np.vectorize(propagation.los_probability, [float])
    return probability(np.asarray(distance_m, float), settings.los_model == "printed")


def path_loss_db(distance_m: ArrayLike, los: ArrayLike, settings: Settings = _DEFAULTS) -> np.ndarray:
    """The path loss, a positive number of dB, over a distance on the ground."""
    law = propagation.path_loss_law(settings.carrier_ghz)
    gain = np.vectorize(lambda distance, clear: propagation.path_gain(distance, clear, law), [float])
    return -10 * np.log10(gain(np.asarray(distance_m, float), np.asarray(los, bool)))
