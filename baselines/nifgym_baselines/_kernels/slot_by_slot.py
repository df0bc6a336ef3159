"""Schedulers that fill one slot after another with the users of most weight that the graph allows."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import kernel
from nifgym._kernels import placement
from nifgym._kernels.cells import CellLayout
from nifgym._kernels.placement import WORD, Board
from nifgym_baselines._kernels.topology import neighbour_lists

_LEAST_RATE, _TIE_BREAK, _AFTER_ALL_DEADLINES = 1e-6, 1e-9, 1e-30


@kernel
def _fill_slot(
    board: Board, graph: tuple[np.ndarray, np.ndarray], cells: CellLayout, slot: int, weight: np.ndarray
) -> np.ndarray:
    """Serve users of positive weight, the heaviest first. Return who was served."""
    word, bit, served = slot // WORD, 1 << (slot % WORD), np.zeros(len(weight), np.bool_)
    for user in np.argsort(-weight, kind="mergesort"):
        cell = cells.of_user[user]
        is_open = board.free[user, word] & ~board.busy[cell, cells.rf_chains[cell], word] & bit
        if weight[user] > 0.0 and is_open:
            placement.serve(board, graph[0], graph[1], cells, user, word, bit)
            served[user] = True
    return served


@kernel
def proportional_fair(
    adjacency: np.ndarray,
    cells: CellLayout,
    slots: int,
    priority: np.ndarray,
    best_rate: np.ndarray,
    discount: float,
    average_rate: np.ndarray,
) -> np.ndarray:
    """The schedule (M, N) by `priority` x `best_rate` / `average_rate`, which each slot updates in place."""
    graph, board = neighbour_lists(adjacency), placement.new_board(cells, slots)
    weight, schedule = np.empty(len(priority)), np.empty((len(priority), slots), np.int8)
    for slot in range(slots):
        for user in range(len(weight)):
            weight[user] = priority[user] * best_rate[user] / max(average_rate[user], 1e-100)
        served = _fill_slot(board, graph, cells, slot, weight)
        for user in range(len(weight)):
            if priority[user] > 0.0:  # An idle user builds up no claim.
                average_rate[user] += (1.0 - discount) * (served[user] * best_rate[user] - average_rate[user])
    placement.write_schedule(board, schedule)
    return schedule


@kernel
def max_weight(
    adjacency: np.ndarray,
    cells: CellLayout,
    slots: int,
    power_price: float,
    queue: np.ndarray,
    efficiency: np.ndarray,
    noise_over_gain: np.ndarray,
    priority: np.ndarray,
) -> np.ndarray:
    """The schedule (M, N) of drift-plus-penalty, with Algorithm 5 on the chains that it leaves idle.

    A user's weight is the most that queue x rate - `power_price` x power can be, with power in P_max,
    times its `priority`. `queue` is in bit/s/Hz x period, and the slots drain it in place.
    """
    graph, board = neighbour_lists(adjacency), placement.new_board(cells, slots)
    weight, rate = np.empty(len(queue)), np.empty(len(queue))
    for slot in range(slots):
        for user in range(len(queue)):
            power = min(max(queue[user] / (power_price * math.log(2.0)) - noise_over_gain[user], 0.0), 1.0)
            rate[user] = math.log2(1.0 + power / noise_over_gain[user])
            weight[user] = (queue[user] * rate[user] - power_price * power) * (efficiency[user] > 0.0)
            weight[user] *= priority[user]
        served = _fill_slot(board, graph, cells, slot, weight)
        for user in range(len(queue)):
            queue[user] = max(queue[user] - served[user] * rate[user] / slots, 0.0)
    schedule = np.empty((len(queue), slots), np.int8)
    placement.plan_powers(board, efficiency, noise_over_gain)
    placement.fill_empty(board, graph[0], graph[1], adjacency, cells, efficiency)
    placement.write_schedule(board, schedule)
    return schedule


class Waiting(NamedTuple):
    """One network's users, for `by_deadline`. Amounts are in bit/s/Hz x period, and times in periods."""

    backlog: np.ndarray  # (M, D), by time left
    deadline: np.ndarray  # (M,), or 0 for a full buffer
    rate: np.ndarray  # (M,), with all slots
    noise_over_gain: np.ndarray  # (M,)
    weight: np.ndarray  # (M,), or 0 for a user that is not to be served


@kernel
def by_deadline(
    adjacency: np.ndarray,
    cells: CellLayout,
    slots: int,
    users: Waiting,
    is_edf: bool,
    discount: float,
    average_rate: np.ndarray,
) -> np.ndarray:
    """The schedule (M, N) of EDF or M-LWDF, with Algorithm 5 on the chains that it leaves idle.

    It drains the backlog and moves `average_rate` in place.
    """
    graph, board = neighbour_lists(adjacency), placement.new_board(cells, slots)
    count, columns = users.backlog.shape
    weight, head = np.empty(count), np.zeros(count, np.int64)
    wanted = users.backlog.sum(axis=1) * (users.weight > 0.0)
    for slot in range(slots):
        for user in range(count):
            while head[user] < columns and users.backlog[user, head[user]] <= 0.0:
                head[user] += 1
            time_left, rate = head[user] + 1 - slot / slots, users.rate[user]
            fair_claim = rate / max(average_rate[user], _LEAST_RATE)
            if users.deadline[user] == 0:
                claim = _AFTER_ALL_DEADLINES * fair_claim
            elif head[user] == columns:
                claim = 0.0
            elif is_edf:
                claim = (1.0 + _TIE_BREAK * rate) / time_left
            else:
                claim = fair_claim * (users.deadline[user] - time_left + 1 / slots) / users.deadline[user]
            weight[user] = users.weight[user] * claim
        served = _fill_slot(board, graph, cells, slot, weight)
        for user in range(count):
            average_rate[user] += (1.0 - discount) * (served[user] * users.rate[user] - average_rate[user])
            unused, column = served[user] * users.rate[user] / slots, head[user]
            while unused > 0.0 and column < columns:
                sent = min(unused, users.backlog[user, column])
                users.backlog[user, column], unused, column = (
                    users.backlog[user, column] - sent,
                    unused - sent,
                    column + 1,
                )
    schedule = np.empty((count, slots), np.int8)
    placement.plan_powers(board, wanted, users.noise_over_gain)
    placement.fill_empty(board, graph[0], graph[1], adjacency, cells, wanted)
    placement.write_schedule(board, schedule)
    return schedule
