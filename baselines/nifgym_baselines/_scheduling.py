"""Problem P1 on any networkx graph: meeting slot demands without serving neighbours together.

Nodes are users, and their attribute `cell` names their station; without it they share one. Per-node
arguments are a number, a dict by node, or a sequence in the order of `graph.nodes`. `rf_chains` is a
number, or indexed by cell. A schedule is a boolean (nodes, slots) array in the order of `graph.nodes`.
"""

from collections import Counter
from typing import Literal

import networkx as nx
import numpy as np
from scipy import sparse

from nifgym import InputError
from nifgym.toolkit import check_count
from nifgym_baselines._graph_view import GraphView, PerCell, PerNode, simple_graph
from nifgym_baselines._highs import minimise_integer
from nifgym_baselines._kernels.simple_schedulers import deal, serve_in_turn
from nifgym_baselines._kernels.topology import placed
from nifgym_baselines._limits import limit_matrix

Seed = int | np.random.Generator | None

_DEALS = 20


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name}={value!r} must be one of {', '.join(choices)}.")


def _clique_rows(view: GraphView) -> sparse.csr_array:
    limits = view.limits()
    return limit_matrix(limits, len(view.nodes))[: len(limits.capacity) - len(view.cells.rf_chains)]


def count_empty_cycles(graph: nx.Graph, max_length: int = 6) -> dict[int, int]:
    """The number of empty (chordless) cycles of each length from 3 to `max_length`."""
    cycles = nx.chordless_cycles(simple_graph(graph), check_count("max_length", max_length, 3))
    counts = Counter(map(len, cycles))
    return {length: counts[length] for length in range(3, max_length + 1)}


def clique_bound(graph: nx.Graph, demand: PerNode, slots: int) -> int:
    """Algorithm 1: a lower bound on the demand that no schedule can fulfil. The worst clique goes first."""
    view = GraphView(graph, slots, None)
    left, cliques, bound = view.demand(demand), _clique_rows(view), 0
    while (totals := cliques @ left).max(initial=0) > slots:
        bound += int(totals.max()) - slots
        left[cliques[[totals.argmax()]].indices] = 0
    return bound


def schedule_with_enough_chains(graph: nx.Graph, demand: PerNode, slots: int) -> np.ndarray:
    """Algorithm 2: every user has an RF chain of its own."""
    return _nif(GraphView(graph, slots, None), demand)


def schedule_nif(graph: nx.Graph, demand: PerNode, slots: int, rf_chains: PerCell) -> np.ndarray:
    """Algorithm 3, the paper's scheduler."""
    return _nif(GraphView(graph, slots, rf_chains), demand)


def _algorithm_3(view: GraphView, adjacency: np.ndarray, demand: np.ndarray) -> np.ndarray:
    no_rates = np.zeros(len(demand))
    return placed(adjacency, view.cells, demand, view.slots, no_rates, no_rates)


def _nif(view: GraphView, demand: PerNode) -> np.ndarray:
    return view.outward(_algorithm_3(view, view.adjacency, view.demand(demand))).astype(bool)


def _in_random_turn(
    view: GraphView,
    adjacency: np.ndarray,
    demand: np.ndarray,
    rng: np.random.Generator,
    offered: np.ndarray | None = None,
) -> np.ndarray:
    turns = rng.random((view.slots, len(demand))).argsort(axis=1)
    offered = np.ones((len(demand), view.slots), np.int8) if offered is None else offered
    return serve_in_turn(adjacency, view.cells, demand, turns, offered)


def schedule_greedy(
    graph: nx.Graph, demand: PerNode, slots: int, rf_chains: PerCell, seed: Seed = None
) -> np.ndarray:
    """The per-slot greedy scheduler: each slot takes, in random order, every user that still fits."""
    view = GraphView(graph, slots, rf_chains)
    schedule = _in_random_turn(view, view.adjacency, view.demand(demand), np.random.default_rng(seed))
    return view.outward(schedule).astype(bool)


def schedule_uncoordinated(
    graph: nx.Graph,
    demand: PerNode,
    slots: int,
    rf_chains: PerCell,
    seed: Seed = None,
    *,
    local: Literal["nif", "greedy"] = "nif",
    mute: Literal["one", "both"] = "one",
) -> np.ndarray:
    """Each cell schedules alone, and conflicts between cells are then muted.

    The paper leaves two things open. `local` is each cell's scheduler: Algorithm 3, with its slots in an
    order of the cell's own, or the per-slot greedy. `mute` silences one side of a conflict, or both.
    """
    _check_choice("local", local, ("nif", "greedy"))
    _check_choice("mute", mute, ("one", "both"))
    view, rng = GraphView(graph, slots, rf_chains), np.random.default_rng(seed)
    asked, cell = view.demand(demand), view.cells.of_user
    within = view.adjacency * (cell[:, None] == cell)
    if local == "greedy":
        schedule = _in_random_turn(view, within, asked, rng)
    else:
        slot_order = rng.random((len(view.cells.rf_chains), slots)).argsort(axis=1)
        schedule = np.take_along_axis(_algorithm_3(view, within, asked), slot_order[cell], axis=1)
    if mute == "one":
        schedule = _in_random_turn(view, view.adjacency, asked, rng, offered=schedule)
    else:
        schedule = schedule * (view.adjacency.astype(float) @ schedule == 0)
    return view.outward(schedule).astype(bool)


def schedule_optimal(
    graph: nx.Graph, demand: PerNode, slots: int, rf_chains: PerCell, time_limit_s: float = 60.0
) -> np.ndarray:
    """An exact optimum of P1, from HiGHS. Raises `TimeoutError` if none is proved in time."""
    view = GraphView(graph, slots, rf_chains)
    asked, limits, users = view.demand(demand), view.limits(), len(view.nodes)
    each_slot = sparse.kron(limit_matrix(limits, users), sparse.eye_array(slots))
    each_user = sparse.kron(sparse.eye_array(users), np.ones((1, slots)))
    most = np.concatenate([np.repeat(limits.capacity // slots, slots), asked])
    served = minimise_integer(
        -np.ones(users * slots), sparse.vstack([each_slot, each_user]), most, time_limit_s
    )
    return view.outward(served.reshape(users, slots))


def random_demand(
    graph: nx.Graph,
    slots: int,
    rf_chains: PerCell,
    seed: Seed = None,
    *,
    zero_bound: bool = False,
    spread: Literal["wide", "narrow"] = "wide",
) -> np.ndarray:
    """Demands from 0 to `slots` that add up to each cell's resource elements, as far as its users allow.

    The elements are dealt one by one. With `spread="narrow"` all users of a cell are equally likely to get
    one; with `"wide"` their chances are random too, which makes all splits about equally likely.
    `zero_bound` passes over users in a full clique, so that `clique_bound` is 0. That can leave a cell
    short, so the fullest of 20 deals is returned.
    """
    _check_choice("spread", spread, ("wide", "narrow"))
    view, rng = GraphView(graph, slots, rf_chains), np.random.default_rng(seed)
    users, cells = len(view.nodes), view.cells
    cliques = _clique_rows(view).astype(np.int8).toarray() if zero_bound else np.zeros((0, users), np.int8)
    usable_chains = np.minimum(cells.rf_chains, np.diff(cells.first))
    elements = np.repeat(np.arange(len(usable_chains)), usable_chains * slots)
    best = np.zeros(users, np.int64)
    for _ in range(_DEALS):
        weight = rng.exponential(size=users) if spread == "wide" else np.ones(users)
        demand = deal(
            cells, view.slots, weight, cliques, rng.permutation(elements), rng.random(len(elements))
        )
        best = max(best, demand, key=np.sum)
        if best.sum() == len(elements):
            break
    return view.outward(best)
