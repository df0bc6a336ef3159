"""The figures that the scheduler learns from are the cost's true slopes, and `nifgym train` follows them."""

import json

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym import model
from nifgym_agents._designs.scheduler.agent import Scheduler
from nifgym_agents._designs.scheduler.hindsight import early_share, harm_of_missing, outcome
from nifgym_agents._designs.scheduler.inputs import Means
from nifgym_agents._designs.scheduler.network import new_weights
from nifgym_agents._weights_file import load_weights
from support import ROOT, run_cli, saved

SMALL = {"settings": {"cells": 2}, "validation_episodes": 8, "progress": False}


@pytest.fixture
def train(blank_curves):
    pytest.importorskip("stable_baselines3")
    from nifgym_agents import train

    return train


def test_a_price_is_what_more_power_costs_once_the_others_have_answered():
    envs = gymnasium.make_vec("NIFmmWave-v0", 1, cells=3, action="power", spectral_efficiency=(1, 2.5))
    settings, (observations, _) = envs.settings, envs.reset(seed=1)
    scheduler = Scheduler(new_weights(np.random.default_rng(0)), settings, restless=0, lifeline=False)
    decision, _ = scheduler.decide(observations, Means.blank(observations["power"].shape))
    network, served, share = envs.networks[0], decision.schedule[0], decision.planned.share[0]

    def sinr(power):
        rate = model.transmit(network, power[:, None] * served * settings.max_power_w, settings).rate
        return np.expm1(np.log(2) * rate / settings.bandwidth_hz / share)

    start = decision.power[0].astype(float)
    assert start.max() < 0.9
    price = outcome(decision, network.gain[None], observations["rate_required"], None, None, settings).price[
        0
    ]
    for user in (0, 9, 20):
        wanted, power = sinr(start), start.copy()
        wanted[user] *= 1.001
        for _ in range(60):
            power *= wanted / sinr(power)
        assert share @ (power - start) / (share[user] * start[user] * 0.001) == pytest.approx(
            price[user], rel=0.04
        )
    assert price.max() > 1.2


@pytest.mark.parametrize("discount", [0, 0.5, 1])
def test_an_early_bit_is_worth_the_later_loss_that_it_saves(discount):
    # An amount of 2 for each of two users, due in three periods. The first user will lose 0.5 of it.
    settings = nifgym.Settings(file_rate_hz=1, deadline_periods=3, file_size_mbit=1e-3)  # So only bits count.
    backlog = np.array([[[0, 0, 2], [0, 0, 2]], [[0, 1.5, 0], [0, 1.5, 0]], [[1, 0, 0], [1, 0, 0]]], float)
    achieved = np.array([[0.5, 0.5], [0.5, 0.5], [0.5, 3]])
    share = early_share(backlog[:, None], achieved[:, None], discount, settings)[:, 0]
    assert_allclose(share, [[discount**2, 0], [discount, 0], [0, 0]], 1e-4, atol=1e-9)


def test_a_file_that_is_a_little_late_counts_for_more_than_its_bits():
    settings = nifgym.Settings(file_rate_hz=1)
    file = settings.file_size_mbit * 1e6 / settings.period_bits
    none, tenth, whole, two = harm_of_missing(file * np.array([0, 0.1, 1, 2]), settings) / file
    assert none == 0 and tenth > whole / 3 and two - whole == pytest.approx(1, abs=0.2)
    assert harm_of_missing(0.3, nifgym.Settings()) == 0.3


@pytest.mark.parametrize(
    ("algo", "env_id", "steps", "gain"),
    [
        ("hindsight", "NIFmmWaveDynamic-v0", 6_000, 0.95),
        pytest.param("hindsight", "NIFmmWaveDynamic-v0", 20_000, 0.95, marks=pytest.mark.slow),
        pytest.param("unrolled", "NIFmmWaveGains-v0", 280, np.inf, marks=pytest.mark.slow),
        ("annealing", "NIFmmWaveGains-v0", 400, np.inf),
        ("estimator", "NIFmmWave-v0", 1, np.inf),
        pytest.param("estimator", "NIFmmWave-v0", 1_000, 1, marks=pytest.mark.slow),
    ],
)
@pytest.mark.filterwarnings("ignore:.*will not equal an unbroken run")
def test_runs_learn_repeat_and_resume(algo, env_id, steps, gain, train, tmp_path):
    rows = train(tmp_path, env_id, algo=algo, steps=steps, **SMALL)
    assert rows[0]["cost"] != rows[-1]["cost"] < gain * rows[0]["cost"]
    result = nifgym.benchmark(tmp_path, episodes=8, seed=nifgym.VALIDATION_SEED)
    assert result.mean(str(tmp_path), "cost") == pytest.approx(rows[-1]["cost"])
    again = train(tmp_path / "again", env_id, algo=algo, steps=1, **SMALL)
    assert again[1]["cost"] == rows[1]["cost"]
    before, _ = load_weights(tmp_path / "weights.npz")
    longer = train(tmp_path, resume=True, steps=rows[-1]["steps"] + 1, **SMALL)
    after, _ = load_weights(tmp_path / "weights.npz")
    assert longer[:-1] == rows and any((after[name] != before[name]).any() for name in before)
    (tmp_path / "checkpoint.zip").write_bytes(b"cut")
    with pytest.raises(nifgym.InputError, match="damaged"):
        train(tmp_path, resume=True, **SMALL)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*will not equal an unbroken run")
def test_a_resumed_mixture_goes_on_with_its_next_part(train, tmp_path):
    costs = []
    for users in (3, 5):
        first = train(
            tmp_path / str(users), algo="estimator", steps=1, mixture=[{}, {"users_per_cell": users}], **SMALL
        )
        costs.append(
            train(tmp_path / str(users), resume=True, steps=2 * first[-1]["steps"], **SMALL)[-1]["cost"]
        )
    assert costs[0] != costs[1]


def test_a_config_gives_the_mixture_and_its_files(train, tmp_path, capsys):
    saved(tmp_path / "sites.csv", "x,y\n0,0\n170,0\n")
    text = '[train]\ndiscount = 0.5\nmixture = [{ bs_positions = "sites.csv" }, { env = "NIFmmWaveZF-v0" }]'
    options = ["--out", tmp_path / "run", "--steps", 0, "--episodes", 1]
    assert run_cli(capsys, "train", "--config", saved(tmp_path / "mix.toml", text), *options)[0] == 0
    stored = json.loads((tmp_path / "run/run.json").read_text())
    assert (stored["algo"], stored["discount"], stored["format_version"]) == ("hindsight", 0.5, 2)
    assert stored["mixture"][0] == {"bs_positions": str(tmp_path / "sites.csv")}
    assert (
        run_cli(capsys, "train", "--config", ROOT / "examples/train_static.toml", *options, "--overwrite")[0]
        == 0
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--mixture", "cells=3"], "must be a dict"),
        (["--mixture", "{'cell': 3}"], "Did you mean 'cells'"),
        (["--mixture", "{}", "--algo", "ppo"], "A mixture needs"),
        (["--discount", "1.5"], "from 0 to 1"),
        (["--discount", "0.9", "--algo", "sac"], "one period alone"),
        (["--algo", "unrolled"], "needs cross_gains=True"),
        (["--algo", "annealing"], "algo='annealing' needs cross_gains=True"),
        (["--algo", "estimator", "--env", "NIFmmWaveDynamic-v0"], "needs a static network"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(arguments, message, train, tmp_path, capsys):
    code, _, errors = run_cli(capsys, "train", "--out", tmp_path / "run", *arguments)
    assert code == 2 and message in errors and not (tmp_path / "run").exists()
