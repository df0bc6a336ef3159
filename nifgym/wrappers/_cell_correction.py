"""What a cell's row sees, and what its action does to a base policy's."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from nifgym._settings import Settings
from nifgym._settings.scales import I_TILDE_CENTRE_DBW, Decibels
from nifgym._simulation.terms import cell_sums
from nifgym._spaces import FEATURE_BOUND, Observation
from nifgym.model.observation import cells_of, noise_over_gain_w, servable_efficiency
from nifgym.wrappers._correction import Correction, planned_service


class CellRow(NamedTuple):
    """The columns of a row. Without a queue, a required rate counts as one file that is due."""

    asleep: Any
    waking: Any
    slept: Any  # periods
    users: Any
    load: Any  # files in a mean period
    files: Any  # that wait
    new_files: Any
    oldest: Any  # its age, as a share of the deadline
    waiting_users: Any
    work: Any  # periods of all chains at P_max that would empty the queues
    longest_work: Any  # periods of one chain that the slowest user needs
    capacity: Any  # the users' mean bit/s/Hz at P_max
    interference: Any  # over the noise, as its waiting users last reported it
    planned_use: Any  # the share of the resource elements that the base plans
    planned_power: Any  # and its power in them, over P_max
    last_use: Any
    neighbours_use: Any  # the slots planned for other cells' users that are neighbours of its waiting ones
    network_use: Any


_FLAGS = CellRow._fields.index("slept")


class CellCorrection(Correction):
    owner = "cell"

    @classmethod
    def checked(cls, *asked: Any) -> Correction:
        *_, settings, _ = asked
        return super().checked(*asked)._replace(sleeps=settings.sleep, blocks=(), features=())

    @property
    def _choices(self) -> int:
        return (self.levels or 0) + self.sleeps

    def _entries_of_choices(self, chosen: np.ndarray, levels: int) -> np.ndarray:
        sleeps = chosen == levels
        margin = np.where(sleeps, 0, 2 * chosen / (levels - 1) - 1)
        return np.column_stack([margin, 2.0 * sleeps - 1])[:, : self._size]

    def rows_of(self, settings: Settings) -> int:
        return settings.cells

    def row_space(self, settings: Settings) -> spaces.Box:
        high = np.where(np.arange(len(CellRow._fields)) < _FLAGS, 1, FEATURE_BOUND).astype(np.float32)
        return spaces.Box(np.zeros_like(high), high)

    def row_observations(
        self, observations: Observation, base_actions: np.ndarray, settings: Settings
    ) -> np.ndarray:
        columns = np.broadcast_arrays(*_cell_rows(observations, base_actions.clip(-1, 1), settings))
        return np.stack(columns, axis=-1).clip(0, FEATURE_BOUND).astype(np.float32).reshape(-1, len(columns))

    def corrected(
        self, observations: Observation, base_actions: np.ndarray, entries: np.ndarray, settings: Settings
    ) -> np.ndarray:
        entries = entries.reshape(len(base_actions), settings.cells, -1)
        margins = np.take_along_axis(entries[..., 0], cells_of(observations, settings), axis=1)
        actions = self.apply(base_actions, margins, settings)
        if self.sleeps:
            command = settings.action_layout.split(actions)["sleep"]
            command[...] = np.where(entries[..., 1] == 0, command, entries[..., 1])
        return actions


def _cell_rows(observations: Observation, base_actions: np.ndarray, settings: Settings) -> CellRow:
    """(B, K) each, on scales that stay within a few units."""
    cell, chains = cells_of(observations, settings), np.array(settings.rf_chains)

    def total(values: Any) -> np.ndarray:
        return cell_sums(np.broadcast_to(values, cell.shape), cell, settings.cells)

    def most(values: np.ndarray) -> np.ndarray:
        largest = np.zeros((len(cell), settings.cells))
        np.maximum.at(largest, (np.arange(len(cell))[:, None], cell), values)
        return largest

    backlog, file_size, offered = _queues(observations, settings)
    bits = backlog.sum(axis=-1, dtype=float)
    deadline = np.maximum(settings.user_traffic.deadline_periods, 1)
    age = np.where(bits > 0, 1 - (backlog > 0).argmax(axis=-1) / deadline, 0)
    newest = backlog[:, np.arange(settings.users), deadline - 1]
    present = observations.get("reachable", 1)
    capacity = np.maximum(np.log2(1 + settings.max_power_w / noise_over_gain_w(observations)), 1e-3)
    rise = np.log(
        Decibels(I_TILDE_CENTRE_DBW).to_physical(observations["i_tilde"], settings) / settings.noise_w
    )
    share, power = planned_service(observations, base_actions, settings)
    others = observations["graph"] * (cell[:, None] != cell[..., None])
    disturbed = np.einsum("bij,bj->bi", others, share) * (bits > 0)
    planned_use = total(share) / chains
    return CellRow(
        asleep=observations.get("asleep", 0),
        waking=observations.get("waking_s", 0) > 0,
        slept=np.log1p(observations.get("slept_s", 0) * 1e3 / settings.period_ms),
        users=np.log1p(total(present)),
        load=np.sqrt(total(offered / file_size * present)),
        files=np.sqrt(total(bits / file_size)),
        new_files=np.sqrt(total(newest / file_size)),
        oldest=3 * most(age),
        waiting_users=np.sqrt(total(bits > 0)),
        work=2 * np.sqrt(total(bits / capacity) / chains),
        longest_work=2 * np.sqrt(most(bits / capacity)),
        capacity=total(capacity * present) / np.maximum(total(present), 1) / 4,
        interference=total(rise * (bits > 0)) / np.maximum(total(bits > 0), 1),
        planned_use=2 * np.sqrt(planned_use),
        planned_power=2 * total(share * np.minimum(power, 1)) / np.maximum(total(share), 1e-9),
        last_use=2 * np.sqrt(total(observations["schedule"].mean(axis=-1)) / chains),
        neighbours_use=np.sqrt(total(disturbed)),
        network_use=2 * np.sqrt(planned_use.mean(axis=1, keepdims=True)),
    )


def _queues(observations: Observation, settings: Settings) -> tuple[np.ndarray, Any, Any]:
    """The backlog (B, M, D), a file's size and what arrives in a mean period, in bit/s/Hz x period."""
    own, required = settings.user_traffic, servable_efficiency(observations)
    has_queue = own.packet_bits > 0
    backlog = np.array(observations.get("backlog", np.zeros((*required.shape, 1))))
    backlog[..., 0] += required * ~has_queue
    size = np.where(has_queue, own.packet_bits / settings.period_bits, np.where(required > 0, required, 1))
    offered = observations.get("rate_offered", own.offered_bps / settings.bandwidth_hz)
    return backlog, size, np.where(has_queue, offered, required)
