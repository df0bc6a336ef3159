"""Receivers that repeat their last fix until they have a new one."""

import numpy as np

_HARDEST_START_M_PER_S2 = 4.0
_SPRINT = 1.5  # Times the speed just before or after.


def without_held_fixes(user: np.ndarray, time_s: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions (count, 2) with each repeat put where the user then was, and which come too late to tell.

    A run of repeats that ends in a leap which nobody makes from a standstill was held. The user has covered
    that way at the speed of its neighbouring legs. What is left of the run before that is a real stop.
    """
    is_new = np.append(True, (np.diff(user) != 0) | np.diff(xy, axis=0).any(axis=1))
    fix, run = np.flatnonzero(is_new), is_new.cumsum() - 1
    following, last = np.append(fix[1:], fix[-1]), np.append(fix[1:], len(user)) - 1
    goes_on = (following > fix) & (user[following] == user[fix])
    way_m = goes_on * np.linalg.norm(xy[following] - xy[fix], axis=1)
    run_s, leap_s = (np.where(goes_on, time_s[following] - time_s[start], np.inf) for start in (fix, last))

    speed = way_m / run_s
    usual = np.maximum(np.roll(speed, 1), np.roll(speed, -1))  # A user's last run has none.
    is_held = (last > fix) & (way_m > _HARDEST_START_M_PER_S2 / 2 * leap_s**2)
    is_held &= (usual > 0) & (way_m / leap_s > _SPRINT * usual)
    moving_s = np.where(is_held, np.minimum(way_m / np.maximum(usual, 1e-30), run_s), np.inf)
    share = is_held[run] * (1 - (time_s[following][run] - time_s) / moving_s[run]).clip(0, 1)

    was_cut_off = ~goes_on & np.roll(is_held, 1) & (time_s[last] - time_s[fix] < np.roll(moving_s, 1))
    return xy + share[:, None] * (xy[following][run] - xy), was_cut_off[run] & ~is_new
