"""From slot demands to a near interference-free schedule: the paper's Algorithms 3 and 5."""

from typing import Any, NamedTuple

import numpy as np

from nifgym._jit.bits import count_bits, first_bits
from nifgym._jit.kernel import inline_kernel, int64, kernel, lean_kernel
from nifgym._kernels.cells import CellLayout
from nifgym._kernels.power import mean_power_w

WORD = 32  # Slots to a word.


class Board(NamedTuple):
    """A schedule under construction. A set of slots is W words: slot n is bit n % 32 of word n // 32."""

    served: np.ndarray  # (M, W)
    free: np.ndarray  # (M, W): the slots that no veto, neighbour or the user itself rules out
    busy: np.ndarray  # (K, most chains + 1, W): [k, l] has the slots in which cell k uses l chains or more
    held: np.ndarray  # (M,): the number of slots served
    power_w: np.ndarray  # (N + 2, M): each user's time-average power, without the cap, by slots held
    saving_w: np.ndarray  # (M,): what one more slot would save, for Algorithm 5's candidates
    rivals: np.ndarray  # (M,): room to list those candidates
    bidders: np.ndarray  # (M,): and those among them that may take one slot
    won: np.ndarray  # (M,): the slots of one word that each has gained so far
    slots: int


@kernel
def new_board(cells: CellLayout, slots: int) -> Board:
    users, words = len(cells.of_user), (slots + WORD - 1) // WORD
    most_chains = 0
    for chains in cells.rf_chains:
        most_chains = max(most_chains, chains)
    served, free = np.empty((users, words), np.int64), np.empty((users, words), np.int64)
    busy = np.empty((len(cells.rf_chains), most_chains + 1, words), np.int64)
    power_w, saving_w = np.empty((slots + 2, users)), np.empty(users)
    rivals, bidders = np.empty(users, np.uint32), np.empty(users, np.uint32)
    held, won = np.empty(users, np.int64), np.empty(users, np.int64)
    board = Board(served, free, busy, held, power_w, saving_w, rivals, bidders, won, slots)
    clear(board)
    return board


@lean_kernel
def clear(board: Board) -> None:
    """Empty the schedule. The planned powers stay."""
    board.served.fill(0)
    board.busy.fill(0)
    board.held.fill(0)
    for word in range(board.served.shape[1]):
        every_slot = (1 << min(WORD, board.slots - WORD * word)) - 1
        for user in range(len(board.free)):
            board.free[user, word] = every_slot
        for cell in range(len(board.busy)):
            board.busy[cell, 0, word] = every_slot


@inline_kernel
def serve(
    board: Board,
    neighbours: np.ndarray,
    degree: np.ndarray,
    cells: CellLayout,
    user: Any,
    word: int,
    taken: int,
) -> None:
    """Give `user` the slots `taken` of one word. They must be free, and have an RF chain left."""
    cell = np.uint32(cells.of_user[user])
    board.served[user, word] |= taken
    board.free[user, word] &= ~taken
    board.held[user] += count_bits(taken)
    rising = taken
    for level in range(cells.rf_chains[cell]):
        above = board.busy[cell, level + 1, word]
        board.busy[cell, level + 1, word] = above | rising
        rising &= above
    for link in range(degree[user]):
        board.free[neighbours[user, link], word] &= ~taken


@lean_kernel
def write_schedule(board: Board, schedule: np.ndarray) -> None:
    """Fill `schedule` (M, N) with 0 and 1."""
    for user in range(len(schedule)):
        for word in range(board.served.shape[1]):
            served, entries = board.served[user, word], schedule[user, WORD * word : WORD * (word + 1)]
            for bit in range(len(entries)):
                entries[bit] = (served >> bit) & 1


@lean_kernel
def plan_powers(board: Board, efficiency: np.ndarray, noise_over_gain_w: np.ndarray) -> None:
    """Fill `board.power_w` for Algorithm 5. Vectorised, all of it costs less than the part needed."""
    for held in range(len(board.power_w)):
        share, power_w = held / board.slots, board.power_w[held]
        for user in range(len(power_w)):
            power_w[user] = mean_power_w(efficiency[user], noise_over_gain_w[user], share)


@kernel
def fit_demands(
    demand: np.ndarray, cells: CellLayout, slots: int, cliques: int, start: np.ndarray, members: np.ndarray
) -> None:
    """Scale the demands down in place, given the maximal cliques. Twin: `model.fit_demands`."""
    overload = np.ones(len(demand))
    for cell in range(len(cells.rf_chains)):
        asked, mates = 0, cells.members[cells.first[cell] : cells.first[cell + 1]]
        for user in mates:
            asked += demand[user]
        for user in mates:
            overload[user] = asked / (cells.rf_chains[cell] * slots)
    for clique in range(cliques):
        asked = 0
        for index in range(start[clique], start[clique + 1]):
            asked += demand[members[index]]
        for index in range(start[clique], start[clique + 1]):
            overload[members[index]] = max(overload[members[index]], asked / slots)
    for user in range(len(demand)):
        if overload[user] > 1.0 and demand[user] > 0:
            demand[user] = max(1, int(demand[user] / overload[user] + 1e-9))


@inline_kernel
def _least_loaded(board: Board, cell: Any, chains: int, free: int, wanted: int) -> int:
    """What `place_demands` gives a user if all slots are in one word, found with no unpredictable branch."""
    taken, reached = 0, 0  # The widest set of levels that the demand takes whole, and the one after it.
    for level in range(chains):
        open_slots = free & ~board.busy[cell, level + 1, 0]
        reached = open_slots if reached == taken else reached
        taken = open_slots if count_bits(open_slots) <= wanted else taken
    return taken | first_bits(reached & ~taken, wanted - count_bits(taken))


@lean_kernel
def place_demands(
    board: Board,
    neighbours: np.ndarray,
    degree: np.ndarray,
    cells: CellLayout,
    order: np.ndarray,
    demand: np.ndarray,
) -> None:
    """Algorithm 3, for the users in `order`. Twin: `model.place_demands`."""
    for index in range(len(order)):
        user = np.uint32(order[index])
        cell = np.uint32(cells.of_user[user])
        if board.served.shape[1] == 1:
            taken = _least_loaded(board, cell, cells.rf_chains[cell], board.free[user, 0], demand[user])
            serve(board, neighbours, degree, cells, user, int64(0), taken)
            continue
        for level in range(cells.rf_chains[cell]):
            for word in range(board.served.shape[1]):
                open_slots = board.free[user, word] & ~board.busy[cell, level + 1, word]
                if open_slots and board.held[user] < demand[user]:
                    taken = first_bits(open_slots, demand[user] - board.held[user])
                    serve(board, neighbours, degree, cells, user, word, taken)


@inline_kernel
def _update_saving(board: Board, user: Any, won: int) -> None:
    held = np.uint32(board.held[user] + won)
    now_w, then_w = board.power_w[held, user], board.power_w[held + np.uint32(1), user]
    board.saving_w[user] = abs(now_w - then_w)  # Infinite for a first slot.


@lean_kernel
def fill_empty(
    board: Board,
    neighbours: np.ndarray,
    degree: np.ndarray,
    adjacency: np.ndarray,
    cells: CellLayout,
    efficiency: np.ndarray,
) -> None:
    """Algorithm 5. It needs `plan_powers` first. Twin: `model.fill_empty_elements`."""
    rivals, bidders, won = board.rivals, board.bidders, board.won
    for cell in range(len(cells.rf_chains)):
        chains = np.uint32(cells.rf_chains[cell])
        for word in range(board.served.shape[1]):
            # Lists are kept by writing and then advancing, since a branch here would be unpredictable.
            count, wanted, spare = 0, 0, ~board.busy[cell, chains, word]
            for place in range(np.uint32(cells.first[cell]), np.uint32(cells.first[cell + 1])):
                user = np.uint32(cells.members[place])
                open_slots = board.free[user, word] & spare & -int64(efficiency[user] > 0.0)
                rivals[np.uint32(count)], won[user] = user, 0
                count += open_slots != 0
                wanted |= open_slots
            for index in range(count):
                _update_saving(board, rivals[index], int64(0))
            while wanted:
                slot, bids, room = wanted & -wanted, 0, 0
                wanted ^= slot
                for index in range(count):
                    bidders[np.uint32(bids)] = rivals[index]
                    bids += (board.free[rivals[index], word] & slot) != 0
                for level in range(chains):
                    room += (board.busy[cell, level + 1, word] & slot) == 0
                while bids and room:
                    best, best_saving_w = bidders[0], 0.0
                    for index in range(bids):
                        best = bidders[index] if board.saving_w[bidders[index]] > best_saving_w else best
                        best_saving_w = max(board.saving_w[bidders[index]], best_saving_w)
                    won[best] |= slot
                    _update_saving(board, best, count_bits(won[best]))
                    room, kept = room - 1, 0
                    for index in range(bids if room else 0):
                        other = bidders[np.uint32(kept)] = bidders[index]
                        kept += (other != best) & (adjacency[best, other] == 0)
                    bids = kept
            for index in range(count):
                serve(board, neighbours, degree, cells, rivals[index], word, won[rivals[index]])
