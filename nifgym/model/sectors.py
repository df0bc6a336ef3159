"""The beams of a sector and of a user, towards a direction in the world.

The azimuth is counted counter-clockwise from the antenna's bearing, and the zenith from straight up.
"""

import numpy as np
from numpy.typing import ArrayLike

from nifgym._settings import Settings
from nifgym._support.errors import InputError
from nifgym.model.arrays import array_gain, direction_cosines, element_gain

BEARINGS_DEG = (30.0, 150.0, 270.0)  # On the hexagonal grid, each faces a neighbouring site.
STATION_ELEMENT = (8.0, 65.0, 30.0)  # The peak in dBi, the width in degrees and the floor in dB.
USER_ELEMENT = (5.0, 90.0, 25.0)


def sector_gain(
    azimuth_deg: ArrayLike, zenith_deg: ArrayLike, settings: Settings, downtilt_deg: ArrayLike | None = None
) -> np.ndarray:
    """The linear gain of each of `settings.beams_deg`, (..., beams): `element_gain` times `array_gain`.

    The direction is first turned into the frame of a panel that leans forward by `downtilt_deg`, as in
    TR 38.901, clause 7.1.3. That is the settings' unless given, as it must be under `sectors="file"`.
    """
    if downtilt_deg is None and settings.sectors == "file":
        raise InputError("Under sectors='file', each cell has its own tilt. Pass network.downtilt_deg.")
    beams, tilt = (
        settings.beams_deg,
        np.radians(settings.downtilt_deg if downtilt_deg is None else downtilt_deg),
    )
    up, left = direction_cosines(azimuth_deg, zenith_deg)
    ahead = np.sin(np.radians(zenith_deg)) * np.cos(np.radians(azimuth_deg))
    ahead, up = ahead * np.cos(tilt) - up * np.sin(tilt), ahead * np.sin(tilt) + up * np.cos(tilt)
    angles = np.degrees(np.arctan2(left, ahead)), np.degrees(np.arctan2(np.hypot(ahead, left), up))
    return element_gain(*angles, *STATION_ELEMENT)[..., None] * array_gain(
        *angles, settings.panel_shape, beams
    )


def user_gain(azimuth_deg: ArrayLike, zenith_deg: ArrayLike, settings: Settings) -> np.ndarray:
    """The linear gain of a user's beams, (..., beams): `settings.user_beams_deg` ahead, then those behind.

    Its two upright panels stand back to back. Their elements have 5 dBi, 90 degrees and a floor of 25 dB.
    """
    if settings.user_panel is None:
        raise InputError("user_gain needs settings with a user_panel. Without one, the gain is 1.")
    gains = [
        element_gain(own_deg, zenith_deg, *USER_ELEMENT)[..., None]
        * array_gain(own_deg, zenith_deg, settings.user_panel, settings.user_beams_deg)
        for own_deg in (azimuth_deg, np.add(azimuth_deg, 180))
    ]
    return np.concatenate(gains, axis=-1)
