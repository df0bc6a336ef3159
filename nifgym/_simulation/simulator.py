"""A batch of networks, and the sequence of kernels that resets and steps any of its rows."""

import reprlib
from typing import Any

import numpy as np

from nifgym._kernels import actions, features, graph, scoring, start, transmission, zero_forcing
from nifgym._kernels.arrays import CellLayout, Channels, Graphs, Knowledge, Periods
from nifgym._kernels.cliques import TOO_MANY_CLIQUES
from nifgym._scenarios.choice import choose_source
from nifgym._simulation.dynamics import Dynamics, State
from nifgym._simulation.threads import spread
from nifgym._spaces import Observation
from nifgym._support.copying import OwnsArrays
from nifgym._support.errors import InputError
from nifgym.model.network import Network, Period

MAX_MEMORY_BYTES = 8 * 2**30

Played = tuple[Periods, np.ndarray]  # With the efficiency that each user required, (B, M).


class Simulator(OwnsArrays):
    """Holds B networks. An episode is a function of its 64-bit key and its actions alone.

    `rows` is always a sorted int64 array. No array is held twice, since joblib would copy it as two.
    """

    def __init__(self, batch: int, keywords: dict[str, Any], threads: int = 1) -> None:
        self.settings, self._source = choose_source(keywords)
        settings = self.settings
        users, slots = settings.users, settings.slots
        self._users, self._threads = users, threads
        self._zero_forcing = settings.precoding == "zf"
        dynamic = not settings.static or settings.shadowing_db > 0 or settings.idle_probability > 0
        per_user = (12 + 16 * self._zero_forcing + 8 * dynamic) * users + (9 + 17 * dynamic) * settings.cells
        self._fixed_bytes = batch * users * (per_user + 16 * (slots + settings.feedback_delay))
        self._check_memory(batch, clique_room=4 * users)

        self.cells = CellLayout.from_sizes(settings.users_per_cell, settings.rf_chains)
        self.channels = Channels.zeros(batch, users, settings.cells)
        self.graphs = Graphs.zeros(batch, users)
        self.periods = Periods.zeros(batch, users, slots)
        self._efficiency_required = np.zeros((batch, users))
        self._reported = (np.zeros((batch, users)), np.zeros((batch, users))) if dynamic else None
        self.keys = np.zeros(batch, np.uint64)
        self.elapsed = np.zeros(batch, np.int64)
        self.rate_ratio = np.zeros((batch, users))
        self.user_cost = np.zeros((batch, users))
        self.scores = np.zeros((batch, 1 + len(scoring.INFO_KEYS)))
        self._features = np.zeros((len(features.FEATURE_BOUNDS), batch, users), np.float32)
        self._phase = np.zeros((batch if self._zero_forcing else 0, users, users), np.complex128)
        self._dynamics = Dynamics(settings, self._source, self._state) if dynamic else None
        self._draw_threads = threads if self._source.thread_safe else 1
        self._step_threads = self._draw_threads if settings.moving else threads

        self._max_power_w, self._noise_w = settings.max_power_w, settings.noise_w
        self._bandwidth_hz = settings.bandwidth_hz
        self._rate_bounds = self._efficiency_bounds()
        self._leakage_w = (
            settings.eta * self.cells.rf_chains * settings.reference_power_w * settings.side_lobe_gain
        )

    @property
    def known(self) -> Knowledge:
        """With exact feedback, the stations know just what the users measured."""
        gain, i_tilde_w = self._reported or (self.periods.gain, self.periods.i_tilde_w)
        return Knowledge(gain, i_tilde_w, self._efficiency_required)

    @property
    def _state(self) -> State:
        return State(self.cells, self.channels, self.periods, self.known, self.keys, self.elapsed)

    def _check_memory(self, batch: int, clique_room: int) -> None:
        needed = self._fixed_bytes + 8 * batch * clique_room
        if needed > MAX_MEMORY_BYTES:
            raise InputError(
                f"{batch:,} networks of {self.settings.users:,} users need {needed / 2**30:.1f} GiB; the "
                f"limit is {MAX_MEMORY_BYTES // 2**30} GiB. Use fewer environments or users."
            )

    def _efficiency_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        settings = self.settings
        if settings.rate_required_bps is not None:
            fixed = np.resize(settings.rate_required_bps, settings.users) / settings.bandwidth_hz
            return fixed, fixed
        chains_per_user = np.divide(settings.rf_chains, settings.users_per_cell)[self.cells.of_user]
        bounds = settings.spectral_efficiency
        return bounds[0] * chains_per_user, bounds[-1] * chains_per_user

    def reset(self, rows: np.ndarray, generators: list[np.random.Generator]) -> None:
        """Draw a new network into each of `rows`, keyed by the next number of its generator."""
        self.keys[rows] = [generator.bit_generator.random_raw() for generator in generators]
        self.elapsed[rows] = 0
        spread(self._draw, rows, self._users, self._draw_threads)
        self._build_graphs(rows)

    def _draw(self, rows: np.ndarray) -> None:
        start.draw_rate_rows(rows, self.keys, *self._rate_bounds, self._efficiency_required)
        drawn = self._dynamics.clear(self._state) if self._dynamics else self.channels
        self._source.draw_rows(rows, self.keys, drawn, self._efficiency_required)
        if self._dynamics:
            self._dynamics.start(self._state, rows, self._rate_bounds)
        if self._zero_forcing:
            zero_forcing.draw_phase_rows(rows, self.keys, self._phase)
        start.start_rows(rows, self.channels, self._leakage_w, self._noise_w, self.periods)
        if self._dynamics:
            self._dynamics.report(self._state, rows)
        self._encode(rows)

    def _build_graphs(self, rows: np.ndarray) -> None:
        room = max(spread(self._connect, rows, self._users, self._threads))
        if room > self.graphs.clique_members.shape[1]:
            self._check_memory(len(self.keys), 2 * room)
            extra = ((0, 0), (0, 2 * room - self.graphs.clique_members.shape[1]))
            self.graphs = self.graphs._replace(
                clique_start=np.pad(self.graphs.clique_start, extra),
                clique_members=np.pad(self.graphs.clique_members, extra),
            )
            spread(self._connect, rows, self._users, self._threads)

    def _connect(self, rows: np.ndarray) -> int:
        channels, threshold = self.channels, self.settings.threshold
        graph.connect_rows(rows, channels.direct_gain, channels.cross_gain, threshold, self.graphs.adjacency)
        room = graph.index_rows(rows, self.graphs)
        if room < 0:
            raise InputError(TOO_MANY_CLIQUES)
        return room

    def step(self, rows: np.ndarray, action_batch: np.ndarray) -> None:
        """Play one period in `rows`. `action_batch` is (B, size) and has been checked."""
        if self._step_threads == 1:
            self._play(rows, action_batch)
        else:
            spread(lambda part: self._play(part, action_batch), rows, self._users, self._step_threads)
        if self._dynamics and self._dynamics.changes_graph:
            due = rows[self.elapsed[rows] % self.settings.refresh_periods == 0]
            if len(due):
                self._build_graphs(due)
        if self.settings.reward is not None:
            for row in rows:
                self.scores[row, 0] = _checked_reward(self.settings.reward(self.period(row)))

    def _play(self, rows: np.ndarray, action_batch: np.ndarray) -> None:
        periods, graphs, max_power_w = self.periods, self.graphs, self._max_power_w
        if self.settings.action == "power":
            actions.decode_power_rows(
                rows, action_batch, self.cells, max_power_w, periods.schedule, periods.power_w
            )
        else:
            actions.decode_demand_rows(
                rows, action_batch, self.cells, graphs, self.known, max_power_w, *periods[:2]
            )
        gains = self.channels.direct_gain, self.channels.cross_gain
        if self._zero_forcing:
            zero_forcing.transmit_zf_rows(rows, *gains, self._phase, self.cells, self._noise_w, periods)
        else:
            transmission.transmit_rows(rows, *gains, self._noise_w, periods)
        scoring.score_rows(
            rows,
            periods.power_w,
            periods.efficiency,
            self._efficiency_required,
            max_power_w,
            self._bandwidth_hz,
            self.settings.shortfall_weight,
            self.elapsed,
            self.rate_ratio,
            self.user_cost,
            self.scores,
        )
        scoring.count_conflict_rows(rows, periods.schedule, graphs.neighbours, graphs.degree, self.scores)
        if self._dynamics:
            self._dynamics.advance(self._state, rows)
        self._encode(rows)

    def _encode(self, rows: np.ndarray) -> None:
        periods = self.periods
        features.encode_rows(
            rows,
            *self.known,
            periods.efficiency,
            periods.schedule,
            periods.power_w,
            self._max_power_w,
            self._features,
        )

    def observe(self, index: int | slice) -> Observation:
        """A fresh copy of one row's observation, or of a batch."""
        per_user = self._features[:, index].copy()
        return {
            "channel_gain": per_user[0],
            "graph": self.graphs.adjacency[index].copy(),
            "i_tilde": per_user[1],
            "power": per_user[4],
            "rate_achieved": per_user[3],
            "rate_required": per_user[2],
            "schedule": self.periods.schedule[index].copy(),
        }

    def info(self, row: int) -> dict[str, Any]:
        _, power_w, unmet, shortfall, energy_efficiency, conflicts = self.scores[row].tolist()
        return {
            "power_w": power_w,
            "unmet": unmet,
            "shortfall": shortfall,
            "energy_efficiency": energy_efficiency,
            "conflicts": int(conflicts),
        }

    def network(self, row: int) -> Network:
        channels, settings = self.channels, self.settings
        user_names = self._source.user_names or range(settings.users)
        return Network(
            bs_names=tuple(map(str, self._source.bs_names or range(settings.cells))),
            user_names=tuple(str(user_names[index]) for index in channels.identity[row].tolist()),
            bs_xy=channels.bs_xy[row].copy(),
            user_xy=channels.user_xy[row].copy(),
            cell=self.cells.of_user.copy(),
            gain=channels.cross_gain[row].T + np.diag(channels.direct_gain[row]),
            path_gain=channels.path_gain[row].copy(),
            los=channels.los[row].copy(),
            beam=channels.beam[row].copy(),
            rate_required=self._efficiency_required[row] * self._bandwidth_hz,
            adjacency=self.graphs.adjacency[row].astype(bool),
            phase=np.angle(self._phase[row].T) if self._zero_forcing else None,
        )

    def period(self, row: int) -> Period | None:
        return self.period_from(self._played(), row) if self.elapsed[row] else None

    def _played(self) -> Played:
        return self.periods, self._dynamics.last_required if self._dynamics else self._efficiency_required

    def copy_played(self) -> Played:
        """What the last step did in every row, to outlast a reset."""
        periods, required = self._played()
        return Periods(*(values.copy() for values in periods)), required.copy()

    def period_from(self, played: Played, row: int) -> Period:
        periods, required = played
        return Period(
            schedule=periods.schedule[row].astype(bool),
            power=periods.power_w[row].copy(),
            rate=periods.efficiency[row] * self._bandwidth_hz,
            rate_required=required[row] * self._bandwidth_hz,
            i_tilde=periods.i_tilde_w[row].copy(),
            channel_gain=periods.gain[row].copy(),
            cell=self.cells.of_user.copy(),
            rf_chains=self.settings.rf_chains,
        )


def _checked_reward(reward: Any) -> float:
    value = np.asarray(reward)
    if value.size != 1 or value.dtype.kind not in "biuf" or not np.isfinite(value).all():
        raise InputError(f"The reward function returned {reprlib.repr(reward)}, not one finite number.")
    return float(value.item())
