"""Networks that no power can serve are announced."""

import gymnasium
import networkx as nx
import numpy as np
import pytest

import nifgym
from nifgym._evaluation.overload import _heaviest_clique
from nifgym.toolkit import overloaded_share
from support import run_cli, slow_among

ONE_BEAM = {"bs_positions": [[0, 0]], "user_positions": [[30, 0], [90, 0]], "action": "power"}
TWO_BEAMS = ONE_BEAM | {"user_positions": [[30, 0], [0, 90]]}


def best_rates_bps():
    """Of the two users, each alone and on the axis of a beam, from the link budget by hand."""
    loss_db = 32.4 + 20 * np.log10([30, 90]) + 20 * np.log10(28)
    snr_db = 24 + 10 * np.log10(16) - loss_db - (-174 + 6 + 10 * np.log10(250e6))
    return 250e6 * np.log2(1 + 10 ** (snr_db / 10))


@pytest.mark.parametrize(
    ("keywords", "limit"),
    [(ONE_BEAM, 0.5), (TWO_BEAMS, 1), (TWO_BEAMS | {"rf_chains": 1}, 0.5)],
    ids=["clique", "user", "cell"],
)
def test_overload_begins_where_the_link_budget_says(keywords, limit):
    for factor, expected in ((0.99, 0), (1.01, 1)):
        env = gymnasium.make("NIFmmWave-v0", rate_required_bps=factor * limit * best_rates_bps(), **keywords)
        assert overloaded_share(env, [0]) == expected


@pytest.mark.parametrize(("factor", "expected"), [(0.99, 0), (1.01, 1)])
def test_the_mcs_link_is_overloaded_beyond_its_best_mcs(factor, expected):
    snr = 2 ** (best_rates_bps() / 250e6) - 1
    best_bps = 250e6 * nifgym.model.expected_efficiency(snr[:, None] / 100, np.arange(28), 4).max(axis=1)
    keywords = TWO_BEAMS | {"rate_model": "mcs", "max_power_dbm": 4, "rate_required_bps": factor * best_bps}
    assert overloaded_share(gymnasium.make("NIFmmWave-v0", **keywords), [0]) == expected


def test_dropping_a_user_pays_in_an_overloaded_clique():
    env = gymnasium.make("NIFmmWave-v0", rate_required_bps=best_rates_bps() * [1, 2], **ONE_BEAM)
    costs = []
    for first_users_slots in range(17):
        env.reset(seed=0)
        own = np.arange(16) < first_users_slots
        costs.append(-env.step(np.where([own, ~own], 1, -1).ravel())[1])
    assert np.argmin(costs) == 16


@pytest.mark.parametrize("env_id", slow_among(nifgym.ENV_IDS, "XR", "FullBuffer", "Handover", "Steering"))
def test_the_benchmark_and_inspect_say_so_on_just_the_id_that_is_overloaded(env_id, tmp_path, capsys):
    nifgym.benchmark("equal", env_id, episodes=12, reference="equal").save(tmp_path / "result.json")
    benchmarked = str(nifgym.BenchmarkResult.load(tmp_path / "result.json"))
    inspected = run_cli(capsys, "inspect", "--env", env_id, "--episodes", 12, "--out", tmp_path / "map.png")[
        1
    ]
    for text in (benchmarked, inspected):
        assert ("Overloaded" in text and "spectral_efficiency" in text) == (env_id == "NIFmmWaveMunich-v0")


@pytest.mark.parametrize(
    "keywords", [{"file_rate_hz": 40}, {"shadowing_db": 20}, {"max_power_dbm": 10}], ids=str
)
def test_lasting_overload_shows_through_fades(keywords):
    assert overloaded_share(gymnasium.make("NIFmmWaveTraffic-v0", **keywords), range(10)) > 0.5


@pytest.mark.parametrize(
    "keywords",
    [
        {"users_per_cell": 12, "slots": 2, "spectral_efficiency": 0.01},
        {"file_rate_hz": 1, "file_size_mbit": 300, "rate_model": "nr"},
    ],
    ids=["more users than slots", "a file that outlasts its deadline"],
)
def test_overload_that_the_mean_load_hides(keywords):
    assert overloaded_share(gymnasium.make("NIFmmWave-v0", **keywords), range(3)) == 1


@pytest.mark.parametrize("density", [0, 0.1, 0.6])
def test_the_heaviest_clique_is_that_of_networkx(density):
    graph, share = nx.gnp_random_graph(20, density, seed=0), np.random.default_rng(0).random(20)
    expected = max((share[clique].sum() for clique in nx.find_cliques(graph) if len(clique) > 1), default=0)
    assert _heaviest_clique(nx.to_numpy_array(graph), share) == pytest.approx(expected)
