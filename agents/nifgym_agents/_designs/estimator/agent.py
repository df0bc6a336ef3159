"""One decision of the estimator: fit the cross gains, search on them, and add a margin for the doubt."""

import math
from typing import Any, NamedTuple

import numpy as np

from nifgym import Observation, Settings, power_action
from nifgym_agents._common.graph_network import Weights
from nifgym_agents._designs.estimator.belief import Belief, Evidence, Forecast, Posterior
from nifgym_agents._designs.estimator.network import Risk, believed, log_margin
from nifgym_agents._designs.estimator.pairs import Known, pair_features, plain_belief
from nifgym_agents._designs.estimator.risk import Past, risk_of
from nifgym_agents._designs.estimator.tolls import tolls
from nifgym_agents._designs.estimator.view import View
from nifgym_agents._memories import rows_of, store_rows
from nifgym_agents._search.kernels.fitting import list_loudest
from nifgym_agents._search.kernels.water import LEAST_POWER, Task, Water, refill
from nifgym_agents._search.schedules import FIRST_LEVEL, first_schedule, improve, task_of, water_of

# All were chosen on validation seeds. Each pair is for the first period, and for the later ones.
_SWEEPS = (6, 4)
# The search takes each log leak so many variances above its mean. An edge is worth a try once it is safer.
_WARINESS, _WARINESS_OF_EDGES = 0.5, (0.5, 0.15)
_CAUTION = (0.1, 0.0)  # It takes each log floor this much higher.
_PLANNED_DOUBTS, _MOST_PLANNED = 1.0, 0.5
_USUAL_ETA, _NO_LOG_BOUND = 0.2, 20
_PRECODED_NEIGHBOUR = 3.0  # As a leak. Zero-forcing two close beams can take all their gain.
_PRIOR_PERIODS = 4  # On a static network, more take twice the time and gain nothing.
_RESTS_AFTER, _RESTS_WITHIN = 3, 0.003  # Periods with one schedule, and the surprise in a log floor.


class Memory(NamedTuple):
    age: np.ndarray  # The periods played.
    kept_for: np.ndarray  # Those since the schedule changed.
    log_thermal: np.ndarray  # (M,), as the next four
    log_first: np.ndarray
    required: np.ndarray
    level: np.ndarray
    doubt: np.ndarray
    unexplained: np.ndarray
    power: np.ndarray  # (M, N): the last plan
    log_bound: np.ndarray  # (M, M)
    belief: Belief
    evidence: Evidence


class Lesson(NamedTuple):
    """What the networks were asked in one decision."""

    pair_features: Any
    plain: Belief
    deviation: Any
    risk: Risk
    power: Any  # before the learned margins


class Estimator:
    """The pair network gives a new prior in the first `prior_periods`. After them, only the fit moves on."""

    _prior_periods = math.inf

    def __init__(self, weights: Weights, settings: Settings, prior_periods: float = math.inf) -> None:
        self._weights, self._settings, self._prior_periods = weights, settings, prior_periods

    def initial_memory(self) -> Memory:
        users, slots = self._settings.users, self._settings.slots
        each, pairs = np.zeros(users, np.float32), np.zeros((users, users), np.float32)
        by_user = each, each, each, each + FIRST_LEVEL, each + 1, each
        power, belief = np.zeros((users, slots), np.float32), Belief(pairs, pairs, pairs)
        learned = pairs + _NO_LOG_BOUND, belief, Evidence.none(users, slots)
        return Memory._make([np.int64(0), np.int64(0), *by_user, power, *learned])

    def act(self, observations: Observation, memory: Memory) -> tuple[np.ndarray, Memory]:
        self.decide(observations, memory)
        return self.actions(memory), memory

    def actions(self, memory: Memory) -> np.ndarray:
        return power_action(self._settings, memory.power * np.float64(self._settings.max_power_w))

    def decide(self, observations: Observation, memory: Memory) -> list[Lesson | None]:
        """Move the batch's `memory` on, in place. Only a new prior gives a lesson."""
        lessons = []
        for row in range(len(memory.age)):
            seen = {name: values[row] for name, values in observations.items()}
            new, lesson = self._decide(seen, rows_of(memory, row))
            store_rows(memory, row, new)
            lessons.append(lesson)
        return lessons

    def _decide(self, seen: Observation, memory: Memory) -> tuple[Memory, Lesson | None]:
        settings, age = self._settings, int(memory.age)
        view = View.of(seen, settings, memory.log_thermal if age else None)
        sent = _sent(memory.power, view.schedule, seen["power"])
        expected = Forecast.of(np.exp(memory.belief.mean) * view.heard, sent, view.thermal)
        surprise = expected.surprise(view.achieved) - memory.unexplained
        is_calm = abs(surprise).max() < _RESTS_WITHIN and np.array_equal(view.required, memory.required)
        if memory.kept_for >= _RESTS_AFTER and is_calm:
            return memory._replace(age=memory.age + 1), None

        evidence = memory.evidence.after(sent, view)
        ahead = view.for_planning()
        log_bound = _tightened(memory.log_bound, view, evidence) if age else memory.log_bound
        fit = Posterior(memory.belief, evidence, view) if age else None
        log_first = memory.log_first if age else self._log_first(view)
        asked: tuple[np.ndarray, Belief, np.ndarray] | None = None
        if fit is None or age < self._prior_periods:
            known, plain = _known(view, log_first, log_bound, fit, memory.belief)
            asked = pair_features(ahead, known, age, settings), plain, known.deviation
            fit = Posterior(believed(self._weights, *asked), evidence, view)
        explained = Forecast.of(fit.leak, sent, view.thermal)
        past = Past(explained.slope, memory.doubt, surprise, explained.surprise(view.achieved))

        water = self._searched(seen, ahead, fit, np.exp(log_bound), past, memory)
        planned = self._pour(water, ahead, fit, past)
        risk, base = risk_of(ahead, fit, water, planned, past, age, settings), water.power.T
        power = (base * np.exp(log_margin(self._weights, risk))[:, None]).clip(LEAST_POWER, 1) * (base > 0)
        kept_for = (memory.kept_for + 1) * np.array_equal(base > 0, view.schedule)
        by_user = view.log_thermal, log_first, view.required, water.level, risk.doubt, past.unexplained
        new = Memory(memory.age + 1, kept_for, *by_user, power, log_bound, fit.belief, evidence)
        return new, Lesson(*asked, risk, base) if asked else None

    def _log_first(self, view: View) -> np.ndarray:
        settings = self._settings  # The first guess grows with these two, and the leaks do not.
        scale = max(settings.eta / _USUAL_ETA, 1e-3) * settings.reference_power_w / settings.max_power_w
        return view.log_interference - math.log(scale)

    def _task(self, view: View, leak: np.ndarray, log_scale: np.ndarray, spare_nats: Any = 0) -> Task:
        scale, nats = np.exp(log_scale), view.required + spare_nats
        leak = leak + _PRECODED_NEIGHBOUR * view.is_precoded * view.graph * view.mates
        return task_of(leak * scale[:, None], view.thermal * scale, nats, self._settings)

    def _searched(
        self, seen: Observation, view: View, fit: Posterior, bound: np.ndarray, past: Past, memory: Memory
    ) -> Water:
        settings, age = self._settings, int(memory.age)
        stage = min(age, 1)
        wariness = np.where(view.graph > 0, _WARINESS_OF_EDGES[stage], _WARINESS)
        wary = np.minimum(fit.leak * np.exp(wariness * fit.log_variance), np.maximum(fit.leak, bound / 2))
        task = self._task(view, wary, past.unexplained + _CAUTION[stage])
        start = view.schedule if view.schedule.any() else first_schedule(seen, task, settings)
        water = water_of(task, start, memory.power, memory.level)
        toll = tolls(view, fit, bound, task, water) / max(settings.periods - age, 1)
        improve(task, water, view.cell, settings, _SWEEPS[stage], toll, seed=age)
        return water

    def _pour(self, water: Water, view: View, fit: Posterior, past: Past) -> np.ndarray:
        """Set the powers with a first margin, which makes room for users at P_max, and return that."""
        refill(self._task(view, fit.leak, past.unexplained), water, 4, 1)
        forecast = Forecast.of(fit.leak, water.power.T, view.thermal)
        planned = np.minimum(_PLANNED_DOUBTS * fit.doubt(forecast.slope)[1], _MOST_PLANNED)
        refill(self._task(view, fit.leak, past.unexplained, planned * forecast.response), water, 10, 14)
        return planned


def _tightened(log_bound: np.ndarray, view: View, evidence: Evidence) -> np.ndarray:
    """No leak can be so large that its victim would have reported more."""
    loudest = np.zeros_like(log_bound)
    list_loudest(view.schedule, evidence.power[0].T.copy(), loudest)
    return np.minimum(log_bound, view.log_interference[:, None] - np.log(loudest + 1e-20))


def _known(
    view: View, log_first: np.ndarray, log_bound: np.ndarray, fit: Posterior | None, last: Belief
) -> tuple[Known, Belief]:
    """`fit` is the `last` belief under the new evidence. The hand-written belief takes its mean."""
    plain = plain_belief(view, log_first)
    if fit is None:
        deviation = np.hypot(plain.own, plain.shared)
        return Known(log_first, log_bound, plain.mean, deviation, 0 * deviation), plain
    known = Known(log_first, log_bound, fit.mean, fit.deviation, fit.mean - last.mean)
    return known, plain._replace(mean=fit.mean)


def _sent(planned: np.ndarray, schedule: np.ndarray, mean_power: np.ndarray) -> np.ndarray:
    """The last period's powers. `margin_db`, or a learner on top of this agent, may have changed the plan."""
    shape = np.where(planned > 0, planned, mean_power[:, None]) * schedule
    scale = mean_power * schedule.sum(axis=1) / np.maximum(shape.sum(axis=1), 1e-30)
    return (shape * scale[:, None]).astype(np.float32)


def new_agent(weights: Weights, settings: Settings, header: dict[str, Any], restless: float) -> Estimator:
    return Estimator(weights, settings, math.inf if restless else _PRIOR_PERIODS)
