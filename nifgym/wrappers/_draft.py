"""A period's schedule while it is being picked, and what the stations can tell about each pick."""

import numpy as np

from nifgym._settings import Settings
from nifgym._spaces import FEATURE_BOUND, Observation
from nifgym.model.observation import cells_of, noise_over_gain_w, servable_efficiency
from nifgym.model.power import planned_efficiency, power_needed_w

SHOWN = 8  # Candidates at a time.
CANDIDATE_FEATURES, TURN_FEATURES = 10, 4
# A flag's true bounds let the benchmark tell from a saved model that its observations were normalised.
_IS_FLAG = np.append(np.tile(np.arange(CANDIDATE_FEATURES) < 3, SHOWN), [False, False, True, True])
BOUNDS = tuple(
    np.where(_IS_FLAG, flag, other).astype(np.float32)
    for flag, other in [(0, -FEATURE_BOUND), (1, FEATURE_BOUND)]
)
_SMALL_COST = 1e-3  # Of one user. Costs are shown on a scale that is linear below this.


class Draft:
    """It starts as the last period's schedule, and each pick confirms or changes one entry.

    So it is always a schedule that could be played, and every pick has a cost of its own.
    """

    def __init__(self, observation: Observation, settings: Settings, holders_first: bool = True) -> None:
        self._holders_first = holders_first
        self._slots, self._chains = settings.slots, settings.rf_chains
        self._graph, self._cell = observation["graph"] > 0, cells_of(observation, settings)
        self._reachable = observation.get("reachable", np.ones(settings.users)) > 0
        self._last = observation["schedule"] > 0
        self._tabulate(observation, settings)
        self.schedule = self._mended(self._last & self._reachable[:, None])
        self._held = self.schedule.sum(axis=1)
        self._slot, self._open, self._chains_left = -1, np.zeros(settings.users, bool), np.array(self._chains)
        self._next_turn()

    def _tabulate(self, observation: Observation, settings: Settings) -> None:
        """Each user's power and its cost by the reports, (M, N + 1), for each number of slots."""
        required = servable_efficiency(observation)[:, None].astype(float)
        floor_w, share = noise_over_gain_w(observation)[:, None], np.arange(self._slots + 1) / self._slots
        some = np.maximum(share, 1 / self._slots)
        needed_w = power_needed_w(planned_efficiency(required, some, settings), floor_w, some)
        self._level_w = np.minimum(needed_w, settings.max_power_w)
        rate = share * np.minimum(np.log2(1 + self._level_w / floor_w), settings.efficiency_range[1])
        missed = np.maximum(required - rate, 0) / np.maximum(required, 1e-12)
        prices = settings.prices
        self._cost = (
            prices["power"] * share * self._level_w / settings.max_power_w + prices["shortfall"] * missed
        )
        was_met = observation["rate_achieved"] / np.maximum(required[:, 0], 1e-12) - 1
        self._was_met = np.tanh(10 * was_met) * self._last.any(axis=1)

    def _mended(self, schedule: np.ndarray) -> np.ndarray:
        """Without the entries that a new edge or a change of cell rules out."""
        in_use = np.equal.outer(range(len(self._chains)), self._cell).astype(np.float32) @ schedule
        clashes = (self._graph.astype(np.float32) @ schedule > 0) | (self._chains < in_use.T).T[self._cell]
        for user, slot in np.argwhere(schedule & clashes)[::-1]:
            others, cell = schedule[:, slot], self._cell[user]
            is_over = (others & (self._cell == cell)).sum() > self._chains[cell]
            schedule[user, slot] = not (is_over or (others & self._graph[user]).any())
        return schedule

    @property
    def is_complete(self) -> bool:
        return self._slot == self._slots

    @property
    def progress(self) -> float:
        return (self._slot + 1 - self._chains_left.sum() / sum(self._chains)) / self._slots

    @property
    def level_w(self) -> np.ndarray:
        """Each user's power by the paper's equation, (M,)."""
        return self._level_w[np.arange(len(self._held)), self._held]

    def pick(self, place: int) -> bool:
        """Take the candidate at `place` or, past the last, none of them. Return whether that is a change."""
        slot, before = self._slot, self.schedule[:, self._slot].copy()
        if place < len(self.candidates):
            user = self.candidates[place]
            self.schedule[self._evicted[place], slot], self.schedule[user, slot] = False, True
            self._open &= ~self._graph[user]
            self._open[user] = False
            self._chains_left[self._cell[user]] -= 1
            self._open &= self._chains_left[self._cell] > 0
        else:
            self.schedule[self.candidates, slot] = self._open[self.candidates] = False
        self._held += self.schedule[:, slot].astype(int) - before
        self._next_turn()
        return not np.array_equal(self.schedule[:, slot], before)

    def _next_turn(self) -> None:
        """The turn goes to the cell of the user to which this slot is worth most."""
        while not (self._open.any() or self.is_complete):
            self._slot += 1
            self._open = self._reachable.copy()  # Who may still be picked in this slot.
            self._chains_left = np.array(self._chains)
        if self.is_complete:
            self.candidates = np.zeros(0, int)
            return
        has_slot, everyone = self.schedule[:, self._slot], np.arange(len(self._held))
        without = self._held - has_slot
        worth = self._worth = self._cost[everyone, without] - self._cost[everyone, without + 1]
        cell = self._cell[np.where(self._open, worth, -np.inf).argmax()]
        users, self._own_chains = np.flatnonzero(self._open & (self._cell == cell)), self._chains_left[cell]

        unconfirmed = has_slot & self._open
        evicted = self._graph[users] & unconfirmed
        staying = (unconfirmed & (self._cell == cell)) & ~evicted
        is_full = ~has_slot[users] & (staying.sum(axis=1) >= self._own_chains)
        evicted[is_full, np.where(staying, worth, np.inf).argmin(axis=1)[is_full]] = True
        gain = np.where(has_slot[users], 0, worth[users] - evicted @ worth)
        order = np.lexsort((-worth[users], ~has_slot[users] & self._holders_first))[:SHOWN]
        self.candidates, self._evicted, self._gain = users[order], evicted[order], gain[order]
        self._hidden = len(users) > SHOWN

    def observation(self) -> np.ndarray:
        shown, users = np.zeros((SHOWN, CANDIDATE_FEATURES), np.float32), self.candidates
        if not len(users):
            return np.zeros(shown.size + TURN_FEATURES, np.float32)
        blocked = self._graph[users] & self._open
        columns = [
            np.ones(len(users)),
            self._last[users, self._slot],
            self.schedule[users, self._slot],
            _on_scale(self._worth[users]),
            _on_scale(self._gain),
            _on_scale((blocked * self._worth).max(axis=1)),
            np.log1p(blocked.sum(axis=1)),
            4 * self._held[users] / self._slots - 2,
            self._held[users] - self._last[users].sum(axis=1),
            self._was_met[users],
        ]
        shown[: len(users)] = np.transpose(columns)
        turn = 2 * self._slot / self._slots - 1, np.log(self._own_chains), not self._last.any(), self._hidden
        return np.append(shown, np.array(turn, np.float32)).clip(-FEATURE_BOUND, FEATURE_BOUND)


def _on_scale(cost: np.ndarray) -> np.ndarray:
    return np.arcsinh(cost / _SMALL_COST) / 4
