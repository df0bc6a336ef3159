"""Your own positions, path loss and beam pattern, each replacing one part of the paper's scenario."""

import numpy as np

import nifgym


def close_in(distance_m, los):
    """Path loss in dB from a 1 m reference at 28 GHz."""
    return 61.4 + np.where(los, 20, 32) * np.log10(distance_m)


def flat_top(azimuth_deg):
    """The linear gain of 24 sectors of 15 degrees, shape (azimuths, beams)."""
    offset_deg = (azimuth_deg[:, None] - 15 * np.arange(24) + 180) % 360 - 180
    return np.where(abs(offset_deg) <= 7.5, 20.0, 0.15)


if __name__ == "__main__":
    for settings in (
        {"bs_positions": [[0, 0], [180, 0], [90, 160]]},
        {"path_loss": close_in},
        {"beam_pattern": flat_top},
    ):
        result = nifgym.benchmark("nif", settings=settings, episodes=20)
        print(f"{next(iter(settings))}: NIF takes {result.mean('nif', 'power_w', 'steady'):.2f} W")
