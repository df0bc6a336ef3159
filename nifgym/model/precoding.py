"""Zero-forcing within each cell, as in Section V-C."""

from typing import Any

import numpy as np
from array_api_compat import array_namespace, device

from nifgym.model.seating import Seating


def zero_forcing_gain(channel: np.ndarray, cell: np.ndarray, served: np.ndarray) -> np.ndarray:
    """The power gains of one slot, when each station precodes the beams of the users that it serves.

    Args:
        channel: (M, M) complex amplitudes, from the analog beam of column j to the user of row i.
        cell: (M,), each user's station.
        served: (M,) booleans.

    Returns:
        (M, M), from the precoded beam of column j to the user of row i. Columns not served are 0.
    """
    gain = np.zeros(channel.shape)
    for station in np.unique(cell[served]):
        users = np.flatnonzero(served & (cell == station))
        precoder = _inverse(channel[np.ix_(users, users)])
        precoder /= np.linalg.norm(precoder, axis=0)  # So that precoding leaves each beam's power alone.
        gain[:, users] = abs(channel[:, users] @ precoder) ** 2
    return gain


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """A singular matrix is nudged, and so gives finite beams with next to no useful gain."""
    try:
        return np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return np.linalg.inv(matrix + 1e-12 * (abs(matrix).max() or 1) * np.eye(len(matrix)))


def zero_forced(snr: Any, phase: Any, seating: Seating, shares: Any, sent: Any) -> tuple[Any, Any]:
    """`zero_forcing_gain` for a batch in any array library: each user's own gain and its interference.

    `snr` and `phase` are (..., M, M), laid out like the gains. `shares`, `sent` and both results are
    (..., M, N). A station cancels the leakage between two users as far as both have their share of the slot.
    """
    xp, (cells, seats) = array_namespace(snr), seating.user.shape[-2:]
    kind = xp.complex128 if snr.dtype == xp.float64 else xp.complex64
    channel = xp.astype(xp.sqrt(snr), kind) * xp.exp(1j * xp.astype(phase, kind))
    from_beam = seating.seated(xp.matrix_transpose(channel))  # (..., K, U, M)
    users = xp.arange(snr.shape[-1], device=device(snr))
    is_own = xp.astype((seating.user[..., None] == users) & seating.is_taken[..., None], snr.dtype)
    within = xp.astype(is_own, kind) @ xp.matrix_transpose(from_beam)  # (..., K, U, U)

    eye = xp.eye(seats, dtype=snr.dtype, device=device(snr))
    shares, sent = (
        xp.matrix_transpose(seating.seated(values)) for values in (shares, sent)
    )  # (..., K, N, U)
    coupled = shares[..., :, None] * shares[..., None, :] * (1 - eye) + eye
    # This keeps an empty seat, or a user with no gain at all, from making a matrix singular.
    nudge = xp.astype(~seating.is_taken, snr.dtype) + 1e-14
    precoder = xp.linalg.inv(within[..., None, :, :] * coupled + nudge[..., None, None, :] * eye)
    beams = xp.matrix_transpose(precoder) / xp.sqrt(xp.sum(_squared(precoder), axis=-2))[..., None]

    own, heard = [], 0
    for cell in range(cells):  # All cells at once would take K times the memory.
        gain = _squared(beams[..., cell, :, :, :] @ from_beam[..., cell, None, :, :])  # (..., N, U, M)
        to_own = gain * is_own[..., cell, None, :, :]
        own.append(xp.sum(to_own, axis=-2))
        heard = heard + (sent[..., cell, :, None, :] @ (gain - to_own))[..., 0, :]
    return xp.matrix_transpose(sum(own)), xp.matrix_transpose(heard)


def _squared(amplitude: Any) -> Any:
    """Unlike `abs`, this has a gradient at 0."""
    xp = array_namespace(amplitude)
    return xp.real(amplitude) ** 2 + xp.imag(amplitude) ** 2
