"""The shipped agents and the weights format."""

import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym_agents._common.inputs import CellMatrices, Layout, read_inputs
from nifgym_agents._designs.demand.network import demand_entries, margin_entries
from nifgym_agents._shipped import SHIPPED
from nifgym_agents._weights_file import load_weights, save_weights

# What nifgym 0.2 gave on the benchmark's first two episodes.
SECOND_RELEASE = {
    "NIFmmWave-v0": 0.046982,
    "NIFmmWaveDynamic-v0": 0.19531,
    "NIFmmWaveTraffic-v0": 0.221624,
    "NIFmmWaveGains-v0": 0.033119,
}


@pytest.mark.parametrize(
    "path", [SHIPPED / "static.npz", SHIPPED / "dynamic.npz"], ids=lambda path: path.name
)
def test_reordering_users_reorders_the_output(path):
    weights, _ = load_weights(path)
    env = gymnasium.make("NIFmmWave-v0", users_per_cell=[8, 3, 11], rf_chains=[4, 1, 3])
    env.reset(seed=0)
    observation = {key: value[None] for key, value in env.step(np.zeros(env.action_space.shape))[0].items()}
    layout, order = Layout.of(env.unwrapped.settings), np.random.default_rng(0).permutation(22)
    shuffled = {key: value[:, order] for key, value in observation.items()}
    shuffled["graph"] = shuffled["graph"][:, :, order]

    def outputs(observation, layout):
        inputs = read_inputs(observation, layout)
        cells = CellMatrices.of(layout, inputs.cell)
        return np.concatenate([part(weights, inputs, cells) for part in (demand_entries, margin_entries)])

    expected = outputs(observation, layout)
    assert expected.std(axis=1).min() > 0.01
    moved = layout._replace(user_cell=tuple(np.array(layout.user_cell)[order]))
    assert_allclose(outputs(shuffled, moved), expected[:, order], atol=1e-4)
    assert not np.allclose(outputs(shuffled, layout), expected[:, order], atol=1e-2)
    assert not np.allclose(
        outputs(observation | {"graph": 0 * observation["graph"]}, layout), expected, atol=1e-2
    )


def test_the_first_weights_still_play_as_they_did():
    """The figures are the first release's."""
    for env_id, cost in (("NIFmmWave-v0", 0.065367), ("NIFmmWaveDynamic-v0", 0.236556)):
        result = nifgym.benchmark("pretrained,version=1", env_id, episodes=5)
        assert result.mean("pretrained,version=1", "cost") == pytest.approx(cost, rel=2e-3)
    compact = nifgym.make_policy("pretrained", gymnasium.make("NIFmmWave-v0", action="compact"))
    assert compact.header["format_version"] == 1


@pytest.mark.parametrize(("env_id", "cost"), SECOND_RELEASE.items())
def test_the_second_weights_still_play_as_they_did(env_id, cost):
    result = nifgym.benchmark({"it": "pretrained,version=2"}, env_id, episodes=2, reference="it")
    assert result.mean("it", "cost") == pytest.approx(cost, rel=2e-3)


@pytest.mark.parametrize("env_id", ["NIFmmWave-v0", "NIFmmWaveDynamic-v0"])
def test_the_untrained_frame_is_a_run_of_no_steps_and_costs_more(env_id, tmp_path):
    pytest.importorskip("stable_baselines3")
    from nifgym_agents import train

    small, algo = {"cells": 3, "periods": 8}, "hindsight" if "Dynamic" in env_id else "estimator"
    train(tmp_path, env_id, settings=small, algo=algo, steps=0, validation_episodes=1, progress=False)
    policies = {"frame": "pretrained,weights=untrained", "run": tmp_path, "trained": "pretrained"}
    result = nifgym.benchmark(policies, env_id, settings=small, episodes=10, reference="frame")
    assert result.mean("run", "cost") == result.mean("frame", "cost") > result.mean("trained", "cost")
    assert "frame: weights=untrained " in str(result)


def test_the_lifeline_starves_fewer_users():
    result = nifgym.benchmark(
        "pretrained", "NIFmmWaveDynamic-v0", episodes=30, reference="pretrained,version=2"
    )
    assert result.change("pretrained", "starved").value < -0.3


@pytest.mark.parametrize(
    ("env_id", "episodes", "change"),
    [
        ("NIFmmWave-v0", 30, -0.1),
        pytest.param("NIFmmWaveUrban-v0", 40, -0.1, marks=pytest.mark.slow),
        ("NIFmmWaveDynamic-v0", 30, -0.1),
        ("NIFmmWaveTraffic-v0", 12, -0.05),
        ("NIFmmWaveGains-v0", 30, -0.1),
    ],
)
def test_it_beats_the_tuned_closed_loop(env_id, episodes, change):
    result = nifgym.benchmark(
        "pretrained", env_id, episodes=episodes, seed=0, reference="closed-loop,tuned=1"
    )
    ours, theirs = (result.per_episode(name, "cost") for name in ("pretrained", "closed-loop,tuned=1"))
    assert ours.mean() / theirs.mean() - 1 < change and np.mean(ours < theirs) > 2 / 3


def test_the_scheduler_plays_alike_through_full_actions():
    periods = []
    for kind in ("full", "power"):
        env = gymnasium.make("NIFmmWave-v0", action=kind)
        env.step(nifgym.make_policy("pretrained", env, version=2).predict(env.reset(seed=4)[0])[0])
        periods.append(env.unwrapped.last_period)
    assert_allclose(periods[0].power, periods[1].power, 1e-4)


def test_the_weights_are_small_and_act_without_torch_or_a_solver():
    assert [path.stat().st_size < 2e6 for path in SHIPPED.glob("*.npz")] == [True] * 14
    program = """
import sys, gymnasium, nifgym
for env_id in nifgym.ENV_IDS:
    env = gymnasium.make(env_id)
    env.step(nifgym.make_policy("pretrained", env).predict(env.reset()[0])[0])
assert not {"torch", "cvxpy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    ("keywords", "options", "message"),
    [
        ({"action": "adjust"}, {}, "needs action='power' or 'full'"),
        ({"action": "power"}, {"version": 1}, "needs action='full' or 'compact'"),
        ({}, {"version": 4}, "must be 1, 2 or 3"),
        ({"action": "power"}, {"weights": SHIPPED / "gains-2.npz"}, "need cross_gains=True"),
    ],
)
def test_what_the_weights_cannot_play_is_refused(keywords, options, message):
    with pytest.raises(nifgym.InputError, match=message):
        nifgym.make_policy("pretrained", gymnasium.make("NIFmmWave-v0", **keywords), **options)


def test_bad_weights_are_named(tmp_path):
    env = gymnasium.make("NIFmmWave-v0")
    weights, header = load_weights(SHIPPED / "static.npz")
    (tmp_path / "cut.npz").write_bytes((SHIPPED / "static.npz").read_bytes()[:999])
    np.savez(tmp_path / "other.npz", x=np.ones(2))
    np.savez(tmp_path / "pickle.npz", header=np.array({}, object))
    save_weights(tmp_path / "future.npz", weights, header | {"format_version": 99})
    save_weights(tmp_path / "part.npz", dict(list(weights.items())[1:]), header)
    messages = {
        "part": "damaged",
        "cut": "Cannot read",
        "other": "not a nifgym-weights",
        "pickle": "Cannot read",
    }
    for name, message in (messages | {"future": "version 99", "missing": "Cannot read"}).items():
        with pytest.raises(nifgym.InputError, match=message):
            nifgym.make_policy("pretrained", env, weights=tmp_path / f"{name}.npz")


def test_a_folder_of_several_seeds_is_not_one_agent(tmp_path):
    (tmp_path / "seed-3").mkdir()
    (tmp_path / "seed-3/weights.npz").touch()
    with pytest.raises(nifgym.InputError, match=r"several seeds.*seed-3"):
        nifgym.make_policy("pretrained", gymnasium.make("NIFmmWave-v0"), weights=tmp_path)
