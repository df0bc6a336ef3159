"""The simulator's state: plain arrays, one row for each of B networks with K cells, M users and N slots."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._kernels.wrap import Wrap
from nifgym._settings import MAX_SLOTS as MAX_SLOTS
from nifgym._settings import MIN_GAIN as MIN_GAIN
from nifgym._support.keyword_types import MAX_USERS as MAX_USERS
from nifgym._support.moved import former_tuples


def _aligned_zeros(*shape: int) -> np.ndarray:
    """They start on a cache line, since a vector that lies across two takes twice as long to load."""
    size = math.prod(shape)
    room = np.zeros(size + 7)
    return room[-room.ctypes.data % 64 // 8 :][:size].reshape(shape)


class Channels(NamedTuple):
    """What a scenario draws. Gains are linear power ratios."""

    bs_xy: np.ndarray  # (B, K, 2)
    user_xy: np.ndarray  # (B, M, 2)
    los: np.ndarray  # (B, M, K)
    path_gain: np.ndarray  # (B, M, K), without beams
    beam: np.ndarray  # (B, M)
    direct_gain: np.ndarray  # (B, M)
    cross_gain: np.ndarray  # (B, M, M): [source, victim], so a beam's leakage is contiguous; zero diagonal
    identity: np.ndarray  # (B, M): each user's index among the names that its source has

    @classmethod
    def zeros(cls, rows: int, users: int, cells: int) -> "Channels":
        return cls(
            np.zeros((rows, cells, 2)),
            np.zeros((rows, users, 2)),
            np.zeros((rows, users, cells), np.bool_),
            np.zeros((rows, users, cells)),
            np.zeros((rows, users), np.int64),
            np.zeros((rows, users)),
            _aligned_zeros(rows, users, users),
            np.tile(np.arange(users), (rows, 1)),
        )

    def store_gain(self, row: int, gain: np.ndarray) -> None:
        """Store an (M, M) matrix that is laid out like `Network.gain`."""
        self.direct_gain[row], self.cross_gain[row] = gain.diagonal(), gain.T
        np.fill_diagonal(self.cross_gain[row], 0.0)


class Masts(NamedTuple):
    """Where each cell's antenna is mounted, (K,) each. A site's cells follow each other."""

    site: np.ndarray
    height_m: np.ndarray
    bearing_rad: np.ndarray
    tilt_rad: np.ndarray
    wrap: Wrap


class Users(NamedTuple):
    """Each user beside its position, (B, M) each. Only the geometric scenario fills these in."""

    height_m: np.ndarray
    depth_m: np.ndarray  # into its building
    entry_loss_db: np.ndarray
    bearing_rad: np.ndarray  # of the first of its two panels
    indoor: np.ndarray
    beam: np.ndarray  # on which it listens

    @classmethod
    def zeros(cls, rows: int, users: int) -> "Users":
        return cls._make(np.zeros((rows, users), kind) for kind in (*[float] * 4, np.bool_, np.int64))


class Graphs(NamedTuple):
    """The interference graph in the forms that placement needs."""

    adjacency: np.ndarray  # (B, M, M) int8
    neighbours: np.ndarray  # (B, M, M): the first `degree` entries of each row count
    degree: np.ndarray  # (B, M)
    order: np.ndarray  # (B, M): the order in which Algorithm 3 visits users
    clique_count: np.ndarray  # (B,)
    clique_start: np.ndarray  # (B, room): clique c is clique_members[clique_start[c]:clique_start[c + 1]]
    clique_members: np.ndarray  # (B, room)

    @classmethod
    def zeros(cls, rows: int, users: int) -> "Graphs":
        return cls(
            np.zeros((rows, users, users), np.int8),
            np.zeros((rows, users, users), np.uint16),
            np.zeros((rows, users), np.int64),
            np.zeros((rows, users), np.int64),
            np.zeros(rows, np.int64),
            np.zeros((rows, 4 * users), np.int32),
            np.zeros((rows, 4 * users), np.int32),
        )


class Periods(NamedTuple):
    """What happened in the last period."""

    schedule: np.ndarray  # (B, M, N) int8
    power_w: np.ndarray  # (B, M, N)
    efficiency: np.ndarray  # (B, M): achieved rate over bandwidth, bit/s/Hz
    gain: np.ndarray  # (B, M): as measured when the user was last served
    i_tilde_w: np.ndarray  # (B, M): likewise

    @classmethod
    def zeros(cls, rows: int, users: int, slots: int) -> "Periods":
        per_user = (np.zeros((rows, users)) for _ in range(3))
        return cls(np.zeros((rows, users, slots), np.int8), np.zeros((rows, users, slots)), *per_user)


class Presence(NamedTuple):
    """Who has changed its cell, come or gone, (B, M) each. Handover and traces share it."""

    last_cell: np.ndarray  # in the last period
    stays: np.ndarray  # the periods for which it is still there, counting the next
    needs_beam: np.ndarray  # before the next period, and its network then needs a new graph

    @classmethod
    def zeros(cls, rows: int, users: int) -> "Presence":
        return cls._make(np.zeros((rows, users), kind) for kind in (np.int64, np.int64, np.bool_))


class Scores(NamedTuple):
    """Each user's part in the last period, (B, M) each."""

    cost: np.ndarray
    mean_power_w: np.ndarray  # over all slots
    served_power: np.ndarray  # over the slots that served it, as a share of P_max
    shortfall: np.ndarray
    efficiency_required: np.ndarray  # in that period, which the next may change


class Totals(NamedTuple):
    """Each network's last period, (B,) each."""

    reward: np.ndarray
    power_w: np.ndarray
    unmet: np.ndarray
    shortfall: np.ndarray
    energy_efficiency: np.ndarray


__getattr__ = former_tuples("Queues", "Roaming")
