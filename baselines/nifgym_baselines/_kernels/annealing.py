"""Searching schedule and powers with every cross gain known.

Two steps take turns. Powers are water-filled for the true interference, where a watt costs its own price
plus what its leakage costs the other users. Simulated annealing then moves slots between the users of a
cell, judging each move at those prices. Units: powers in P_max, interference in noise, rates in nats.
"""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import heavy_kernel, inline_kernel, int64, lean_kernel
from nifgym._kernels import streams
from nifgym._kernels.cells import CellLayout
from nifgym._kernels.scoring import cost_of, shortfall_of

LEAST_POWER = 1.0001e-4  # The end of the `power` action's scale. Less would be raised, and disturb others.
_MOVES_PER_USER_AND_ROUND = 8
_SETTLING_STEPS = 30


class Task(NamedTuple):
    direct: np.ndarray  # (M,): SNR at P_max
    cross: np.ndarray  # (M, M): [source, victim], likewise
    nats: np.ndarray  # (M,): required, summed over the slots
    drop_cost: float  # of serving a user nothing


class _State(NamedTuple):
    """(N, M) each."""

    served: np.ndarray
    power: np.ndarray
    heard: np.ndarray  # interference plus noise
    harm: np.ndarray  # what a unit more of interference would cost this user
    price: np.ndarray  # of a unit of this user's power


@inline_kernel
def _filled(task: Task, state: _State, user: int, slot: int, level: float) -> float:
    poured = level / state.price[slot, user] - state.heard[slot, user] / task.direct[user]
    return min(max(poured, LEAST_POWER), 1.0)


@lean_kernel
def _nats_at(task: Task, state: _State, user: int, level: float) -> float:
    """The user's rate at a water level or, for a negative one, at its present powers."""
    growth, nats = 1.0, 0.0
    for slot in range(len(state.served)):
        if state.served[slot, user]:
            power = state.power[slot, user] if level < 0.0 else _filled(task, state, user, slot, level)
            growth *= 1.0 + power * task.direct[user] / state.heard[slot, user]
            if growth > 1e200:
                growth, nats = 1.0, nats + math.log(growth)
    return nats + math.log(growth)


@lean_kernel
def _listen(task: Task, state: _State) -> None:
    state.heard.fill(1.0)
    for slot in range(len(state.served)):
        for source in range(len(task.direct)):
            power = state.power[slot, source]
            if power > 0.0:
                for user in range(len(task.direct)):
                    state.heard[slot, user] += power * task.cross[source, user]


@lean_kernel
def _water_fill(task: Task, state: _State, level: np.ndarray, halvings: int) -> None:
    """Give each user the cheapest powers for its rate, up to the level at which falling short costs less."""
    for user in range(len(level)):
        if task.nats[user] > 0.0:
            low, high = level[user] / 3.0, min(level[user] * 3.0, task.drop_cost / task.nats[user])
            for _ in range(halvings):
                middle = math.sqrt(low * high)
                if _nats_at(task, state, user, middle) < task.nats[user]:
                    low = middle
                else:
                    high = middle
            level[user] = max(high, 1e-100)
            for slot in range(len(state.served)):
                state.power[slot, user] = state.served[slot, user] * _filled(task, state, user, slot, high)
    _listen(task, state)


@inline_kernel
def _harm(task: Task, state: _State, user: int, slot: int, level: float) -> float:
    signal, heard = state.power[slot, user] * task.direct[user], state.heard[slot, user]
    return level * signal / ((signal + heard) * heard)


@lean_kernel
def _reprice(task: Task, leaked: np.ndarray, state: _State, level: np.ndarray) -> None:
    """`leaked` is `task.cross` as [victim, source]. Half a step at a time keeps the prices from swinging."""
    state.price.fill(1.0)
    for slot in range(len(state.served)):
        for user in range(len(level)):
            if state.served[slot, user]:
                harm = (state.harm[slot, user] + _harm(task, state, user, slot, level[user])) / 2.0
                state.harm[slot, user] = harm
                for source in range(len(level)):
                    state.price[slot, source] += harm * leaked[user, source]


@lean_kernel
def _estimate(
    task: Task, state: _State, user: int, lost: int, gained: int, other: int
) -> tuple[float, float]:
    """The user's priced cost and its power if it gave up one slot and took one from `other`; -1 for none."""
    held, total_price, floor, log_floor = 0, 0.0, 1.0, 0.0
    for slot in range(len(state.served)):
        if (state.served[slot, user] and slot != lost) or slot == gained:
            heard, price = state.heard[slot, user], state.price[slot, user]
            if slot == gained and other >= 0:
                heard = max(heard - state.power[slot, other] * task.cross[other, user], 1.0)
                price = max(price - state.harm[slot, other] * task.cross[user, other], 1.0)
            held, total_price, floor = held + 1, total_price + price, floor * heard
            if floor > 1e200:
                floor, log_floor = 1.0, log_floor + math.log(floor)
    if held == 0 or task.nats[user] <= 0.0:
        return (task.drop_cost if task.nats[user] > 0.0 else 0.0), 0.0
    noise_over_gain = math.exp((log_floor + math.log(floor)) / held) / task.direct[user]
    power = max(noise_over_gain * (math.exp(min(task.nats[user] / held, 400.0)) - 1.0), LEAST_POWER)
    if power <= 1.0:
        return power * total_price, power
    return total_price + task.drop_cost * (
        1.0 - held * math.log1p(1.0 / noise_over_gain) / task.nats[user]
    ), 1.0


@lean_kernel
def _switch(
    task: Task, leaked: np.ndarray, state: _State, user: int, slot: int, power: float, level: float
) -> None:
    """Serve the user in the slot with `power`, or with a negative one take it out."""
    more_power = max(power, 0.0) - state.power[slot, user]
    state.served[slot, user], state.power[slot, user] = power >= 0.0, max(power, 0.0)
    more_harm = _harm(task, state, user, slot, level) - state.harm[slot, user]
    state.harm[slot, user] += more_harm
    for other in range(len(task.direct)):
        state.heard[slot, other] = max(state.heard[slot, other] + more_power * task.cross[user, other], 1.0)
        state.price[slot, other] = max(state.price[slot, other] + more_harm * leaked[user, other], 1.0)


@lean_kernel
def _try_move(
    task: Task,
    leaked: np.ndarray,
    cells: CellLayout,
    state: _State,
    level: np.ndarray,
    stream: np.ndarray,
    temperature: float,
) -> None:
    """One user takes a slot from a cell mate or an idle chain, and half the time gives one in return."""
    slots, users = state.served.shape
    taker = int(streams.uniform(stream) * users)
    cell = cells.of_user[taker]
    slot, back = int(streams.uniform(stream) * slots), int(streams.uniform(stream) * slots)
    if state.served[slot, taker] or task.nats[taker] <= 0.0:
        return
    giver, chain = -1, int(streams.uniform(stream) * cells.rf_chains[cell])
    for mate in cells.members[cells.first[cell] : cells.first[cell + 1]]:
        chain -= state.served[slot, mate]
        if chain < 0:
            giver = mate
            break
    if not state.served[back, taker] or (giver >= 0 and state.served[back, giver]):
        back = -1

    none = int64(-1)
    rise, taker_power = _estimate(task, state, taker, back, slot, giver)
    rise -= _estimate(task, state, taker, none, none, none)[0]
    giver_power = 0.0
    if giver >= 0:
        giver_cost, giver_power = _estimate(task, state, giver, slot, back, taker)
        rise += giver_cost - _estimate(task, state, giver, none, none, none)[0]
    if rise >= -temperature * math.log(1.0 - streams.uniform(stream)):
        return
    if giver >= 0:
        _switch(task, leaked, state, giver, slot, -1.0, level[giver])
    _switch(task, leaked, state, taker, slot, taker_power, level[taker])
    if back >= 0:
        _switch(task, leaked, state, taker, back, -1.0, level[taker])
        if giver >= 0:
            _switch(task, leaked, state, giver, back, giver_power, level[giver])


@lean_kernel
def _true_cost(task: Task, state: _State) -> float:
    """The environment's cost, summed over users and slots."""
    cost = 0.0
    for user in range(len(task.nats)):
        power = 0.0
        for slot in range(len(state.served)):
            power += state.power[slot, user]
        cost += cost_of(
            power, shortfall_of(_nats_at(task, state, user, -1.0), task.nats[user]), task.drop_cost
        )
    return cost


@heavy_kernel
def anneal(
    task: Task, cells: CellLayout, schedule: np.ndarray, rounds: int, heat: float, key: np.uint64
) -> tuple[np.ndarray, float]:
    """Return the powers (N, M) that a search from `schedule` (N, M) ends with, and their true cost.

    `heat` is the first temperature over a typical user's cost.
    """
    slots, users = schedule.shape
    shape, leaked = (slots, users), task.cross.T.copy()
    state = _State(schedule.copy(), np.zeros(shape), np.ones(shape), np.zeros(shape), np.ones(shape))
    level, stream = np.full(users, 0.05), streams.open_stream(key, int64(0))
    coarse, fine = int64(7), int64(22)
    for step in range(-10, rounds + 2 * _SETTLING_STEPS):
        if 0 <= step < rounds:
            temperature = heat * state.power.sum() / users * 0.02 ** (step / rounds)
            for _ in range(_MOVES_PER_USER_AND_ROUND * users):
                _try_move(task, leaked, cells, state, level, stream, temperature)
        if step < rounds + _SETTLING_STEPS:  # With the prices fixed, the rest is plain power control.
            _water_fill(task, state, level, coarse)
            _reprice(task, leaked, state, level)
        else:
            _water_fill(task, state, level, fine)
    return state.power, _true_cost(task, state)
