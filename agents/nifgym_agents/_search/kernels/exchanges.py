"""Simulated annealing over exchanges of slots between the users of a cell, in the units of `water`.

Each pair of cell mates looks for the slot that each would best take from the other, and tries either move and
both. A user that is paired with itself deals with the idle RF chains. A move is judged at the present prices,
as if a user sent one power in all its slots.
"""

import math
from typing import NamedTuple

import numpy as np

from nifgym_agents._search.kernels.compiling import compiled, inlined
from nifgym_agents._search.kernels.water import LEAST_POWER, LIFELINE, Task, Water, refill_rounds

_STARVING = 0.5  # What a user below its lifeline costs more, as a share of its drop cost.
_JITTER = 0.02  # Of a water level. It lets a pair try its second-best slot too.
_NONE = np.float32(-1e30)
_LUCK = np.random.default_rng(0).exponential(size=2**12).astype(np.float32)


class Cells(NamedTuple):
    first: np.ndarray  # (K + 1,): cell k has members[first[k]:first[k + 1]]
    members: np.ndarray
    rf_chains: np.ndarray


class _Slots(NamedTuple):
    """Sums over some slots of one user."""

    number: float
    price: float
    log_floor: float


@inlined
def _held(water: Water, user: int) -> _Slots:
    number = price = log_floor = np.float64(0)  # Without Numba, a plain float would narrow to float32.
    product = np.float64(1)
    for slot in range(len(water.served)):
        served = water.served[slot, user]
        number, price = number + served, price + served * water.price[slot, user]
        product *= served * water.floor[slot, user] + (np.float32(1) - served)
        if not 1e-200 < product < 1e200:
            product, log_floor = np.float64(1), log_floor + math.log(product)
    return _Slots(number, price, log_floor + math.log(product))


@inlined
def _slot(task: Task, water: Water, user: int, slot: int, other: int) -> _Slots:
    """One slot of `user`, once `other` has left it. The slot -1 is none."""
    if slot < 0:
        return _Slots(0.0, 0.0, 0.0)
    price = water.price[slot, user] - water.harm[slot, other] * task.leak[other, user]
    floor = water.floor[slot, user] - water.power[slot, other] * task.leak[user, other]
    return _Slots(
        1.0, max(np.float64(price), 1.0), math.log(max(np.float64(floor), np.float64(task.thermal[user])))
    )


@inlined
def _traded(held: _Slots, gains: int, gained: _Slots, loses: int, lost: _Slots) -> _Slots:
    return _Slots(
        held.number + gains - loses,
        held.price + gains * gained.price - loses * lost.price,
        held.log_floor + gains * gained.log_floor - loses * lost.log_floor,
    )


@inlined
def _cost(nats: float, drop_cost: float, held: _Slots) -> tuple[float, float]:
    """A user's priced cost and its power."""
    if held.number < 0.5:
        return drop_cost * (1.0 + _STARVING), 1.0
    floor = math.exp(held.log_floor / held.number)
    power = max(floor * (math.exp(min(nats / held.number, 80.0)) - 1.0), np.float64(LEAST_POWER))
    if power <= 1.0:
        return power * held.price, power
    met = held.number * math.log1p(1.0 / floor) / nats
    return held.price + drop_cost * (1.0 - met + _STARVING * (met < LIFELINE)), 1.0


@inlined
def _switch(task: Task, water: Water, user: int, slot: int, power: float) -> None:
    """Serve the user in the slot with `power`, or with 0 take it out."""
    served, powers, floor, harm, price, level = water
    heard = floor[slot, user]
    more_power = np.float32(power - powers[slot, user])
    more_harm = np.float32(level[user] * power / ((power + heard) * heard) - harm[slot, user])
    served[slot, user], powers[slot, user] = power > 0.0, power
    harm[slot, user] += more_harm
    for other in range(len(level)):
        floor[slot, other] = max(
            floor[slot, other] + more_power * task.leaked[user, other], task.thermal[other]
        )
    for other in range(len(level)):
        price[slot, other] = max(price[slot, other] + more_harm * task.leak[user, other], np.float32(1))


@inlined
def _burdens(
    task: Task,
    water: Water,
    toll: np.ndarray,
    user: int,
    other: int,
    held: _Slots,
    power: float,
    out: np.ndarray,
) -> None:
    """What each slot would cost `user` without `other` in it, to first order and up to a constant."""
    usual_floor = math.exp(held.log_floor / held.number) if held.number else task.thermal[user]
    by_floor, by_price = np.float32(water.level[user] / usual_floor), np.float32(power)
    for slot in range(len(out)):
        floor = water.floor[slot, user] - water.power[slot, other] * task.leak[user, other]
        price = water.price[slot, user] - water.harm[slot, other] * task.leak[other, user]
        out[slot] = by_floor * floor + by_price * price + toll[slot, user]


@inlined
def _best_slot(
    holds: np.ndarray, lacks: np.ndarray, saved: np.ndarray, paid: np.ndarray, jitter: float, draw: int
) -> int:
    """Of the slots that one side `holds` and the other lacks, the best to pass over; or -1."""
    chosen, best = -1, _NONE
    for slot in range(len(holds)):
        score = saved[slot] - paid[slot] + np.float32(jitter) * _LUCK[(draw + slot) % len(_LUCK)]
        score = score if holds[slot] > lacks[slot] else _NONE
        chosen, best = slot if score > best else chosen, max(score, best)
    return chosen


@inlined
def _try_pair(
    task: Task,
    water: Water,
    toll: np.ndarray,
    one: int,
    two: int,
    is_free: np.ndarray,
    burdens: np.ndarray,
    temperature: float,
    draw: int,
) -> None:
    """`is_free` (N,) marks the slots with an idle chain, and `burdens` (2, N) is room to work in."""
    is_pair, drop_cost = one != two, task.drop_cost
    held_1 = _held(water, one)
    held_2 = _held(water, two) if is_pair else held_1
    before_1, power_1 = _cost(np.float64(task.nats[one]), drop_cost, held_1)
    before_2, power_2 = _cost(np.float64(task.nats[two]), drop_cost, held_2) if is_pair else (0.0, 0.0)
    _burdens(task, water, toll, one, two, held_1, power_1, burdens[0])
    has_1, has_2 = water.served[:, one], water.served[:, two]
    jitter = temperature + _JITTER * (water.level[one] + water.level[two])
    if is_pair:
        _burdens(task, water, toll, two, one, held_2, power_2, burdens[1])
    else:
        burdens[1].fill(0.0)
    take = _best_slot(has_2 if is_pair else is_free, has_1, burdens[1], burdens[0], jitter, draw)
    give = _best_slot(has_1, has_2 if is_pair else burdens[1], burdens[0], burdens[1], jitter, draw)

    in_1, out_1 = _slot(task, water, one, take, two), _slot(task, water, one, give, one)
    in_2, out_2 = _slot(task, water, two, give, one), _slot(task, water, two, take, two)
    least, best = temperature * _LUCK[(draw - 1) % len(_LUCK)] - 1e-7, (0, 0, 0.0, 0.0)
    for takes, gives in ((1, 0), (0, 1), (1, 1)):
        if (takes and take < 0) or (gives and give < 0):
            continue
        cost, power_1 = _cost(
            np.float64(task.nats[one]), drop_cost, _traded(held_1, takes, in_1, gives, out_1)
        )
        rise = cost - before_1 + takes * toll[take, one] - gives * toll[give, one]
        if is_pair:
            cost, power_2 = _cost(
                np.float64(task.nats[two]), drop_cost, _traded(held_2, gives, in_2, takes, out_2)
            )
            rise += cost - before_2 + gives * toll[give, two] - takes * toll[take, two]
        if rise < least:
            least, best = rise, (takes, gives, power_1, power_2)

    takes, gives, power_1, power_2 = best
    if takes:
        _switch(task, water, two, take, 0.0)
        _switch(task, water, one, take, power_1)
    if gives:
        _switch(task, water, one, give, 0.0)
        _switch(task, water, two, give, power_2)


@compiled
def anneal(
    task: Task, cells: Cells, water: Water, toll: np.ndarray, temperatures: np.ndarray, draw: int
) -> None:
    """Improve `water` in place, with one sweep over all pairs for each row of `temperatures` (sweeps, M).

    `cells` lists only the users that require a rate. `toll` (N, M) is a further cost of holding each entry,
    and `draw` is a seed.
    """
    slots = len(water.served)
    burdens, free = np.empty((2, slots), np.float32), np.empty((slots, 2), np.float32)
    is_free = free[:, 0]  # Laid out like a user's column, so that both compile as one type.
    for of_user in temperatures:
        for cell in range(len(cells.rf_chains)):
            mates = cells.members[cells.first[cell] : cells.first[cell + 1]]
            for place in range(len(mates)):
                for other in range(len(mates) - 1, place - 1, -1):
                    for slot in range(slots if other == place else 0):
                        load = 0.0
                        for mate in mates:
                            load += water.served[slot, mate]
                        is_free[slot] = load < cells.rf_chains[cell]
                    draw += slots + 1
                    one, two = mates[place], mates[other]
                    temperature = math.sqrt(of_user[one] * of_user[two])
                    _try_pair(task, water, toll, one, two, is_free, burdens, temperature, draw)
        refill_rounds(task, water, np.int64(1), np.int64(0))
