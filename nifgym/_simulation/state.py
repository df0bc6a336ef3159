"""All that a batch of networks is at one moment."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from nifgym._kernels.arrays import Channels, Graphs, Periods, Presence, Scores, Totals
from nifgym._kernels.cells import CellLayout, CellLayouts
from nifgym._scenarios.base import Source
from nifgym._settings import PARTS, Settings
from nifgym._settings.scales import MAX_EFFICIENCY
from nifgym._simulation.peeks import note_peek
from nifgym._support.copying import OwnsArrays
from nifgym.model.network import Network, NetworkArrays, Period
from nifgym.model.queues import with_losses


class State(OwnsArrays):
    """Plain arrays with a row for each of B networks. None is held twice, since joblib would copy it as two.

    Each part's declared state is an attribute too, with no rows if the part is off.
    """

    if TYPE_CHECKING:

        def __getattr__(self, part: str) -> Any: ...

    def __init__(self, settings: Settings, batch: int, runners: Sequence[Any]) -> None:
        link_layers = sum(runner.scales_links for runner in runners)
        blurred = any(runner.writes_reports for runner in runners)
        users, cells = settings.users, settings.cells
        self.cells = CellLayouts.alike(
            CellLayout.from_sizes(settings.users_per_cell, settings.rf_chains), batch
        )
        self.efficiency_bounds = _efficiency_bounds(settings)
        self._bandwidth_hz = settings.bandwidth_hz
        # The two differ only under `network_seed`. `keys` is the network's for the first period, and then
        # the episode's.
        self.network_keys, self.episode_keys, self.keys = (np.zeros(batch, np.uint64) for _ in range(3))
        self.elapsed = np.zeros(batch, np.int64)

        self.channels = Channels.zeros(batch, users, cells)
        self.phase = np.zeros((batch if settings.precoding == "zf" else 0, users, users), np.complex128)
        self.graphs = Graphs.zeros(batch, users)
        self.efficiency_required = np.zeros((batch, users))  # rate over bandwidth, bit/s/Hz
        self.roaming = Presence.zeros(batch * settings.reach_varies, users)
        self.reachable = np.ones((batch, users), np.int8)
        self.present_users = np.full(batch, users)  # In the last period.
        self._cells_change = any(runner.changes_cells for runner in runners)
        self.link_factors = np.ones((link_layers, batch, users, cells))
        gains = (self.channels.path_gain, self.channels.direct_gain, self.channels.cross_gain)
        self._clear_gains = tuple(map(np.zeros_like, gains)) if link_layers else None
        self._reported = (np.zeros((batch, users)), np.zeros((batch, users))) if blurred else None
        self.known_cross_gain = np.zeros((batch * settings.cross_gains, users, users), np.float32)

        self.periods = Periods.zeros(batch, users, settings.slots)
        self.scores = Scores(*(np.zeros((batch, users)) for _ in Scores._fields))
        self.totals = Totals(*(np.zeros(batch) for _ in Totals._fields))
        self.conflicts = np.zeros(batch, np.int64)
        self.dropped = np.zeros((batch, users), np.int64)  # Slots asked for, but left without an RF chain.
        self.term_costs = np.zeros((batch * settings._has_further_terms, len(settings._terms)))
        self.cell_cost = np.zeros((batch * settings._has_further_terms, cells))
        has_link = any(part.is_link for part in settings._parts)
        self.sinr = np.zeros((batch * has_link, settings.slots, users))  # 0 where a user is not served.
        self._parts_with_state = [part.name for part in settings._parts if part.state]
        for part in (part for part in PARTS if part.state):
            setattr(self, part.name, part.zero_state(settings, batch * bool(part.is_on(settings))))

    def zero_parts(self, rows: np.ndarray) -> None:
        if len(self.term_costs):
            self.term_costs[rows] = self.cell_cost[rows] = 0
        for name in self._parts_with_state:
            for values in getattr(self, name):
                values[rows] = 0

    @property
    def outcomes(self) -> list[np.ndarray]:
        """Every array that a step may write up to its cost."""
        declared = [values for name in self._parts_with_state for values in getattr(self, name)]
        counts = self.elapsed, self.conflicts, self.dropped, self.term_costs, self.cell_cost
        return [*self.periods, *self.scores, *self.totals, *counts, *declared]

    @property
    def servable(self) -> np.ndarray:
        """Once the parts have read the action: who stays within reach of a cell that is awake, (B, M)."""
        staying = self.reachable * ~self.steering.leaving if len(self.steering.leaving) else self.reachable
        if not len(self.sleep.slept):
            return staying
        return staying * (np.take_along_axis(self.sleep.slept, self.cells.of_user, axis=1) == 0)

    @property
    def clear_channels(self) -> Channels:
        """The channels before any effect scales their links: what a source fills."""
        if self._clear_gains is None:
            return self.channels
        path_gain, direct_gain, cross_gain = self._clear_gains
        return self.channels._replace(path_gain=path_gain, direct_gain=direct_gain, cross_gain=cross_gain)

    @property
    def known_gain(self) -> np.ndarray:
        """What the stations know, (B, M). With exact feedback, it is what the users measured."""
        return self.periods.gain if self._reported is None else self._reported[0]

    @property
    def known_i_tilde_w(self) -> np.ndarray:
        return self.periods.i_tilde_w if self._reported is None else self._reported[1]

    @property
    def last_cell(self) -> np.ndarray:
        """Each user's cell in the period just played, (B, M)."""
        return self.roaming.last_cell if self._cells_change else self.cells.of_user

    def beams_due(self, refresh_periods: int) -> np.ndarray:
        """The users that choose their beams anew before the next period, (B, M)."""
        due = (self.elapsed % refresh_periods == 0)[:, None].repeat(self.reachable.shape[1], axis=1)
        return due | self.roaming.needs_beam if len(self.roaming.needs_beam) else due

    @property
    def rate_bps(self) -> np.ndarray:
        return self.periods.efficiency * self._bandwidth_hz

    def drawn_network(self, row: int, channels: Channels, settings: Settings, source: Source) -> Network:
        """A copy of one row of `channels`, without what the simulator derives from it."""
        user_names = source.user_names or range(settings.users)
        surveys = (
            survey(np.array([row]), channels) for survey in (source.cell_gains, source.side_lobe_gains)
        )
        cell_gain, side_lobe_gain = (None if gains is None else gains[0] for gains in surveys)
        return Network(
            bs_names=tuple(map(str, source.bs_names or range(settings.cells))),
            user_names=tuple(str(user_names[index]) for index in channels.identity[row].tolist()),
            origin_deg=source.origin_deg,
            bs_xy=channels.bs_xy[row].copy(),
            user_xy=channels.user_xy[row].copy(),
            cell=self.cells.of_user[row].copy(),
            gain=channels.cross_gain[row].T + np.diag(channels.direct_gain[row]),
            path_gain=channels.path_gain[row].copy(),
            los=channels.los[row].copy(),
            beam=channels.beam[row].copy(),
            rate_required=self.efficiency_required[row] * settings.bandwidth_hz,
            reachable=self.reachable[row].astype(bool) if settings.reach_varies else None,
            present=None if settings.user_trace is None else self.roaming.stays[row] > 0,
            site=source.site.copy(),
            bearing_deg=source.bearing_deg.copy(),
            cell_gain=cell_gain,
            side_lobe_gain=side_lobe_gain,
            **source.further_fields(row),
        )

    def network(self, row: int, settings: Settings, source: Source) -> Network:
        note_peek()
        return dataclasses.replace(
            self.drawn_network(row, self.channels, settings, source),
            adjacency=self.graphs.adjacency[row].astype(bool),
            phase=np.angle(self.phase[row].T) if len(self.phase) else None,
            backlog_bits=self.queues.backlog[row] * settings.period_bits if settings.queued else None,
            assumed_sinr_per_w=self._assumed_sinr_per_w(row, settings),
            rate_mean=self.means.rate_bps[row].copy() if len(self.means.rate_bps) else None,
            periods_played=int(self.elapsed[row]) if len(self.means.rate_bps) else None,
            commanded=self._commanded(row) if settings.steering else None,
        )

    def _commanded(self, row: int) -> np.ndarray:
        own = self.steering  # While A3 pauses, every interruption is a command's.
        return own.leaving[row] | ((self.handover.interrupted[row] > 0) & (own.paused[row] > 0))

    def network_arrays(self, settings: Settings) -> NetworkArrays:
        note_peek()
        gain, users = self.channels.cross_gain.swapaxes(1, 2).copy(), np.arange(settings.users)
        gain[:, users, users] = self.channels.direct_gain
        return NetworkArrays(
            gain=gain,
            cell=self.cells.of_user.copy(),
            rate_required=self.efficiency_required * settings.bandwidth_hz,
            adjacency=self.graphs.adjacency.astype(bool),
            phase=np.angle(self.phase).swapaxes(1, 2).copy() if len(self.phase) else None,
            backlog_bits=self.queues.backlog * settings.period_bits if settings.queued else None,
            reachable=self.reachable.astype(bool) if settings.reach_varies else None,
            assumed_sinr_per_w=self._assumed_sinr_per_w(slice(None), settings),
        )

    def _assumed_sinr_per_w(self, rows: int | slice, settings: Settings) -> np.ndarray | None:
        if settings.rate_model != "mcs":
            return None
        offset = self.link.offset[rows] if settings.outer_loop == "classic" else 1.0
        return self.known_gain[rows] / (self.known_i_tilde_w[rows] * offset)


class PlayedPeriods(OwnsArrays):
    """What the last step did in each row. With `copy`, it outlasts a reset."""

    def __init__(self, state: State, settings: Settings, copy: bool = False) -> None:
        arrays = (
            *state.periods,
            state.scores.efficiency_required,
            state.last_cell,
            state.queues.last_backlog,
            state.sleep.slept,
            state.means.last_rate_bps,
            state.elapsed,
        )
        (
            *periods,
            self._efficiency_required,
            self._cell,
            self._backlog,
            self._slept,
            self._mean_bps,
            self._elapsed,
        ) = (values.copy() if copy else values for values in arrays)
        self._periods, self._settings = Periods(*periods), settings

    def period(self, row: int) -> Period:
        note_peek()  # It has the measurements without their noise and delay.
        periods, settings = self._periods, self._settings
        period = Period(
            schedule=periods.schedule[row].astype(bool),
            power=periods.power_w[row].copy(),
            rate=periods.efficiency[row] * settings.bandwidth_hz,
            rate_required=self._efficiency_required[row] * settings.bandwidth_hz,
            i_tilde=periods.i_tilde_w[row].copy(),
            channel_gain=periods.gain[row].copy(),
            cell=self._cell[row].copy(),
            rf_chains=settings.rf_chains,
            slept=self._slept[row].copy() if settings.sleep else None,
        )
        if settings._has_kind("full-buffer"):
            before = self._mean_bps[row].copy()
            period = dataclasses.replace(
                period, rate_mean_before=before, periods_before=int(self._elapsed[row]) - 1
            )
        return with_losses(
            period, self._backlog[row] * settings.period_bits if settings.queued else None, settings
        )


def _efficiency_bounds(settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each user may require, (M,) each, in bit/s/Hz."""
    if settings.association == "strongest":  # What a user asks for does not depend on the company it finds.
        chains_per_user = np.full(settings.users, min(sum(settings.rf_chains) / settings.users, 1.0))
    else:
        chains_per_user = np.divide(settings.rf_chains, settings.users_per_cell).repeat(
            settings.users_per_cell
        )

    def of_a_class(figures: dict[str, Any]) -> np.ndarray:
        if figures["kind"] == "full-buffer":  # More than any link carries.
            return np.full((2, settings.users), MAX_EFFICIENCY)
        if (rate_bps := figures.get("rate_required_bps")) is not None:
            return np.tile(np.resize(rate_bps, settings.users) / settings.bandwidth_hz, (2, 1))
        return np.outer(np.resize(figures.get("spectral_efficiency", 0), 2), chains_per_user)

    by_class = [of_a_class(figures) for figures in settings._classes]
    lowest, highest = np.choose(settings.user_traffic.traffic_class, by_class)
    return lowest.copy(), highest.copy()
