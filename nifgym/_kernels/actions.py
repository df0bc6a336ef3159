"""Decoding actions into a schedule and its powers."""

import math

import numpy as np

from nifgym._jit import elementary
from nifgym._jit.kernel import int64, kernel, lean_kernel, lean_step_kernel, step_kernel
from nifgym._jit.lanes import prefetch
from nifgym._kernels import placement
from nifgym._kernels.arrays import Graphs
from nifgym._kernels.cells import CellLayout, CellLayouts, layout_of
from nifgym._kernels.placement import WORD, Board
from nifgym._kernels.power import planned_efficiency, power_needed_w, raised_to_a_step
from nifgym._spaces import MARGIN_RANGE_DB, POWER_RANGE_DB, VETO_BELOW

_NEPERS_PER_DB = math.log(10.0) / 10.0
_BITS_OF_ONE, _LAST_ENTRY = int(np.float32(1).view(np.int32)), 2**32 - 1


@lean_step_kernel
def all_finite(actions: np.ndarray) -> bool:
    bad = False
    for row in range(actions.shape[0]):
        for index in range(actions.shape[1]):
            bad |= not abs(actions[row, index]) < np.float32(np.inf)
    return not bad


@kernel
def clipped(entry: float) -> float:
    return min(max(float(entry), -1.0), 1.0)


@lean_kernel
def _apply_vetoes(entries: np.ndarray, board: Board) -> None:
    for user in range(len(board.free)):
        own = entries[user * board.slots : (user + 1) * board.slots]
        for word in range(board.free.shape[1]):
            part, vetoed = own[WORD * word : WORD * (word + 1)], 0
            for bit in range(len(part)):
                vetoed |= (part[bit] < VETO_BELOW) << bit
            board.free[user, word] &= ~vetoed


@step_kernel
def decode_demand_rows(
    rows: np.ndarray,
    actions: np.ndarray,
    starts: tuple[int, int, int],
    layouts: CellLayouts,
    graphs: Graphs,
    known_gain: np.ndarray,
    known_i_tilde_w: np.ndarray,
    efficiency_required: np.ndarray,
    reachable: np.ndarray,
    efficiency_range: tuple[float, float],
    steps: np.ndarray,
    margin_db: float,
    max_power_w: float,
    schedules: np.ndarray,
    power_w: np.ndarray,
) -> None:
    """`starts` are those of the demands, the margins and any vetoes. Twin: `model.decode_action`."""
    _, users, slots = schedules.shape
    demand, per_user = np.empty(users, np.int64), np.empty((4, users))
    noise_over_gain_w, share, planned, level_w = per_user[0], per_user[1], per_user[2], per_user[3]
    board = placement.new_board(layout_of(layouts, int64(0)), slots)
    common_margin = math.exp(_NEPERS_PER_DB * margin_db)
    for row in rows:
        action, schedule, efficiency = actions[row], schedules[row], efficiency_required[row]
        cells, neighbours, degree = layout_of(layouts, row), graphs.neighbours[row], graphs.degree[row]
        for user in range(users):  # A batch outgrows the cache, and placement meets these in no order.
            prefetch(graphs.neighbours, row, user, 0)
            prefetch(power_w, row, user, 0)
            prefetch(power_w, row, user, 8)
        placement.clear(board)
        demands, margins = action[starts[0] :], action[starts[1] :]
        if starts[2] >= 0:
            _apply_vetoes(action[starts[2] :], board)
        for user in range(users):
            demand[user] = int(np.rint((clipped(demands[user]) + 1.0) / 2.0 * slots))
            noise_over_gain_w[user] = known_i_tilde_w[row, user] / known_gain[row, user]
        for user in range(reachable.shape[1]):
            if not reachable[row, user]:
                demand[user] = 0
                board.free[user].fill(0)

        start, members = graphs.clique_start[row], graphs.clique_members[row]
        placement.fit_demands(demand, cells, slots, graphs.clique_count[row], start, members)
        placement.place_demands(board, neighbours, degree, cells, graphs.order[row], demand)
        placement.plan_powers(board, efficiency, noise_over_gain_w)
        placement.fill_empty(board, neighbours, degree, graphs.adjacency[row], cells, efficiency)
        placement.write_schedule(board, schedule)

        # This is `planned_power_w` in three loops, since the search for a step would not vectorise.
        held = board.held
        for user in range(users):
            share[user] = max(held[user], 1) / slots
            planned[user] = planned_efficiency(efficiency[user], share[user], efficiency_range)
        for user in range(users if steps.shape[1] else 0):
            planned[user] = raised_to_a_step(planned[user], share[user], steps)
        for user in range(users):
            needed_w = power_needed_w(planned[user], noise_over_gain_w[user], share[user])
            margin = elementary.exp(_NEPERS_PER_DB * MARGIN_RANGE_DB * clipped(margins[user]))
            level_w[user] = min(min(needed_w * margin, max_power_w) * common_margin, max_power_w)
        for user in range(users):
            own_w = level_w[user]
            for slot in range(slots):
                power_w[row, user, slot] = own_w * schedule[user, slot]


@lean_kernel
def _list_keys(entry_bits: np.ndarray, keys: np.ndarray) -> None:
    """Keys that sort as the clipped entries do, with the earlier of equal ones ahead.

    The upper half is positive for an entry above -1, and the lower half tells which entry it is.
    """
    for index in range(len(keys)):
        bits = int64(entry_bits[index])
        size = min(bits & 0x7FFFFFFF, _BITS_OF_ONE)
        keys[index] = (_BITS_OF_ONE + (-size if bits < 0 else size)) << 32 | (_LAST_ENTRY - index)


@lean_kernel
def _rank_all_slots(
    keys: np.ndarray, cells: CellLayout, reachable: np.ndarray, rising: np.ndarray, top: np.ndarray
) -> None:
    """Fill `top` (chains, K N) with the highest keys of each cell and slot. `rising` is room for one row.

    The first users of all cells are sorted in, then the second ones, and so on, with no branch on a key.
    """
    slots, largest = len(rising) // len(cells.rf_chains), 0
    for cell in range(len(cells.rf_chains)):
        largest = max(largest, cells.first[cell + 1] - cells.first[cell])
    top.fill(0)
    for place in range(largest):
        for cell in range(len(cells.rf_chains)):
            member = cells.first[cell] + place
            user = int64(cells.members[min(member, len(reachable) - 1)])
            kept = -int64(member < cells.first[cell + 1] and reachable[user] != 0)
            own, lanes = keys[user * slots : (user + 1) * slots], rising[cell * slots : (cell + 1) * slots]
            for slot in range(slots):
                lanes[slot] = own[slot] & kept
        for chain in range(min(len(top), place + 1)):
            held = top[chain]
            for lane in range(len(rising)):
                held[lane], rising[lane] = max(held[lane], rising[lane]), min(held[lane], rising[lane])


@step_kernel
def decode_power_rows(
    rows: np.ndarray,
    actions: np.ndarray,
    start: int,
    layouts: CellLayouts,
    reachable: np.ndarray,
    margin_db: float,
    max_power_w: float,
    schedules: np.ndarray,
    power_w: np.ndarray,
) -> None:
    """Decode the powers from `start` on. Twin: `model.decode_action`."""
    _, users, slots = schedules.shape
    chains = layouts.rf_chains
    lanes, most_chains = len(chains) * slots, 0
    for count in chains:
        most_chains = max(most_chains, count)
    keys, rising = np.empty(users * slots, np.int64), np.empty(lanes, np.int64)
    top = np.empty((most_chains, lanes), np.int64)
    for row in rows:
        cells, entries = layout_of(layouts, row), actions[row, start:]
        _list_keys(entries.view(np.int32), keys)
        _rank_all_slots(keys, cells, reachable[row], rising, top)
        schedule, sent_w = schedules[row].reshape(-1), power_w[row].reshape(-1)
        schedule.fill(0)
        sent_w.fill(0.0)
        for cell in range(len(chains)):
            for chain in range(chains[cell]):
                for key in top[chain, cell * slots : (cell + 1) * slots]:
                    if key > _LAST_ENTRY:
                        entry = np.uint64(_LAST_ENTRY - (key & _LAST_ENTRY))
                        below_max_db = POWER_RANGE_DB * (1.0 - min(float(entries[entry]), 1.0)) / 2.0
                        schedule[entry] = 1
                        sent_w[entry] = max_power_w * math.exp(
                            -_NEPERS_PER_DB * max(below_max_db - margin_db, 0.0)
                        )
