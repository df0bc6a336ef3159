"""Sending at once, and sleeping in between."""

from typing import Any

import numpy as np

from nifgym import InputError, Observation, Policy, model, power_action
from nifgym_baselines._kernels.simple_schedulers import serve_in_turn
from nifgym_baselines._policies.planner import CSI, require_powers
from nifgym_baselines._policies.tuning import burst_tuning

_RULES = ("never", "cycle", "threshold")


class BurstPolicy(Policy):
    r"""Sends all that waits in a period's first slots, so that the cell can sleep for the rest.

    A user takes the number of slots n that draws least, at the power p(n) that empties its queue in them:

    .. math:: \min_n \; n \, (c + p(n) / P_\text{max}), \qquad p(n) \le P_\text{max}

    p includes `margin_db`. c is `slot_price`, plus `rush` times the periods that the cell would need for its
    queues at P_max. Users with the fewest slots go first, within the graph. The powers are (B, M, N).

    `sleep` is the rule for deep sleep. With L the files that come to a cell in a mean period, the cell goes
    to sleep when at most `sleep_files` sqrt(L) files wait. Under `"cycle"`, it wakes after `sleep_periods`.
    Under `"threshold"`, it wakes so as to find `wake_files` sqrt(L) files, or once one has waited for
    `wake_age` periods. Either rule wakes it before a deadline, and keeps it awake if even the shortest sleep
    would outlast one. The default is `"threshold"` where cells can
    sleep, and else `"never"`. Options left out take their tuned values.
    """

    action_kind = "power"
    plays_batches = thread_safe = True

    def __init__(
        self,
        env: Any,
        sleep: str | None = None,
        slot_price: float | None = None,
        rush: float | None = None,
        margin_db: float | None = None,
        sleep_files: float | None = None,
        sleep_periods: float | None = None,
        wake_files: float | None = None,
        wake_age: float | None = None,
    ) -> None:
        super().__init__(env)
        settings = self.settings
        self._rule = ("threshold" if settings.sleep else "never") if sleep is None else sleep
        if self._rule not in _RULES:
            raise InputError(f"burst's sleep={sleep!r} must be 'never', 'cycle' or 'threshold'.")
        if self._rule != "never" and not settings.sleep:
            raise InputError(f"burst's sleep={sleep!r} needs an environment with sleep=True.")
        require_powers(settings, "burst sets powers, so it")
        self.tuning = burst_tuning(
            self._rule,
            slot_price=slot_price,
            rush=rush,
            margin_db=margin_db,
            sleep_files=sleep_files,
            sleep_periods=sleep_periods,
            wake_files=wake_files,
            wake_age=wake_age,
        )
        self._chosen: Any = self.tuning.constants

    def act(self, observations: Observation) -> np.ndarray:
        """The powers, and with `sleep` each cell's command."""
        settings, csi = self.settings, CSI.of(observations, self.settings)
        waiting = csi.efficiency.copy()
        if settings.queued:
            queued = observations["backlog"].sum(axis=-1, dtype=float) * (csi.efficiency > 0)
            waiting = np.where(settings.user_traffic.packet_bits > 0, queued, waiting)
        if not settings.sleep:
            return self._sent_at_once(csi, waiting)
        told = self._told_to_sleep(observations, csi.cells.of_user)
        sleeps = np.take_along_axis(told | (observations["asleep"] > 0), csi.cells.of_user, axis=1)
        actions = self._sent_at_once(csi, waiting * ~sleeps)
        settings.action_layout.split(actions)["sleep"][...] = told
        return actions

    def _sent_at_once(self, csi: CSI, waiting: np.ndarray) -> np.ndarray:
        settings, has_bits = self.settings, waiting > 0
        slots, bits = np.arange(1, settings.slots + 1), waiting[has_bits, None]
        floor_w = csi.noise_over_gain_w[has_bits, None] * 10 ** (self._chosen["margin_db"] / 10)
        share = slots / settings.slots
        needed_w = model.power_needed_w(model.planned_efficiency(bits, share, settings), floor_w, share)
        is_possible = (needed_w <= settings.max_power_w) & (bits <= share * settings.efficiency_range[1])
        drawn = slots * (self._slot_prices(csi, waiting)[has_bits, None] + needed_w / settings.max_power_w)
        best = np.where(is_possible.any(axis=1), np.where(is_possible, drawn, np.inf).argmin(axis=1), -1)
        demand, power_w = np.zeros(waiting.shape, np.int64), np.zeros(waiting.shape)
        demand[has_bits], power_w[has_bits] = slots[best], needed_w[np.arange(len(best)), best]

        offered, schedules = np.ones((settings.users, settings.slots), np.int8), []
        for row, own in enumerate(demand):
            order = np.argsort(own, kind="stable")[settings.users - np.count_nonzero(own) :]
            turns = np.tile(order, (settings.slots, 1))
            schedules.append(serve_in_turn(csi.adjacency[row], csi.cells.row(row), own, turns, offered))
        return power_action(settings, power_w, np.array(schedules))

    def _slot_prices(self, csi: CSI, waiting: np.ndarray) -> np.ndarray:
        """(B, M). In a crowded cell, a slot that one user takes makes another wait."""
        settings, cell = self.settings, csi.cells.of_user
        periods = waiting * np.log(2) / np.log1p(settings.max_power_w / csi.noise_over_gain_w)
        crowding = _cell_sums(periods, cell, settings.cells) / settings.rf_chains
        return self._chosen["slot_price"] + self._chosen["rush"] * np.take_along_axis(crowding, cell, axis=1)

    def _told_to_sleep(self, observations: Observation, cell: np.ndarray) -> np.ndarray:
        settings, chosen, asleep = self.settings, self._chosen, observations["asleep"] > 0
        if self._rule == "never":
            return np.zeros(asleep.shape, bool)
        member = cell[:, None, :] == np.arange(settings.cells)[:, None]  # (B, K, M)
        own = settings.user_traffic
        cannot_wait = (observations["rate_required"] > 0) & (own.packet_bits == 0)
        if not settings.queued:
            return ~(member & cannot_wait[:, None]).any(axis=2)

        backlog, packet = observations["backlog"], np.where(own.packet_bits, own.packet_bits, np.inf)
        offered = observations.get("rate_offered", own.offered_bps / settings.bandwidth_hz)
        files, load = (
            _cell_sums(bits * (settings.period_bits / packet), cell, settings.cells)
            for bits in (backlog.sum(axis=2), offered)
        )
        age = own.deadline_periods - 1 - (backlog > 0).argmax(axis=2)
        last_moment = own.deadline_periods - settings.wake_periods - 2  # It leaves a spare period.
        is_due = backlog.any(axis=2) & (age >= np.minimum(chosen.get("wake_age", np.inf), last_moment))
        sleep_is_too_long = settings.least_sleep_periods > own.deadline_periods - 1
        cannot_wait |= sleep_is_too_long & (offered > 0) & (observations.get("reachable", 1) > 0)
        is_urgent = (member & (is_due | cannot_wait)[:, None]).any(axis=2)
        if self._rule == "cycle":
            slept_periods = np.rint(observations["slept_s"] * 1e3 / settings.period_ms)
            sleeps_on = slept_periods + settings.wake_periods < chosen["sleep_periods"]
        else:
            sleeps_on = files + load * settings.wake_periods < chosen["wake_files"] * np.sqrt(load)
        sleeps_on |= files + load == 0  # A cell without users.
        return np.where(asleep, sleeps_on, files <= chosen["sleep_files"] * np.sqrt(load)) & ~is_urgent


def _cell_sums(values: Any, cell: np.ndarray, cells: int) -> np.ndarray:
    """Of `values` (B, M) over each cell's users, (B, K)."""
    place = cell + cells * np.arange(len(cell))[:, None]
    return np.bincount(place.ravel(), np.broadcast_to(values, cell.shape).ravel(), len(cell) * cells).reshape(
        -1, cells
    )
