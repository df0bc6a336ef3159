"""Problem P1's schedulers and bounds on plain networkx graphs."""

import itertools

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nifgym
import nifgym_baselines as baselines
from support import assert_nif


def random_case(seed, nodes=12, slots=6):
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(nodes, rng.uniform(0.1, 0.6), seed=seed)
    cell = np.sort(rng.integers(0, 3, nodes))
    cell = np.unique(cell, return_inverse=True)[1]
    nx.set_node_attributes(graph, dict(enumerate(cell.tolist())), "cell")
    return graph, cell, rng.integers(0, slots + 1, nodes), rng.integers(1, 4, cell.max() + 1)


@pytest.mark.parametrize("seed", range(25))
def test_bound_is_below_the_optimum_which_is_below_every_heuristic(seed):
    graph, cell, demand, chains = random_case(seed)
    problem = (graph, demand, 6, chains)
    optimum = baselines.schedule_optimal(*problem)
    heuristics = [baselines.schedule_nif(*problem), baselines.schedule_greedy(*problem, seed)]
    for local, mute in itertools.product(("nif", "greedy"), ("one", "both")):
        heuristics.append(baselines.schedule_uncoordinated(*problem, seed, local=local, mute=mute))
    for schedule in (optimum, *heuristics):
        assert_nif(schedule, nx.to_numpy_array(graph), cell, chains)
        assert (schedule.sum(axis=1) <= demand).all() and schedule.sum() <= optimum.sum()
    assert baselines.clique_bound(graph, demand, 6) <= demand.sum() - optimum.sum()
    assert_array_equal(
        heuristics[0], nifgym.model.place_demands(demand, nx.to_numpy_array(graph), cell, chains, 6)
    )


@pytest.mark.parametrize("seed", range(8))
def test_optimum_matches_brute_force(seed):
    graph, cell, demand, chains = random_case(seed, nodes=5, slots=3)
    adjacency = nx.to_numpy_array(graph)
    sets = [
        served
        for served in map(np.array, itertools.product((0, 1), repeat=5))
        if not served @ adjacency @ served and (np.bincount(cell, served) <= chains).all()
    ]
    best = max(
        np.minimum(sum(slots), demand).sum() for slots in itertools.combinations_with_replacement(sets, 3)
    )
    assert baselines.schedule_optimal(graph, demand, 3, chains).sum() == best


@pytest.mark.parametrize("seed", range(40))
def test_theorem_1_on_chordal_graphs(seed):
    graph, _ = nx.complete_to_chordal_graph(nx.gnp_random_graph(25, 0.1, seed=seed))
    demand = baselines.random_demand(graph, 16, 25, seed, zero_bound=True)
    assert max(demand[clique].sum() for clique in nx.find_cliques(graph)) == 16
    schedule = baselines.schedule_with_enough_chains(graph, demand, 16)
    assert_nif(schedule, nx.to_numpy_array(graph), np.zeros(25), [25])
    assert_array_equal(schedule.sum(axis=1), demand)


def test_an_odd_empty_cycle_costs_what_the_clique_bound_misses():
    assert baselines.clique_bound(nx.cycle_graph(5), 8, 16) == 0
    assert baselines.schedule_optimal(nx.cycle_graph(5), 8, 16, 5).sum() == 2 * 16


def test_clique_bound_counts_each_user_once():
    assert baselines.clique_bound(nx.path_graph(3), [10, 10, 9], 16) == 4
    assert baselines.clique_bound(nx.path_graph(4), [10, 10, 9, 9], 16) == 6


def test_empty_cycles():
    assert baselines.count_empty_cycles(nx.wheel_graph(6)) == {3: 5, 4: 0, 5: 1, 6: 0}
    assert baselines.count_empty_cycles(nx.complete_bipartite_graph(3, 3), 4) == {3: 0, 4: 9}


def test_any_labels_and_node_order_work():
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([("c", {"cell": "north"}), ((1, 2), {"cell": "south"}), ("a", {"cell": "north"})])
    graph.add_edge("a", (1, 2), weight=0)
    demand, chains = {"a": 1, "c": 4, (1, 2): 3}, {"north": 2, "south": 1}
    for scheduler in (baselines.schedule_nif, baselines.schedule_optimal, baselines.schedule_greedy):
        schedule = scheduler(graph, demand, 4, chains)
        assert schedule.sum(axis=1).tolist() == [4, 3, 1] and not (schedule[1] & schedule[2]).any()
        assert scheduler(nx.Graph(), [], 4, 1).shape == (0, 4)


@pytest.mark.parametrize("spread", ["wide", "narrow"])
def test_random_demands_fill_the_cells(spread):
    env = nifgym.NIFEnv(rf_chains=3)
    for seed in range(5):
        env.reset(seed=seed)
        graph = env.network.graph
        demand = baselines.random_demand(graph, 16, 3, seed, spread=spread)
        assert (demand.reshape(7, 8).sum(axis=1) == 48).all() and demand.max() <= 16
        demand = baselines.random_demand(graph, 16, 3, seed, zero_bound=True, spread=spread)
        assert max(demand[clique].sum() for clique in nx.find_cliques(graph)) <= 16
        assert demand.sum() == 7 * 48


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((nx.path_graph(2), [1, 5], 4, 1), "from 0 to slots=4"),
        ((nx.path_graph(2), [1, 1.5], 4, 1), "whole numbers"),
        ((nx.path_graph(2), [1], 4, 1), "for 2 nodes"),
        ((nx.path_graph(2), {0: 1}, 4, 1), "no entry for node 1"),
        ((nx.path_graph(2), 1, 0, 1), "slots=0"),
        ((nx.path_graph(2), 1, 4, 0), "rf_chains=0"),
        ((nx.Graph([(0, 0)]), 1, 4, 1), "edge to itself"),
        ((np.eye(2), 1, 4, 1), "networkx graph"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(nifgym.InputError, match=message):
        baselines.schedule_nif(*arguments)
