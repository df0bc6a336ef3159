"""Maximal cliques, by Bron-Kerbosch with pivoting on bit sets.

networkx finds the same cliques, but takes longer than a whole episode and cannot be told to give up.
"""

import numpy as np

from nifgym._jit.bits import count_bits, lowest_bit
from nifgym._jit.kernel import int64, kernel, lean_kernel

MAX_CLIQUES = 100_000
MAX_MEMBERS = 4_000_000
MAX_SEARCH_STEPS = 400_000_000

TOO_MANY_CLIQUES = (
    f"The interference graph is too dense: it has over {MAX_CLIQUES:,} maximal cliques, over "
    f"{MAX_MEMBERS:,} clique members in all, or needs over {MAX_SEARCH_STEPS:,} steps to list them. "
    "Raise `threshold`, or use fewer or more widely spread users."
)


@kernel
def _doubled(values: np.ndarray) -> np.ndarray:
    larger = np.empty(2 * len(values), np.int32)
    for index in range(len(values)):
        larger[index] = values[index]
    return larger


@lean_kernel
def _pivot(links: np.ndarray, candidates: np.ndarray, excluded: np.ndarray, depth: int) -> tuple[int, int]:
    """Return the node with most neighbours among the candidates (-1 if there is none) and the work done."""
    words = links.shape[1]
    best, best_count, steps = -1, -1, words
    for word in range(words):
        rest = candidates[depth, word] | excluded[depth, word]
        while rest:
            node = 64 * word + lowest_bit(rest)
            rest &= rest - 1
            count = 0
            for other in range(words):
                count += count_bits(candidates[depth, other] & links[node, other])
            steps += words + 4
            if count > best_count:
                best, best_count = node, count
    return best, steps


@kernel
def maximal_cliques(neighbours: np.ndarray, degree: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
    """Return `count, start, members` for the maximal cliques of two or more nodes.

    Clique c is `members[start[c]:start[c + 1]]`. The count is -1 if the graph exceeds the limits.
    """
    nodes = len(degree)
    words = (nodes + 63) // 64
    links = np.zeros((nodes, words), np.int64)
    candidates = np.zeros((nodes + 1, words), np.int64)
    excluded = np.zeros((nodes + 1, words), np.int64)
    branches = np.zeros((nodes + 1, words), np.int64)
    for node in range(nodes):
        for index in range(degree[node]):
            other = int64(neighbours[node, index])
            links[node, other >> 6] |= int64(1) << (other & 63)
        if degree[node]:
            candidates[0, node >> 6] |= int64(1) << (node & 63)
            branches[0, node >> 6] |= int64(1) << (node & 63)

    path = np.zeros(nodes, np.int64)
    start, members = np.zeros(nodes + 1, np.int32), np.zeros(2 * nodes, np.int32)
    count, steps, depth = 0, 0, int64(0)
    while depth >= 0:
        word = 0
        while word < words and branches[depth, word] == 0:
            word += 1
        if word == words:
            depth -= 1
            continue
        bit = branches[depth, word] & -branches[depth, word]
        node = path[depth] = 64 * word + lowest_bit(bit)
        for other in range(words):
            candidates[depth + 1, other] = candidates[depth, other] & links[node, other]
            excluded[depth + 1, other] = excluded[depth, other] & links[node, other]
        branches[depth, word] ^= bit
        candidates[depth, word] ^= bit
        excluded[depth, word] |= bit

        pivot, work = _pivot(links, candidates, excluded, depth + 1)
        steps += work
        if pivot >= 0:
            depth += 1
            for other in range(words):
                branches[depth, other] = candidates[depth, other] & ~links[pivot, other]
        else:
            if count + 2 > len(start):
                start = _doubled(start)
            if start[count] + depth + 1 > len(members):
                members = _doubled(members)
            for index in range(depth + 1):
                members[start[count] + index] = path[index]
            start[count + 1] = start[count] + depth + 1
            count += 1
        if count > MAX_CLIQUES or start[count] > MAX_MEMBERS or steps > MAX_SEARCH_STEPS:
            return -1, start, members
    return count, start, members
