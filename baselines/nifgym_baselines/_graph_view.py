"""Any networkx graph as the arrays that the kernels take."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from nifgym import InputError
from nifgym.toolkit import check_count
from nifgym_baselines._kernels.topology import MAX_SLOTS, MAX_USERS, CellLayout, Limits
from nifgym_baselines._limits import checked_limits

PerNode = Mapping[Any, float] | Sequence[float] | np.ndarray | float
PerCell = Mapping[Any, int] | Sequence[int] | np.ndarray | int


def simple_graph(graph: nx.Graph) -> nx.Graph:
    """`graph` without directions or parallel edges: interference either way keeps two users apart."""
    if not isinstance(graph, nx.Graph):
        raise InputError(f"graph must be a networkx graph, not {type(graph).__name__}.")
    if loops := list(nx.nodes_with_selfloops(graph)):
        raise InputError(f"Node {loops[0]!r} has an edge to itself; a user cannot interfere with itself.")
    return nx.Graph(graph) if graph.is_directed() or graph.is_multigraph() else graph


class GraphView:
    """Nodes sorted by their `cell` attribute. With `rf_chains=None`, every node has a chain of its own."""

    def __init__(self, graph: nx.Graph, slots: int, rf_chains: PerCell | None) -> None:
        graph = simple_graph(graph)
        self.slots = check_count("slots", slots, 1)
        if len(graph) > MAX_USERS or slots > MAX_SLOTS:
            raise InputError(f"The limits are {MAX_USERS:,} nodes and {MAX_SLOTS:,} slots.")
        self.nodes = list(graph)
        if rf_chains is None:
            cell, chains = np.arange(len(graph)), [1] * len(graph)
        else:
            cell, chains = _cells_and_chains(graph, rf_chains)
        self._order = np.argsort(cell, kind="stable")
        self.cells = CellLayout.from_sizes(np.bincount(cell, minlength=len(chains)).tolist(), chains)
        ordered = [self.nodes[index] for index in self._order]
        self.adjacency = nx.to_numpy_array(graph, ordered, np.int8, order="C", weight=None)

    def limits(self) -> Limits:
        if not self.nodes:
            return Limits(np.zeros(1, np.int64), np.zeros(0, np.uint32), np.zeros(0, np.int64))
        return checked_limits(self.adjacency, self.cells, self.slots)

    def inward(self, name: str, values: PerNode) -> np.ndarray:
        """Per-node amounts, given by node or in the order of `graph.nodes`, as floats sorted by cell."""
        try:
            listed = [values[node] for node in self.nodes] if isinstance(values, Mapping) else values
            array = np.asarray(listed, float)
        except KeyError as error:
            raise InputError(f"{name} has no entry for node {error}.") from None
        except (TypeError, ValueError):
            raise InputError(f"{name} must hold numbers.") from None
        if array.shape not in ((), (len(self.nodes),)):
            raise InputError(f"{name} has shape {array.shape} for {len(self.nodes)} nodes.")
        if not (np.isfinite(array) & (array >= 0)).all():
            raise InputError(f"{name} must be finite and not negative.")
        return np.broadcast_to(array, len(self.nodes))[self._order]

    def demand(self, demand: PerNode) -> np.ndarray:
        values = self.inward("demand", demand)
        if (values % 1).any() or (values > self.slots).any():
            raise InputError(f"demand must hold whole numbers from 0 to slots={self.slots}.")
        return values.astype(np.int64)

    def outward(self, values: np.ndarray) -> np.ndarray:
        """Rows sorted by cell, back in the order of `graph.nodes`."""
        return values[np.argsort(self._order)]


def _cells_and_chains(graph: nx.Graph, rf_chains: PerCell) -> tuple[np.ndarray, list[int]]:
    labels = [label for _, label in graph.nodes(data="cell")]
    if None in labels and set(labels) != {None}:
        raise InputError(f"Node {list(graph)[labels.index(None)]!r} has no `cell` attribute, but others do.")
    position: dict[Hashable, int] = {label: index for index, label in enumerate(dict.fromkeys(labels))}
    given: Any = rf_chains
    chains = []
    for label in position:
        try:
            count = given[label] if isinstance(given, Mapping) or np.ndim(given) else given
        except (KeyError, IndexError, TypeError):
            raise InputError(f"rf_chains has no entry for cell {label!r}.") from None
        chains.append(min(check_count("rf_chains", count, 1), len(graph)))
    return np.array([position[label] for label in labels], np.int64), chains
