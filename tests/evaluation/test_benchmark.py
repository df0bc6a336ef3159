"""The benchmark, as a function and as a command."""

import json
import threading

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import Estimate
from support import lasting, run_cli


def zero_compact(observation):
    return np.zeros(2 * len(observation["power"]))


class Counting:
    """Uses the state that `predict` hands back."""

    def __init__(self):
        self.seen = []

    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        self.seen.append((state, bool(episode_start[0]), deterministic))
        return zero_compact(observation), (state or 0) + 1


class Bare:
    def predict(self, observation):
        return zero_compact(observation)


def test_figures_are_those_of_a_plain_loop():
    result = nifgym.benchmark("is", episodes=3, seed=7, settings={"eta": 0.5})
    env = gymnasium.make("NIFmmWave-v0", eta=0.5)
    policy, rows, met = nifgym.make_policy("is", env), [], 0
    for seed in (7, 8, 9):
        observation, _ = env.reset(seed=seed)
        for _ in range(20):
            observation, reward, _, _, info = env.step(policy.predict(observation)[0])
            rows.append((-reward, info["power_w"], info["unmet"]))
            met += (env.unwrapped.last_period.rate >= 1.2 * env.unwrapped.network.rate_required).sum()
    table = np.reshape(rows, (3, 20, 3))
    for column, metric in enumerate(("cost", "power_w", "unmet")):
        assert_allclose(result.per_episode("is", metric), table[..., column].mean(axis=1))
        assert_allclose(result.per_episode("is", metric, "steady"), table[:, 9:, column].mean(axis=1))
    assert result.policies["is"].ratio_counts[:, 120:].sum() == met
    assert list(result.policies) == ["nif", "is"] and result.seeds == [7, 8, 9]


def test_every_form_of_policy_meets_the_same_episodes():
    counting = Counting()
    forms = ["equal", zero_compact, "test_benchmark:zero_compact", "test_benchmark:Bare", Bare(), counting]
    result = nifgym.benchmark(forms, episodes=2, reference="equal", settings={"periods": 2})
    assert [record.action for record in result.policies.values()] == ["full"] + ["compact"] * 5
    for record in result.policies.values():
        assert_array_equal(record.metrics["cost"], result.policies["equal"].metrics["cost"])
    assert counting.seen == [(None, True, True), (1, False, True)] * 2


def test_a_policy_object_must_fit_the_benchmark():
    made = nifgym.make_policy("nif", gymnasium.make("NIFmmWave-v0"))
    assert nifgym.benchmark({"made": made}, episodes=2).difference("made", "cost").value == 0
    with pytest.raises(nifgym.InputError, match="other settings"):
        nifgym.benchmark(made, settings={"max_power_dbm": 30})
    with pytest.raises(nifgym.InputError, match="reads the environment"):
        nifgym.benchmark(nifgym.make_policy("oracle", gymnasium.make("NIFmmWave-v0", action="power")))


def test_an_ambiguous_action_size_is_not_guessed():
    with pytest.raises(nifgym.InputError, match="Set `action`"):
        nifgym.benchmark(zero_compact, settings={"slots": 2}, episodes=1)
    result = nifgym.benchmark(zero_compact, settings={"slots": 2, "action": "power"}, episodes=1)
    assert result.policies["zero_compact"].action == "power"


def test_intervals_are_paired_and_have_the_textbook_width():
    values = np.random.default_rng(0).normal(5, 2, 400)
    estimate = Estimate.of_mean(values)
    assert estimate.high - estimate.low == pytest.approx(2 * 1.96 * values.std() / 20, rel=0.08)
    assert_allclose(Estimate.of_ratio(0.9 * values, values), 0.9)


def test_default_seeds_are_beyond_what_training_can_use():
    assert nifgym.benchmark("nif", episodes=1).seeds[0] == nifgym.BENCHMARK_SEED > 2**33


def test_the_stored_version_is_the_codes_even_if_the_install_is_older(monkeypatch):
    monkeypatch.setattr("importlib.metadata.version", lambda package: "0.0.1")
    found = nifgym.toolkit.versions.__wrapped__()
    assert (found["nifgym"], found["numpy"]) == (nifgym.__version__, "0.0.1")


def test_command_prints_tables_and_saves_json(capsys, tmp_path):
    path = tmp_path / "new" / "result.json"
    options = ("--set", "users_per_cell=3,4", "--set", "precoding=zf", "--episodes", 4, "--seed", 2)
    code, output, errors = run_cli(capsys, "benchmark", "is", "equal", *options, "--json", path)
    assert (code, errors) == (0, "")
    assert "periods 10-20" in output and "vs nif" in output
    stored = json.loads(path.read_text())
    assert stored["format_version"] == 1 and stored["seeds"] == [2, 3, 4, 5]
    assert stored["settings"]["users_per_cell"] == [3, 4]
    assert stored["versions"]["nifgym"] == nifgym.__version__
    assert str(nifgym.BenchmarkResult.load(path)) == output.rstrip("\n")

    path.write_text(json.dumps({**stored, "format_version": 99}))
    with pytest.raises(nifgym.InputError, match="format version 99"):
        nifgym.BenchmarkResult.load(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["niff"], "Did you mean 'nif'"),
        (["nowhere:policy"], "Cannot import 'nowhere:policy'"),
        (["math:pi"], "no `predict`"),
        ([__file__], "not a saved"),
        (["nif", "--env", "NIFmmwave-v0"], "Did you mean 'NIFmmWave-v0'"),
        (["nif", "--env", ""], "Unknown environment ''"),
        (["pretrained,weights="], "weights=''"),
        (["nif", "--env", "CartPole-v1"], "nifgym environment"),
        (["nif", "--set", "slot=3"], "Did you mean 'slots'"),
        (["nif", "--set", "slots"], "KEY=VALUE"),
        (["nif", "--episodes", "0"], "episodes=0"),
        (["nif", "--seed", "-1"], "seed=-1"),
        (["nif", "--json", "."], "is a folder"),
    ],
)
def test_command_names_bad_input(capsys, arguments, message):
    code, output, errors = run_cli(capsys, "benchmark", *arguments)
    assert code == 2 and message in errors and not output


def test_results_do_not_depend_on_the_workers(env_id):
    size = gymnasium.make(env_id, action="compact").action_space.shape
    policies = {"random": "random", "function": lambda observation: np.resize(observation["power"], size)}
    local, spread = (
        nifgym.benchmark(policies, env_id, settings=lasting(env_id, 3), episodes=21, jobs=jobs)
        for jobs in (1, 2)
    )
    for name, record in local.policies.items():
        assert_array_equal(record.ratio_counts, spread.policies[name].ratio_counts)
        for metric in set(record.metrics) - {"decision_s"}:
            assert_array_equal(record.metrics[metric], spread.policies[name].metrics[metric])


def test_a_policy_may_write_to_its_own_large_array_in_a_worker():
    scratch = np.zeros(500_000)

    def policy(observation):
        scratch[:56] = observation["power"]
        return np.tile(scratch[:56], 2)

    assert (
        len({nifgym.benchmark(policy, episodes=2, jobs=jobs).mean("policy", "cost") for jobs in (1, 2)}) == 1
    )


def test_a_policy_that_cannot_travel_is_named():
    lock = threading.Lock()
    with pytest.raises(nifgym.InputError, match="cannot be sent to a worker"):
        nifgym.benchmark(lambda observation: lock and zero_compact(observation), episodes=2, jobs=2)


@pytest.mark.parametrize(
    ("env_id", "settings", "lines"),
    [
        ("NIFmmWaveLarge-v0", {"periods": 20, "users_per_cell": [16] * 19, "action": "power"}, []),
        (
            "NIFmmWaveZF-v0",
            {"precoding": "none", "cells": 2},
            ["Changed from the id: cells=2, precoding='none'"],
        ),
        (
            "NIFmmWave-v0",
            {"users_per_cell": (4, 8, 12)},
            ["Changed from the id: cells=3, users_per_cell=[4, 8, 12] (one for each cell)"],
        ),
        (
            "NIFmmWave-v0",
            {"shortfall_weight": 100},
            [
                "Changed from the id: shortfall_weight=100.0",
                "The cost depends on shortfall_weight, so it is not comparable with the id's.",
            ],
        ),
    ],
)
def test_the_header_says_what_differs_from_the_id(env_id, settings, lines):
    result = nifgym.benchmark("nif", env_id, settings=settings, episodes=1)
    assert str(result).split("\n\n")[0].splitlines()[1:] == lines


def test_the_power_drawn_is_a_micro_stations():
    power_w = np.zeros((16, 16))
    power_w[0, :4] = power_w[1, 2:8] = 0.2  # The first station is awake half the time, and the second never.
    action = nifgym.power_action(nifgym.Settings(cells=2, action="power"), power_w)
    result = nifgym.benchmark({"few": lambda _: action}, settings={"cells": 2}, episodes=1)
    assert result.mean("few", "drawn_power_w") == pytest.approx((56 + 39) / 2 + 39 + 2.6 * 0.2 * 10 / 16)


def test_a_policy_that_plays_another_kind_than_was_set_is_named():
    result = nifgym.benchmark(["equal", zero_compact], settings={"action": "adjust"}, episodes=1)
    assert "action='adjust' was set, but these play their own kind: nif (full), equal (full)." in str(result)


@pytest.mark.parametrize(
    ("run", "options"),
    [
        (nifgym.benchmark, {"episodes": 10**9}),
        (nifgym.benchmark, {"episodes": 10**30, "tune": True}),
        (nifgym.benchmark, {"settings": {"periods": 10**9}}),
        (nifgym.collect, {"episodes": 10**5}),
    ],
)
def test_more_than_memory_holds_is_refused_before_anything_is_played(run, options):
    with pytest.raises(nifgym.InputError, match="limit"):
        run("equal", **options)
