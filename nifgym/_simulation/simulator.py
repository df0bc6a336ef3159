"""A batch of networks, and the sequence of kernels and parts that resets and steps any of its rows."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.utils import seeding

from nifgym._jit.plain import compile_from_now_on
from nifgym._kernels import actions, adjusting, draws, graph, scoring, start, transmission, zero_forcing
from nifgym._kernels.arrays import Periods, Scores, Totals
from nifgym._kernels.cliques import TOO_MANY_CLIQUES
from nifgym._kernels.link_factors import scale_link_rows
from nifgym._scenarios.choice import choose_source
from nifgym._settings import Settings
from nifgym._settings.part import Block
from nifgym._simulation.old_pickles import upgraded_runners
from nifgym._simulation.parts.base import Runner, runner_of
from nifgym._simulation.peeks import note_peek
from nifgym._simulation.readout import Readout
from nifgym._simulation.state import PlayedPeriods, State
from nifgym._simulation.terms import FurtherTerms
from nifgym._simulation.threads import spread
from nifgym._support.copying import OwnsArrays
from nifgym._support.errors import InputError
from nifgym._support.keyword_types import Role
from nifgym.model.link import GAP_DB, planning_steps
from nifgym.model.network import Network, Period

MAX_MEMORY_BYTES = 8 * 2**30
# With only these, it is the paper's network, whose kernels can run as plain Python.
_PLAIN_KEYWORDS = {
    *("cells", "users_per_cell", "rf_chains", "slots", "periods", "threshold", "spectral_efficiency"),
    *("observation", "action", "detailed_info", "reward", "shortfall_weight", "max_power_dbm"),
}


class Simulator(OwnsArrays):
    """Holds B networks. An episode is a function of its 64-bit key and its actions alone.

    `rows` is always a sorted int64 array.
    """

    def __init__(self, batch: int, keywords: dict[str, Any], threads: int = 1) -> None:
        if not keywords.keys() <= _PLAIN_KEYWORDS:
            compile_from_now_on()
        self.settings, self._source = choose_source(keywords)
        settings = self.settings
        kinds = [runner_of(part) for part in settings._parts if part.runner]
        self._fixed_bytes = batch * _bytes_a_network(settings, sum(kind.scales_links for kind in kinds))
        self._check_memory(batch, clique_room=4 * settings.users)

        self._source.allocate(batch)
        self.state = State(settings, batch, kinds)
        self._enlist([kind(settings, self._source, batch) for kind in kinds])
        self._network_key = None
        if settings.network_seed is not None:  # The key that `reset(seed=network_seed)` would draw.
            self._network_key = seeding.np_random(settings.network_seed)[0].bit_generator.random_raw()
        self._gains_change, self._reach_varies = settings._any_on(Role.CHANGES_GAINS), settings.reach_varies

        # The user's own code is only ever called from one thread.
        part_threads = threads if all(runner.thread_safe for runner in self._runners) else 1
        self._threads, self._draw_threads = threads, part_threads if self._source.thread_safe else 1
        self._step_threads = (
            self._draw_threads if any(kind.calls_the_source for kind in kinds) else part_threads
        )

        # Settings work these out at each use, which a step cannot afford.
        self._users, self._max_power_w = settings.users, settings.max_power_w
        self._noise_w, self._bandwidth_hz = settings.noise_w, settings.bandwidth_hz
        self._efficiency_range = settings.efficiency_range
        self._zero_forcing = settings.precoding == "zf"
        self._leakage_w = settings.eta * self.state.cells.rf_chains * settings.reference_power_w
        if not (settings.sectored or settings.user_panel):
            self._leakage_w *= settings.side_lobe_gain

    def __getstate__(self) -> dict[str, Any]:
        note_peek()  # A copy can play ahead.
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_effects" in state:
            self._enlist(upgraded_runners(self))
            self.readout.refresh(np.arange(len(self.state.keys)))

    def _enlist(self, runners: list[Runner]) -> None:
        """Note what the parts add to each stage."""
        settings, prices = self.settings, self.settings.prices
        self.readout, self._shows_drops = Readout(settings, self.state), "user_dropped" in settings._info_keys
        self._layout, self._steps = settings.action_layout, planning_steps(settings)
        self._demand_starts = self._layout._starts("demand", "margin", "veto")
        (self._power_start,) = self._layout._starts("power")
        power_price, shortfall_price = (  # A part may take a term over from the fused kernel.
            0.0 if settings._terms[name].source else float(prices[name]) for name in ("power", "shortfall")
        )
        self.fused_prices = power_price, shortfall_price
        self._further_terms = FurtherTerms(settings) if settings._has_further_terms else None

        def having(stage: str) -> list[Runner]:
            return [each for each in runners if getattr(type(each), stage) is not getattr(Runner, stage)]

        for place, runner in enumerate(runners):
            runner.layer = sum(earlier.scales_links for earlier in runners[:place])
        self._runners, self._owing, self._charging = runners, having("owed"), having("charge")
        self._measuring, self._advancing = having("measure"), having("advance")
        paired = list(zip((part for part in settings._parts if part.runner), runners, strict=True))
        self._controlling = [(runner, part.blocks) for part, runner in paired if runner in having("control")]
        self._linking = [runner for part, runner in paired if part.is_link]

    def limit_time(self, max_episode_steps: int | None) -> None:
        """End episodes early, as Gymnasium's `TimeLimit` does: the parts still plan for all `periods`."""
        self.settings = self.settings._time_limited(max_episode_steps)

    def _check_memory(self, batch: int, clique_room: int) -> None:
        needed = self._fixed_bytes + 8 * batch * clique_room
        if needed > MAX_MEMORY_BYTES:
            raise InputError(
                f"{batch:,} networks of {self.settings.users:,} users need {needed / 2**30:.1f} GiB; the "
                f"limit is {MAX_MEMORY_BYTES // 2**30} GiB. Use fewer environments or users."
            )

    def reset(self, rows: np.ndarray, generators: list[np.random.Generator]) -> None:
        """Draw a new network into each of `rows`, keyed by the next number of its generator."""
        state = self.state
        state.episode_keys[rows] = keys = [generator.bit_generator.random_raw() for generator in generators]
        state.network_keys[rows] = state.keys[rows] = keys if self._network_key is None else self._network_key
        state.elapsed[rows] = state.dropped[rows] = 0
        spread(self._draw, rows, self._users, self._draw_threads)
        if self._network_key is not None:
            state.keys[rows] = keys
        self._build_graphs(rows)

    def _draw(self, rows: np.ndarray) -> None:
        state = self.state
        state.zero_parts(rows)
        for runner in self._runners:
            runner.clear(state, rows)
        draws.draw_rate_rows(rows, state.keys, *state.efficiency_bounds, state.efficiency_required)
        self._source.draw_rows(rows, state.keys, state.cells, state.clear_channels, state.efficiency_required)
        for runner in self._runners:
            runner.start(state, rows)
        self._scale_links(rows)
        if self._zero_forcing:
            draws.draw_phase_rows(rows, state.keys, state.phase)
        side_lobes = self._source.side_lobe_gains(rows, state.channels)
        leakage = self._leakage_w, np.zeros((0, 0, 0)) if side_lobes is None else side_lobes
        start.start_rows(rows, state.channels, *leakage, self._noise_w, state.periods)
        start.clear_scores(rows, state.scores, state.totals, state.conflicts)
        for runner in self._measuring:
            runner.measure(state, rows)
        self.readout.refresh(rows)

    def _scale_links(self, rows: np.ndarray) -> None:
        state = self.state
        if len(state.link_factors):
            scale_link_rows(rows, state.cells, state.clear_channels, state.link_factors, state.channels)

    def _build_graphs(self, rows: np.ndarray) -> None:
        state = self.state
        room = max(spread(self._connect, rows, self._users, self._threads))
        if room > state.graphs.clique_members.shape[1]:
            self._check_memory(len(state.keys), 2 * room)
            extra = ((0, 0), (0, 2 * room - state.graphs.clique_members.shape[1]))
            state.graphs = state.graphs._replace(
                clique_start=np.pad(state.graphs.clique_start, extra),
                clique_members=np.pad(state.graphs.clique_members, extra),
            )
            spread(self._connect, rows, self._users, self._threads)

    def _connect(self, rows: np.ndarray) -> int:
        channels, graphs, threshold = self.state.channels, self.state.graphs, self.settings.threshold
        graph.connect_rows(rows, channels.direct_gain, channels.cross_gain, threshold, graphs.adjacency)
        if self.settings.user_trace is not None:
            present = self.state.roaming.stays[rows] > 0
            graphs.adjacency[rows] *= present[:, None] & present[..., None]
        if self.settings.action == "power":  # Only placement needs the cliques and the order.
            graph.neighbour_rows(rows, graphs)
            return 0
        room = graph.index_rows(rows, graphs)
        if room < 0:
            raise InputError(TOO_MANY_CLIQUES)
        return room

    def step(self, rows: np.ndarray, action_batch: np.ndarray) -> None:
        """Play one period in `rows`. `action_batch` is (B, size) and has been checked."""
        if self._step_threads == 1:
            self._play(rows, action_batch)
        else:
            spread(lambda part: self._play(part, action_batch), rows, self._users, self._step_threads)
        if self._gains_change:
            is_due = self.state.elapsed[rows] % self.settings.refresh_periods == 0
            if self._reach_varies:
                is_due |= self.state.roaming.needs_beam[rows].any(axis=1)
            if len(due := rows[is_due]):
                self._build_graphs(due)
        if self.settings.reward is not None:
            for row in rows:
                self.state.totals.reward[row] = _checked_reward(self.settings.reward(self.period(row)))

    def _play(self, rows: np.ndarray, action_batch: np.ndarray) -> None:
        self.carry_out(rows, action_batch)
        for runner in self._measuring:
            runner.measure(self.state, rows)
        for runner in self._advancing:
            runner.advance(self.state, rows)
        if self._gains_change:
            self._scale_links(rows)
        self.readout.refresh(rows)

    def carry_out(self, rows: np.ndarray, action_batch: np.ndarray) -> None:
        """A step's stages up to the cost. They write only into `State.outcomes`, so a trial can undo them."""
        state = self.state
        for runner, declared in self._controlling:
            runner.control(state, rows, self._own_blocks(action_batch, declared))
        servable = state.servable if self._controlling else state.reachable
        self.decode(rows, action_batch, servable, state.periods)
        if self._shows_drops:
            asked = np.count_nonzero(self._layout.split(action_batch[rows])["power"] > -1, axis=-1)
            state.dropped[rows] = asked * servable[rows] - state.periods.schedule[rows].sum(axis=-1)
        self.transmit(rows, state.periods)
        for runner in self._linking:
            runner.link(state, rows)
        self.score(rows, state.periods, state.elapsed, state.scores, state.totals)
        if self.settings.action == "power":  # No other action can break the graph.
            graph_lists = state.graphs.neighbours, state.graphs.degree
            scoring.count_conflict_rows(rows, state.periods.schedule, *graph_lists, state.conflicts)
        for runner in self._charging:
            runner.charge(state, rows)
        if self._further_terms:
            self._further_terms.add(state, rows, self._present())

    def _own_blocks(self, action_batch: np.ndarray, declared: Mapping[str, Block]) -> dict[str, np.ndarray]:
        given = self._layout.split(action_batch)
        blocks = {name: given[name].clip(-1, 1) for name in declared}
        for name in (name for name, block in declared.items() if block.owner == "users"):
            blocks[name][~self._present()] = 0
        return blocks

    def decode(
        self, rows: np.ndarray, action_batch: np.ndarray, servable: np.ndarray, periods: Periods
    ) -> None:
        """Like `transmit` and `score`, it writes only into what it is given, so trials can use it too."""
        state, kind = self.state, self.settings.action
        if kind == "power":
            given = action_batch, self._power_start, state.cells, servable
            limits = self.settings.margin_db, self._max_power_w
            actions.decode_power_rows(rows, *given, *limits, periods.schedule, periods.power_w)
            return
        inputs = (
            action_batch,
            self._demand_starts,
            state.cells,
            state.graphs,
            state.known_gain,
            self._planned_i_tilde_w() if self._linking else state.known_i_tilde_w,
            state.efficiency_required,
            servable,
            self._efficiency_range,
            self._steps,
            self.settings.margin_db,
            self._max_power_w,
        )
        if kind == "adjust":  # With no schedule to adjust, it acts as `compact`.
            goes_on = periods.schedule[rows].any(axis=(1, 2))
            adjusting.decode_adjust_rows(rows[goes_on], *inputs, periods)
            rows = rows[~goes_on]
        actions.decode_demand_rows(rows, *inputs, periods.schedule, periods.power_w)

    def _planned_i_tilde_w(self) -> np.ndarray:
        """As `model.noise_over_gain_w` has it."""
        state = self.state
        if not len(state.link.offset):
            return state.known_i_tilde_w
        offset = state.link.offset if self.settings.outer_loop == "classic" else 1.0
        return state.known_i_tilde_w * (offset * 10 ** (GAP_DB / 10))

    def transmit(self, rows: np.ndarray, periods: Periods) -> None:
        state, noise_w, carried = self.state, self._noise_w, self._efficiency_range
        direct, cross = state.channels.direct_gain, state.channels.cross_gain
        if self._zero_forcing:
            zero_forcing.transmit_zf_rows(
                rows, direct, cross, state.phase, state.cells, noise_w, carried, periods, state.sinr
            )
        else:
            transmission.transmit_rows(rows, direct, cross, noise_w, carried, periods, state.sinr)

    def owed(self) -> tuple[np.ndarray, float]:
        """As `Runner.owed`, but with 0 where each user's own required rate counts as all missed."""
        return self._owing[0].owed(self.state) if self._owing else (self.state.efficiency_required, 0.0)

    def score(
        self, rows: np.ndarray, periods: Periods, elapsed: np.ndarray, scores: Scores, totals: Totals
    ) -> None:
        due, whole = self.owed()
        scoring.score_rows(  # Unpacking tuples here would show in a single network's step.
            rows,
            periods.schedule,
            periods.power_w,
            periods.efficiency,
            self.state.efficiency_required,
            due,
            whole,
            self._max_power_w,
            self._bandwidth_hz,
            self.fused_prices,
            elapsed,
            scores,
            totals,
        )

    def _present(self) -> np.ndarray:
        if self.settings.user_trace is None:
            return np.ones(self.state.reachable.shape, bool)
        return self.state.roaming.stays > 0

    def features(self) -> np.ndarray:
        return self.readout.features(self.settings, self._threads)

    def network(self, row: int) -> Network:
        return self.state.network(row, self.settings, self._source)

    def period(self, row: int) -> Period | None:
        return PlayedPeriods(self.state, self.settings).period(row) if self.state.elapsed[row] else None


def _bytes_a_network(settings: Settings, link_layers: int) -> int:
    per_pair = 12 + 16 * (settings.precoding == "zf") + 8 * bool(link_layers)
    per_pair += 4 * (settings.feedback_delay + 2) * settings.cross_gains
    per_link = 9 + 8 * bool(link_layers) + 9 * link_layers
    per_link += 32 * (settings.sectored or settings.cells_vary or bool(settings.user_panel))
    per_user = per_pair * settings.users + per_link * settings.cells
    per_user += 20 * (settings.periods + 1) * (settings.user_trace is not None)
    declared = sum(part.state_bytes(settings) for part in settings._parts)
    return declared + settings.users * (per_user + 16 * (settings.slots + settings.feedback_delay))


def _checked_reward(reward: Any) -> float:
    value = np.asarray(reward)
    if value.size != 1 or value.dtype.kind not in "biuf" or not np.isfinite(value).all():
        raise InputError(f"The reward function returned {reprlib.repr(reward)}, not one finite number.")
    return float(value.item())
