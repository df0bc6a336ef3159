"""Dense graphs, sizes beyond the limits, and installs that cannot be written to."""

import gymnasium
import networkx as nx
import numpy as np
import pytest

import nifgym
import nifgym_baselines


class FromGraph(nifgym.Scenario):
    def __init__(self, graph):
        self.gain = 1e-9 * (nx.to_numpy_array(graph) + np.eye(len(graph)))
        self.users_per_cell = [len(graph)]

    def draw(self, settings, rng):
        users = settings.users
        return nifgym.Network(
            bs_xy=np.zeros((1, 2)),
            user_xy=np.ones((users, 2)),
            cell=settings.user_cell,
            gain=self.gain,
            path_gain=np.full((users, 1), 1e-10),
        )


def triples(count):
    """The graph with the most maximal cliques for its size: 3 ** count."""
    return nx.complete_multipartite_graph(*[3] * count)


@pytest.mark.parametrize("graph", [nx.complete_graph(300), triples(8)], ids=["one spot", "6561 cliques"])
def test_dense_graphs_within_the_limits_run(graph):
    result = nifgym.benchmark(
        ["is", "equal"], settings={"scenario": FromGraph(graph), "periods": 2}, episodes=1
    )
    for name in result.policies:
        assert result.mean(name, "conflicts") == 0 and result.mean(name, "power_w") > 0


def test_too_many_cliques_are_refused():
    env = gymnasium.make("NIFmmWave-v0", scenario=FromGraph(triples(30)))
    with pytest.raises(nifgym.InputError, match=r"too dense.*Raise `threshold`"):
        env.reset(seed=0)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(env.action_space.sample())
    with pytest.raises(nifgym.InputError, match="too dense"):
        nifgym_baselines.clique_bound(triples(30), 1, 16)


def test_sizes_beyond_the_limits_are_refused():
    with pytest.raises(nifgym.InputError, match="the limit is 4,096"):
        gymnasium.make("NIFmmWave-v0", cells=1000)
    with pytest.raises(nifgym.InputError, match="the limit is 8 GiB"):
        gymnasium.make_vec("NIFmmWaveLarge-v0", 100_000)
