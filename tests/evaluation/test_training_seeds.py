"""Several training seeds of one method, as one row."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from support import run_cli

SMALL = {"cells": 2, "periods": 3}


def with_margin(entry):
    return lambda observation: np.repeat([0, entry], 16)


def test_one_row_whose_interval_covers_the_seeds(tmp_path):
    runs = {name: with_margin(entry) for name, entry in zip("abc", (0, 0.1, 0.3), strict=True)}
    policies = runs | {"all": nifgym.TrainingSeeds(runs.values()), "listed": list(runs.values())}
    result = nifgym.benchmark(policies, settings=SMALL, episodes=40, reference="equal")
    assert_allclose(result.per_run("all", "cost"), [result.per_episode(name, "cost") for name in runs])
    changes, joint = [result.change(name, "power_w") for name in runs], result.change("all", "power_w")
    assert joint.value == pytest.approx(np.mean([change.value for change in changes]))
    assert joint.high - joint.low > 2 * max(change.high - change.low for change in changes)
    assert result.change("listed", "power_w") == joint and result.difference(
        "all", "cost", against="all"
    ) == (0, 0, 0)
    assert "all (3 seeds)" in str(result) and "over training seeds" in str(result)

    result.save(tmp_path / "r.json")
    assert json.loads((tmp_path / "r.json").read_text())["format_version"] == 2
    assert str(nifgym.BenchmarkResult.load(tmp_path / "r.json")) == str(result)


def test_a_pattern_names_saved_models_and_their_statistics(tmp_path, monkeypatch):
    sb3 = pytest.importorskip("stable_baselines3")
    from nifgym_agents import PerUserVecEnv

    monkeypatch.chdir(tmp_path)
    models = []
    for seed in range(2):
        envs = sb3.common.vec_env.VecNormalize(PerUserVecEnv(**SMALL))
        models.append(sb3.A2C("MlpPolicy", envs, seed=seed).learn(100))
        models[-1].save(f"a2c-{seed}.zip"), envs.save(f"a2c-{seed}.pkl")
    result = nifgym.benchmark({"files": "a2c-*.zip,vecnormalize=a2c-*.pkl", "live": models}, episodes=2)
    assert_allclose(result.per_run("files", "cost"), result.per_run("live", "cost"))
    with pytest.raises(nifgym.InputError, match="No file matches"):
        nifgym.benchmark("ppo-*.zip")


@pytest.mark.usefixtures("blank_curves")
def test_train_makes_them_and_goes_on_with_more(tmp_path, capsys):
    pytest.importorskip("stable_baselines3")
    train = ["train", "--out", tmp_path, "--episodes", 2]
    code, output, _ = run_cli(capsys, *train, "--seeds", 2, "--seed", 4, "--steps", 1, "--set", "cells=1")
    assert code == 0 and "(2 seeds)" in output and "cells=1" in output
    for more, message in [
        ([], "Give --seeds"),
        (["--seeds", 1], "already holds"),
        (["--seeds", "x"], "a list"),
    ]:
        code, _, errors = run_cli(capsys, *train, *more)
        assert code == 2 and message in errors
    assert "(3 seeds)" in run_cli(capsys, *train, "--seeds", "1,4,5", "--resume")[1]
    runs = [json.loads(path.read_text()) for path in sorted(tmp_path.glob("*/run.json"))]
    assert [(run["seed"], run["steps"], run["settings"]) for run in runs] == [
        (n, 1, {"cells": 1}) for n in (1, 4, 5)
    ]
