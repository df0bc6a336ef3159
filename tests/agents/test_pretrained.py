"""The shipped agents and the weights format."""

import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym_agents._graph_network import demand_entries, margin_entries
from nifgym_agents._inputs import CellMatrices, Layout, read_inputs
from nifgym_agents._pretrained import SHIPPED
from nifgym_agents._weights_file import load_weights, save_weights


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*.npz")), ids=lambda path: path.name)
def test_reordering_users_reorders_the_output(path):
    assert path.stat().st_size < 2e6
    weights, _ = load_weights(path)
    env = gymnasium.make("NIFmmWave-v0", users_per_cell=[8, 3, 11], rf_chains=[4, 1, 3])
    env.reset(seed=0)
    observation = {key: value[None] for key, value in env.step(np.zeros(env.action_space.shape))[0].items()}
    layout, order = Layout.of(env.unwrapped.settings), np.random.default_rng(0).permutation(22)
    shuffled = {key: value[:, order] for key, value in observation.items()}
    shuffled["graph"] = shuffled["graph"][:, :, order]

    def outputs(observation, layout):
        cells = CellMatrices.of(layout)
        inputs = read_inputs(observation, layout)
        return np.concatenate([part(weights, inputs, cells) for part in (demand_entries, margin_entries)])

    expected = outputs(observation, layout)
    assert expected.std(axis=1).min() > 0.01
    moved = layout._replace(user_cell=tuple(np.array(layout.user_cell)[order]))
    assert_allclose(outputs(shuffled, moved), expected[:, order], atol=1e-4)
    assert not np.allclose(outputs(shuffled, layout), expected[:, order], atol=1e-2)
    assert not np.allclose(
        outputs(observation | {"graph": 0 * observation["graph"]}, layout), expected, atol=1e-2
    )


def test_it_beats_nif():
    result = nifgym.benchmark("pretrained", episodes=100, seed=0)
    assert result.change("pretrained", "power_w", "steady").value < -0.1
    assert result.difference("pretrained", "unmet", "steady").value <= 0
    assert result.difference("pretrained", "cost").high < 0


def test_the_dynamic_agent_beats_nif_and_the_closed_loop():
    result = nifgym.benchmark(["pretrained", "closed-loop"], "NIFmmWaveDynamic-v0", episodes=60, seed=0)
    assert result.change("pretrained", "cost").high < -0.15
    assert result.difference("pretrained", "cost", against="closed-loop").high < 0


def test_it_acts_without_torch_a_solver_or_a_baseline():
    program = """
import sys, gymnasium, nifgym
env = gymnasium.make("NIFmmWave-v0")
env.step(nifgym.make_policy("pretrained", env).predict(env.reset()[0])[0])
assert not {"torch", "cvxpy", "nifgym_baselines"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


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
