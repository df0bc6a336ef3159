"""One decision of the scheduler."""

from typing import Any, NamedTuple

import numpy as np

from nifgym import Observation, Settings, model, power_action, schedule_action
from nifgym_agents._common.graph_network import Weights
from nifgym_agents._designs.scheduler.inputs import LN2, Means, Planned, Reader, Seen
from nifgym_agents._designs.scheduler.network import log_power, valuation
from nifgym_baselines import improve_schedules

# What moving a slot must save, in the mean user's cost, since each move spoils some feedback. Where nothing
# changes, the bar rises with each period, so that the schedule comes to rest.
_LEAST_GAIN, _RISE = 0.003, 1.8
_FLOOR_MARGIN = 1.02
# A share of a user's rate, and what lacking that adds, as a share of the cost of missing all.
_LIFELINE, _STARVING = 0.08, 0.1


class Decision(NamedTuple):
    seen: Seen
    planned: Planned
    schedule: np.ndarray  # (B, M, N)
    power: np.ndarray  # (B, M), over P_max
    at_limit: np.ndarray  # (B, M): whether the controller wanted more than P_max


class Scheduler:
    """Values the slots, lets `closed-loop`'s search move them, and sets the powers.

    `restless` runs from 0, where nothing changes, to 1. With `lifeline`, it avoids starving a user even where
    that would cost less. Weights of nifgym 0.2 were trained without.
    """

    def __init__(self, weights: Weights, settings: Settings, restless: float, lifeline: bool) -> None:
        self._lifeline = lifeline and not settings.queued
        self._rise = _RISE ** (1 - restless)
        self._weights, self._settings, self._reader = weights, settings, Reader(settings)
        self._shares = np.maximum(np.arange(settings.slots + 1, dtype=np.float32) / settings.slots, 1e-6)

    def initial_memory(self) -> Means:
        return Means.blank((self._settings.users,))

    def decide(self, observations: Observation, means: Means) -> tuple[Decision, Means]:
        settings, reader = self._settings, self._reader
        seen, means = reader.seen(observations, means)
        cells = reader.cells(seen)
        value, active = valuation(self._weights, seen, cells, settings.queued), seen.required > 0
        slot_cost = value.cost_at(self._shares) * active[..., None]
        least_gain = self._least_gain(observations, slot_cost, means.age[:, 0])
        if self._lifeline:
            slot_cost += _STARVING * seen.miss_cost[..., None] * self._hunger(seen)
        schedule = improve_schedules(observations, slot_cost, least_gain, settings)
        planned = reader.planned(observations, seen, cells, schedule, value.rate)
        limited, wanted = log_power(self._weights, seen, planned, value.rate, cells, settings)
        power = np.exp(limited)
        if settings.rate_model == "mcs":
            power = np.maximum(power, self._least_for_the_mcs(observations, value.rate, planned.share))
        elif (least := settings.efficiency_range[0]) and not settings.queued:
            # A slot below the lowest modulation carries nothing. Only the traffic weights have met that.
            floor_w = _FLOOR_MARGIN * (2**least - 1) * model.noise_over_gain_w(observations)
            power = np.maximum(power, np.minimum(floor_w / settings.max_power_w, 1), dtype=np.float32)
        return Decision(seen, planned, schedule, power * schedule.any(axis=-1), wanted >= 0), means

    def _least_for_the_mcs(
        self, observations: Observation, rate: np.ndarray, share: np.ndarray
    ) -> np.ndarray:
        """No weights have met the MCS link, where less power picks an MCS that cannot carry the rate."""
        settings = self._settings
        planned = model.planned_efficiency(rate, share, settings)
        power_w = model.power_needed_w(planned, model.noise_over_gain_w(observations), share)
        return np.minimum(power_w / settings.max_power_w, 1).astype(np.float32)

    def _hunger(self, seen: Seen) -> np.ndarray:
        """From 1 with no slots to 0 with enough for a user's lifeline at P_max, (B, M, N + 1)."""
        most = self._shares * (np.logaddexp(0, -seen.log_noise) / LN2)[..., None]
        needed = _LIFELINE * seen.required[..., None]
        return np.maximum(needed - most, 0) / np.maximum(needed, 1e-9)

    def _least_gain(self, observations: Observation, slot_cost: np.ndarray, age: np.ndarray) -> np.ndarray:
        held = observations["schedule"].sum(axis=-1, keepdims=True, dtype=np.intp)
        mean_cost = np.take_along_axis(slot_cost, held, -1).mean(axis=(1, 2))
        return _LEAST_GAIN * mean_cost * self._rise**age + 1e-9

    def act(self, observations: Observation, memory: Means) -> tuple[np.ndarray, Means]:
        decision, memory = self.decide(observations, memory)
        return self.actions(observations, decision), memory

    def actions(self, observations: Observation, decision: Decision) -> np.ndarray:
        """`decision` as `power` actions, or as `full` ones as far as their margins reach."""
        settings, power_w = self._settings, decision.power * np.float64(self._settings.max_power_w)
        if settings.action == "power":
            return power_action(settings, power_w, decision.schedule)
        share = decision.planned.share
        rate = model.planned_efficiency(observations["rate_required"], share, settings)
        paper_w = model.power_needed_w(rate, model.noise_over_gain_w(observations), share)
        margin = np.divide(power_w, paper_w, out=np.ones(share.shape), where=power_w * paper_w > 0)
        return schedule_action(settings, decision.schedule, 10 * np.log10(margin))


def new_agent(weights: Weights, settings: Settings, header: dict[str, Any], restless: float) -> Scheduler:
    return Scheduler(weights, settings, restless, bool(header.get("lifeline")))
