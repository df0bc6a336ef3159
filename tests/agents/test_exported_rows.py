"""Models of rows as weights files, which play without PyTorch."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
import nifgym_agents
from nifgym_agents._weights_file import load_weights, save_weights

sb3 = pytest.importorskip("stable_baselines3")
ENERGY, SMALL = "NIFmmWaveEnergy-v0", {"cells": 3, "wrap_around": False, "periods": 12}


def cells(**keywords):
    return nifgym_agents.PerCellVecEnv(ENERGY, **SMALL | keywords)


def costs(policy):
    result = nifgym.benchmark({"it": policy}, ENERGY, settings=SMALL, episodes=3, reference="it")
    return result.policies["it"].metrics["cost"]


@pytest.mark.parametrize(
    ("algorithm", "make"),
    [
        ("PPO", lambda: cells(levels=3)),
        ("DQN", lambda: cells(levels=5, base="burst,sleep=cycle")),
        (
            "A2C",
            lambda: nifgym_agents.PerUserVecEnv(ENERGY, base="max-weight", **SMALL),
        ),  # Its base remembers.
    ],
)
def test_the_file_plays_as_its_model(algorithm, make, tmp_path):
    model = getattr(sb3, algorithm)("MlpPolicy", make(), seed=0)
    nifgym_agents.export_weights(model, tmp_path / "it.npz")
    assert_allclose(costs(tmp_path / "it.npz"), costs(model), 1e-4)


def test_the_shipped_one_needs_no_pytorch():
    program = f"import sys, nifgym; nifgym.benchmark('pretrained', {ENERGY!r}, settings={SMALL}, episodes=1)"
    subprocess.run([sys.executable, "-c", f"{program}; assert 'torch' not in sys.modules"], check=True)


def test_what_a_plain_network_cannot_play_is_not_exported(tmp_path):
    import torch
    from stable_baselines3.common.vec_env import VecNormalize

    normalised = sb3.PPO("MlpPolicy", VecNormalize(cells(levels=3)), n_steps=4, batch_size=12).learn(12)
    for model, message in [
        (sb3.SAC("MlpPolicy", cells(), buffer_size=10), "Only the MlpPolicy"),
        (sb3.PPO("MlpPolicy", cells(), policy_kwargs={"activation_fn": torch.nn.ELU}), "Only the MlpPolicy"),
        (normalised, "normalised rows"),
        (sb3.PPO("MlpPolicy", cells(base="nifgym_baselines:BurstPolicy")), "must be a registered policy"),
        (sb3.PPO("MlpPolicy", "CartPole-v1"), "not trained on the rows"),
    ]:
        with pytest.raises(nifgym.InputError, match=message):
            nifgym_agents.export_weights(model, tmp_path / "it.npz")
    assert not list(tmp_path.iterdir())


def test_a_damaged_file_or_one_that_names_code_is_refused(tmp_path):
    nifgym_agents.export_weights(sb3.PPO("MlpPolicy", cells(levels=3)), path := tmp_path / "it.npz")
    weights, header = load_weights(path)
    for arrays, changes, message in [
        (weights | {"bias_1": np.zeros(3)}, {}, "damaged"),
        (weights | {"weight_0": weights["weight_0"][1:]}, {}, "take rows of"),
        (weights, {"correction": header["correction"] | {"base": "os:getcwd"}}, "registered policy"),
    ]:
        save_weights(path, arrays, header | changes)
        with pytest.raises(nifgym.InputError, match=message):
            costs(path)
