"""Snapshots of a network and of a period for analysis, in SI units."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nifgym._support.errors import InputError
from nifgym.model.regions import to_degrees

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """K cells and M users. Gains are linear power ratios.

    A `Scenario` may leave out the fields that default to None; an environment fills in those that it knows.
    """

    bs_xy: np.ndarray
    """(K, 2), metres."""
    user_xy: np.ndarray
    """(M, 2), metres."""
    cell: np.ndarray
    """(M,), the cell that serves each user. Users are sorted by it, unless `settings.cells_vary`."""
    gain: np.ndarray
    """(M, M), from the beam that serves the user of column j to the user of row i."""
    path_gain: np.ndarray
    """(M, K), without beams. The first guess of I_tilde uses it."""
    los: np.ndarray | None = None
    """(M, K), which links have line of sight. Default: the serving ones."""
    beam: np.ndarray | None = None
    """(M,), the index of each user's beam. Default: -1, unknown."""
    rate_required: np.ndarray | None = None
    """(M,), bit/s. Default: drawn as the settings say."""
    adjacency: np.ndarray | None = None
    """(M, M), the interference graph. The environment derives it from `gain` and `threshold`."""
    phase: np.ndarray | None = None
    """(M, M), radians, laid out like `gain`. The environment draws it, and only for zero-forcing."""
    bs_names: tuple[str, ...] | None = None
    """(K,), as a file gives them, or else the stations' numbers. The environment fills this in."""
    user_names: tuple[str, ...] | None = None
    """(M,), likewise."""
    origin_deg: tuple[float, float] | None = None
    """The latitude and longitude of the position (0, 0), if the stations were given in degrees."""
    backlog_bits: np.ndarray | None = None
    """(M, D), with queues: column d is lost after d + 1 more periods. The environment fills this in."""
    site: np.ndarray | None = None
    """(K,), the mast of each cell."""
    bearing_deg: np.ndarray | None = None
    """(K,), where each cell's array faces, counter-clockwise from +x."""
    downtilt_deg: np.ndarray | None = None
    """(K,), with sectors: how far each panel leans down."""
    cell_gain: np.ndarray | None = None
    """(M, K), of each cell's best beam, heard on the user's best. None for a scenario or a stack of gains."""
    side_lobe_gain: np.ndarray | None = None
    """(M, K), with sectors or a user's panel: the antennas' gain that stands in for the paper's g_min.

    It is the mean of a sector's beams other than its best for this user, times the user's receive gain.
    """
    bs_height_m: np.ndarray | None = None
    """(K,), where the path loss or a panel uses heights."""
    user_height_m: np.ndarray | None = None
    """(M,), likewise."""
    reachable: np.ndarray | None = None
    """(M,), with `handover` or `user_trace`: False for a user that is interrupted or absent."""
    present: np.ndarray | None = None
    """(M,), with `user_trace`. An absent user has no edges, and waits where it will come or has left."""
    trace_time_s: float | None = None
    """With `user_trace`: the time on its clock."""
    tracks_xy: np.ndarray | None = None
    """(count, 2), with `user_trace`: tracks around the network to draw, with NaN between them. Read-only."""
    indoor: np.ndarray | None = None
    """(M,), with `indoor_share`: who is in a building."""
    indoor_depth_m: np.ndarray | None = None
    """(M,), likewise: the part of each link that lies indoors."""
    entry_loss_db: np.ndarray | None = None
    """(M,), likewise. `path_gain` includes it."""
    user_bearing_deg: np.ndarray | None = None
    """(M,), with `user_panel`: where the first of each user's panels faces, counter-clockwise from +x."""
    user_beam: np.ndarray | None = None
    """(M,), with `user_panel`: the column of `model.user_gain` on which each user listens."""
    assumed_sinr_per_w: np.ndarray | None = None
    """(M,), with `rate_model="mcs"`: the SINR of one watt by the reports, less the classic loop's offset."""
    rate_mean: np.ndarray | None = None
    """(M,), with full buffers: the bit/s of the `periods_played` so far. The environment fills both in."""
    periods_played: int | None = None
    commanded: np.ndarray | None = None
    """(M,), with `steering`: who was handed over by command in the last period, or still waits after that."""

    def to_degrees(self, xy_m: ArrayLike) -> np.ndarray:
        """Positions (..., 2), such as `user_xy`, as latitudes and longitudes."""
        if self.origin_deg is None:
            raise InputError("This network was not given in degrees, so it has no place on the globe.")
        return to_degrees(xy_m, self.origin_deg)

    @cached_property
    def graph(self) -> "nx.Graph":
        """The interference graph on the nodes 0 to M - 1, each with a `cell` attribute."""
        import networkx as nx

        if self.adjacency is None:
            raise InputError("Only a network that an environment has drawn has an interference graph.")
        graph = nx.Graph()
        graph.add_nodes_from((user, {"cell": cell}) for user, cell in enumerate(self.cell.tolist()))
        graph.add_edges_from(np.argwhere(np.triu(self.adjacency)).tolist())
        return graph


class NetworkArrays(NamedTuple):
    """The fields of B networks that decide a period, each as `Network` has it, with B in front.

    An environment gives NumPy arrays. `model.outcome` also takes them as tensors, and JAX takes the tuple
    through `jit` and `vmap`.
    """

    gain: Any
    """(B, M, M), from the beam of column j to the user of row i."""
    cell: Any
    """(B, M)."""
    rate_required: Any
    """(B, M), bit/s."""
    adjacency: Any = None
    """(B, M, M), the interference graph. `outcome` does not enforce it."""
    phase: Any = None
    """(B, M, M), with zero-forcing."""
    backlog_bits: Any = None
    """(B, M, D), with queues."""
    reachable: Any = None
    """(B, M), with `handover` or `user_trace`."""
    assumed_sinr_per_w: Any = None
    """(B, M), with `rate_model="mcs"`. Under `outer_loop="agent"`, divide it by your offset as a ratio."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Period:
    """What happened in one scheduling period of N slots."""

    schedule: np.ndarray
    """(M, N), True where a user was served."""
    power: np.ndarray
    """(M, N), watts."""
    rate: np.ndarray
    """(M,), achieved bit/s."""
    rate_required: np.ndarray
    """(M,), bit/s."""
    i_tilde: np.ndarray
    """(M,), the worst interference plus noise in watts, from the last period that served the user."""
    channel_gain: np.ndarray
    """(M,), the paper's alpha, measured with `i_tilde`."""
    cell: np.ndarray
    """(M,)."""
    rf_chains: tuple[int, ...]
    """(K,)."""
    backlog_bits: np.ndarray | None = None
    """(M, D), with queues: what waited when the period began. Column 0 was due in it."""
    loss: np.ndarray | None = None
    """(M,), with queues: the bits lost, or the frames late, over those that arrive in a mean period.

    Under `traffic`, it also has the share that a user missed of a required rate.
    """
    slept: np.ndarray | None = None
    """(K,), with `sleep`: which period of its deep sleep this was for each cell, or 0 if it was awake."""
    rate_mean_before: np.ndarray | None = None
    """(M,), with full buffers: the mean bit/s of the episode's `periods_before` this one."""
    periods_before: int | None = None

    @cached_property
    def S(self) -> np.ndarray:
        """The paper's S, (K, most RF chains, N): the user's number in its cell from 1, or 0 if idle."""
        return self._by_chain(self._earlier_mates.sum(axis=1, keepdims=True) + 1)

    @cached_property
    def P(self) -> np.ndarray:
        """The paper's P in watts, laid out like `S`."""
        return self._by_chain(self.power)

    @property
    def _earlier_mates(self) -> np.ndarray:
        return np.tril(self.cell[:, None] == self.cell, -1)

    def _by_chain(self, values: np.ndarray) -> np.ndarray:
        chain = (self._earlier_mates @ self.schedule.astype(np.float32)).astype(int)
        users, slots = np.nonzero(self.schedule)
        table = np.zeros((len(self.rf_chains), max(self.rf_chains), self.schedule.shape[1]), values.dtype)
        values = np.broadcast_to(values, self.schedule.shape)
        table[self.cell[users], chain[users, slots], slots] = values[users, slots]
        return table
