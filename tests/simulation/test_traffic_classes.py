"""The keyword `traffic`: its forms, its refusals, and a mixed network's cost."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from support import assert_refused, run_cli, saved

MIXED = [
    {"kind": "rate", "share": 0.25, "rate_required_bps": 3e8, "weight": 2},
    {"kind": "ftp", "share": 0.25, "file_rate_hz": 90, "deadline_ms": 12, "weight": 0.5},
    {"kind": "xr", "share": 0.25, "rate_bps": 3e8, "weight": 3},
    {"kind": "full-buffer", "weight": 4},
]
SMALL = {"cells": 2, "period_ms": 2, "periods": 40}


def rewards(policy, **keywords):
    env = gymnasium.make("NIFmmWave-v0", cells=2, action="power", **keywords)
    policy, (observation, _), found = nifgym.make_policy(policy, env), env.reset(seed=3), []
    for _ in range(20):
        observation, reward, *_ = env.step(policy.predict(observation)[0])
        found.append(reward)
    return found


@pytest.mark.parametrize(
    ("short", "own"),
    [
        ({}, {"kind": "rate"}),
        ({"rate_required_bps": 4e8}, {"kind": "rate"}),
        ({"spectral_efficiency": (2, 5), "rate_change_hz": 5, "idle_probability": 0.3}, {"kind": "rate"}),
        ({"file_rate_hz": 30, "file_size_mbit": 20}, {"kind": "ftp", "deadline_ms": 160}),
        ({"file_rate_hz": (10, 40), "file_size_mbit": 20}, {"kind": "ftp"}),
    ],
)
def test_the_released_keywords_are_short_forms_for_one_class(short, own):
    for policy in ("nif", "max-weight"):
        assert_allclose(rewards(policy, traffic=[own | short]), rewards(policy, **short), rtol=1e-9)


def test_the_classes_get_their_shares_of_every_cell():
    traffic = [{"kind": "xr", "share": 0.6}, {"kind": "ftp"}]
    env = gymnasium.make("NIFmmWave-v0", users_per_cell=5, period_ms=4, periods=40, traffic=traffic)
    own, (observation, _) = env.unwrapped.settings.user_traffic, env.reset(seed=0)
    assert_array_equal((own.kind == "xr").reshape(7, 5).sum(axis=1), 3)
    assert_array_equal(observation["traffic_class"], own.kind == "ftp")
    assert_array_equal(
        own.deadline_periods, np.where(own.kind == "xr", 2, 40)
    )  # 10 ms hold two whole periods.
    assert env.unwrapped.settings.traffic[1]["share"] == 0.4


def test_each_class_is_charged_in_its_own_way_and_by_its_weight():
    env = gymnasium.make("NIFmmWave-v0", **SMALL, traffic=MIXED, objective="sum-rate", detailed_info=True)
    kind, rng, seen = env.unwrapped.settings.user_traffic.kind, np.random.default_rng(0), 0
    env.reset(seed=0)
    for _ in range(40):
        due_bits = env.unwrapped.network.backlog_bits[:, 0]
        _, reward, _, _, info = env.step(rng.uniform(-1, 1, env.action_space.shape))
        rate = info["user_rate_bps"]
        lost_bits = np.maximum(due_bits - rate * 0.002, 0)
        by_kind = {
            "rate": 10 * 2 * np.maximum(1 - rate / 3e8, 0),
            "ftp": 10 * 0.5 * lost_bits / (90 * 4e6 * 0.002),
            "xr": 10 * 3 * (lost_bits > 1) / (60 * 0.002),
            "full-buffer": -4 * rate / 250e6,
        }
        expected = np.select([kind == name for name in by_kind], list(by_kind.values()))
        assert_allclose(info["user_cost"], expected, atol=1e-9)
        assert_allclose(nifgym.model.user_cost(env.unwrapped.last_period, env.unwrapped.settings), expected)
        assert reward == pytest.approx(-expected.mean())
        assert info["cost_shortfall"] + info["cost_utility"] == pytest.approx(-reward)
        seen += expected != 0
    assert {*kind[seen > 0]} == by_kind.keys()


def test_the_observation_shows_the_time_left_for_the_most_urgent_bits():
    env = gymnasium.make("NIFmmWave-v0", **SMALL, traffic=MIXED, objective="fairness", action="power")
    settings = env.unwrapped.settings
    env.reset(seed=0)
    budget_s = {"rate": 0.002, "ftp": 0.012, "xr": 0.01, "full-buffer": 100}
    for _ in range(12):
        observation = env.step(settings.action_layout.join(power=-1))[0]
        expected = [
            0.002 * (np.flatnonzero(queue)[0] + 1) if queue.any() else budget_s[kind]
            for queue, kind in zip(observation["backlog"], settings.user_traffic.kind, strict=True)
        ]
        assert_allclose(nifgym.to_physical(observation, settings)["deadline"], expected, rtol=1e-5)
        assert observation in env.observation_space


@pytest.mark.parametrize(
    ("message", "keywords"),
    [
        ("add up to 0.9", {"traffic": [{"kind": "rate", "share": 0.6}, {"kind": "ftp", "share": 0.3}]}),
        ("add up to 1,", {"traffic": [{"kind": "rate", "share": 1}, {"kind": "ftp"}]}),
        ("only one class may leave out", {"traffic": ["rate", "ftp"]}),
        ("'video' is no kind .* 'xr'", {"traffic": [{"kind": "video"}]}),
        ("a dict with a 'kind'", {"traffic": [{"share": 1}]}),
        ("a list of 1 to 8", {"traffic": []}),
        ("no 'deadline'. Did you mean 'deadline_ms'", {"traffic": [{"kind": "xr", "deadline": 5}]}),
        ("weight=-1 of the kind 'ftp'", {"traffic": [{"kind": "ftp", "weight": -1}]}),
        ("deadline_ms=10 is less than one period", {"traffic": "xr"}),
        ("more than one frame a period", {"traffic": {"kind": "xr", "deadline_ms": 80}}),
        ("less than traffic's longest deadline", {"traffic": "ftp", "period_ms": 2}),
        ("none of the 56 users", {"traffic": [{"kind": "ftp", "share": 0.001}, "rate"]}),
        ("file_rate_hz would have no effect", {"traffic": "ftp", "file_rate_hz": 3}),
        ("needs the objective 'fairness'", {"traffic": "full-buffer"}),
        ("those need such a class", {"traffic": "ftp", "objective": "sum-rate"}),
        ("shortfall_weight would have no effect", {"objective": "fairness", "shortfall_weight": 3}),
    ],
)
def test_impossible_traffic_is_refused_by_its_cause(message, keywords):
    assert_refused(message, **keywords)


def test_python_the_command_line_and_toml_give_the_same_traffic(tmp_path, capsys):
    traffic = [{"kind": "ftp", "share": 0.5, "file_rate_hz": 40}, {"kind": "rate"}]
    toml = '[[traffic]]\nkind = "ftp"\nshare = 0.5\nfile_rate_hz = 40\n[[traffic]]\nkind = "rate"\n'
    expected = nifgym.benchmark("nif", settings={"traffic": traffic, "cells": 1}, episodes=2).mean(
        "nif", "cost"
    )
    for given in (("--set", f"traffic={traffic}"), ("--config", saved(tmp_path / "own.toml", toml))):
        arguments = "benchmark", "nif", "--episodes", 2, "--set", "cells=1", "--json", tmp_path / "r.json"
        assert run_cli(capsys, *arguments, *given)[0] == 0
        assert nifgym.BenchmarkResult.load(tmp_path / "r.json").mean("nif", "cost") == expected


def test_an_id_keeps_its_rates_and_its_full_buffers():
    settings = gymnasium.make("NIFmmWaveMunich-v1", traffic="rate").unwrapped.settings
    assert settings.traffic[0]["spectral_efficiency"] == (0.5, 2)
    assert_refused("needs the objective 'fairness'", "NIFmmWaveFullBuffer-v0", objective="power")
