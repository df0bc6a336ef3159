"""Schedulers that fill one slot after another with the users of most weight that the graph allows."""

import math

import numpy as np

from nifgym._jit.kernel import kernel
from nifgym._kernels import placement
from nifgym._kernels.cells import CellLayout
from nifgym._kernels.placement import WORD, Board
from nifgym_baselines._kernels.topology import neighbour_lists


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
    queue: np.ndarray,
    efficiency: np.ndarray,
    noise_over_gain: np.ndarray,
    power_price: float,
) -> np.ndarray:
    """The schedule (M, N) of drift-plus-penalty, with Algorithm 5 on the chains that it leaves idle.

    A user's weight is the most that queue x rate - `power_price` x power can be, with power in P_max.
    `queue` is in bit/s/Hz x period, and is drained in place by what the slots would carry.
    """
    graph, board = neighbour_lists(adjacency), placement.new_board(cells, slots)
    weight, rate = np.empty(len(queue)), np.empty(len(queue))
    for slot in range(slots):
        for user in range(len(queue)):
            power = min(max(queue[user] / (power_price * math.log(2.0)) - noise_over_gain[user], 0.0), 1.0)
            rate[user] = math.log2(1.0 + power / noise_over_gain[user])
            weight[user] = (queue[user] * rate[user] - power_price * power) * (efficiency[user] > 0.0)
        served = _fill_slot(board, graph, cells, slot, weight)
        for user in range(len(queue)):
            queue[user] = max(queue[user] - served[user] * rate[user] / slots, 0.0)
    schedule = np.empty((len(queue), slots), np.int8)
    placement.plan_powers(board, efficiency, noise_over_gain)
    placement.fill_empty(board, graph[0], graph[1], adjacency, cells, efficiency)
    placement.write_schedule(board, schedule)
    return schedule
