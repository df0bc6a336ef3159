"""The gains of a network, and what the stations derive from them before any period is played."""

import dataclasses

import numpy as np

from nifgym._settings import Settings
from nifgym._support.errors import InputError
from nifgym.model.network import Network


def interference_graph(gain: np.ndarray, threshold: float) -> np.ndarray:
    """Equation (3): join two users if either hears the other's beam above `threshold` times its own.

    Args:
        gain: (M, M), from the beam that serves the user of column j to the user of row i.
        threshold: The paper's epsilon.

    Returns:
        (M, M) booleans, symmetric, with an empty diagonal.
    """
    disturbed = gain > threshold * gain.diagonal()[:, None]
    np.fill_diagonal(disturbed, False)
    return disturbed | disturbed.T


def first_i_tilde_w(
    path_gain: np.ndarray, settings: Settings, side_lobe_gain: np.ndarray | None = None
) -> np.ndarray:
    """Equation (27): the guess of interference plus noise before any is measured, (M,) watts.

    `path_gain` is (M, K), without beams. With sectors or a user's panel, the network's `side_lobe_gain`
    (M, K) takes the place of g_min.
    """
    if side_lobe_gain is None and (settings.sectored or settings.user_panel):
        raise InputError("With sectors or user_panel, the first I_tilde needs the network's side_lobe_gain.")
    leakage = path_gain * (settings.side_lobe_gain if side_lobe_gain is None else side_lobe_gain)
    return (
        settings.eta * leakage @ np.array(settings.rf_chains) * settings.reference_power_w + settings.noise_w
    )


def scale_links(network: Network, factor: np.ndarray) -> Network:
    """`network` with each link between a user and a station, and all that station's beams, scaled.

    `factor` is (M, K), linear. Shadowing, blockage and an `Effect` of your own all act in this way.
    """
    return dataclasses.replace(
        network,
        path_gain=network.path_gain * factor,
        gain=network.gain * factor[:, network.cell],
        cell_gain=None if network.cell_gain is None else network.cell_gain * factor,
    )
