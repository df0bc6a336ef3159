"""The graph policies under Stable-Baselines3, and `nifgym train`."""

import itertools
import shutil
import subprocess
import sys
import time
import warnings

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from support import DATA, run_cli

sb3 = pytest.importorskip("stable_baselines3")

from nifgym_agents import GraphPolicy, GraphSACPolicy, graph_policy_kwargs, train  # noqa: E402
from nifgym_agents._training.validation import Validator  # noqa: E402
from nifgym_agents._weights_file import load_weights, save_weights  # noqa: E402

SMALL = {"settings": {"cells": 2}, "validation_episodes": 4, "progress": False}


@pytest.mark.parametrize(
    ("algorithm", "policy", "options"),
    [
        (sb3.PPO, GraphPolicy, {"n_steps": 64, "learning_rate": 1e-2}),
        (sb3.SAC, GraphSACPolicy, {"buffer_size": 100, "learning_starts": 50, "batch_size": 16}),
    ],
)
def test_stock_algorithms_train_the_graph_policies_and_numpy_acts_alike(algorithm, policy, options, tmp_path):
    env = gymnasium.make("NIFmmWave-v0", action="compact", cells=2)
    model = algorithm(policy, env, policy_kwargs=graph_policy_kwargs(env), seed=0, **options).learn(64)
    observation = env.step(env.action_space.sample())[0]
    action = model.predict(observation, deterministic=True)[0]
    assert action[:16].std() > 1e-5 and action[16:].std() > 1e-5

    order = np.concatenate([np.roll(np.arange(8), 3), np.arange(8, 16)[::-1]])
    shuffled = {key: value[order] for key, value in observation.items()}
    shuffled["graph"] = shuffled["graph"][:, order]
    assert_allclose(
        model.predict(shuffled, deterministic=True)[0], action.reshape(2, 16)[:, order].ravel(), atol=1e-5
    )

    model.save(tmp_path / "model.zip")
    assert_allclose(
        algorithm.load(tmp_path / "model.zip").predict(observation, deterministic=True)[0], action
    )
    save_weights(tmp_path / "w.npz", model.policy.network.export(), {"squashed": algorithm is sb3.SAC})
    exported = nifgym.make_policy("pretrained", env, weights=tmp_path / "w.npz")
    assert_allclose(exported.predict(observation)[0], action, atol=1e-5)
    with pytest.raises(nifgym.InputError, match="graph_policy_kwargs"):
        algorithm(policy, env, **options)


@pytest.mark.slow
def test_ppo_learns_from_scratch_and_a_new_process_reproduces_the_score(tmp_path):
    rows = train(tmp_path, steps=40_000, **SMALL | {"validation_episodes": 20})
    best = min(row["cost"] for row in rows)
    assert best < 0.85 * rows[0]["cost"]
    assert (tmp_path / "curve.png").stat().st_size and list((tmp_path / "tensorboard").glob("events.*"))
    options = ["--episodes", "20", "--seed", str(nifgym.VALIDATION_SEED)]
    command = [sys.executable, "-m", "nifgym", "benchmark", tmp_path, *options, "--json", tmp_path / "r.json"]
    subprocess.run(command, check=True, capture_output=True)
    assert nifgym.BenchmarkResult.load(tmp_path / "r.json").mean(str(tmp_path), "cost") == pytest.approx(best)


@pytest.mark.slow
def test_sac_learns_from_scratch(tmp_path):
    rows = train(tmp_path, algo="sac", steps=12_800, **SMALL | {"validation_episodes": 20})
    assert min(row["cost"] for row in rows) < 0.9 * rows[0]["cost"]


@pytest.mark.slow
def test_sac_follows_a_replaced_reward_and_ppo_refuses_one(tmp_path):
    lavish = SMALL | {"settings": {"cells": 2, "reward": lambda period: period.power.mean() * 10}}
    with pytest.raises(nifgym.InputError, match="Use sac"):
        train(tmp_path, **lavish)
    rows = train(tmp_path, algo="sac", steps=6400, **lavish)
    assert rows[-1]["power_w"] > 1.5 * rows[0]["power_w"]


@pytest.mark.usefixtures("blank_curves")
def test_a_runs_folder_brings_its_environment_unless_one_is_named(tmp_path):
    train(tmp_path / "zf", "NIFmmWaveZF-v0", steps=0, **SMALL)
    train(tmp_path / "plain", steps=0, **SMALL)

    def played(*arguments, **options):
        result = nifgym.benchmark(*arguments, episodes=1, **options)
        return result.env_id, result.settings["cells"], result.settings["slots"]

    assert played(tmp_path / "zf") == ("NIFmmWaveZF-v0", 2, 16)
    assert played(tmp_path / "zf", settings={"slots": 8}) == ("NIFmmWaveZF-v0", 2, 8)
    assert played(tmp_path / "zf", "NIFmmWave-v0") == ("NIFmmWave-v0", 7, 16)
    with pytest.raises(nifgym.InputError, match="different environments"):
        played([tmp_path / "zf", tmp_path / "plain"])


@pytest.mark.usefixtures("blank_curves")
def test_code_in_a_runs_settings_must_be_given_again(tmp_path):
    own = SMALL | {"settings": {"cells": 2, "path_loss": lambda distance_m, los: 60 + 0.3 * distance_m}}
    rows = train(tmp_path, steps=0, **own)
    with pytest.raises(nifgym.InputError, match="your own path_loss"):
        train(tmp_path, resume=True, validation_episodes=4)
    with pytest.raises(nifgym.InputError, match="your own path_loss"):
        nifgym.benchmark(tmp_path)
    assert train(tmp_path, resume=True, **own) == rows
    result = nifgym.benchmark(tmp_path, settings=own["settings"], episodes=4, seed=nifgym.VALIDATION_SEED)
    assert result.mean(str(tmp_path), "cost") == pytest.approx(rows[0]["cost"])


@pytest.mark.usefixtures("blank_curves")
def test_imitation_moves_towards_the_teacher(tmp_path):
    untrained, warm = (train(tmp_path / str(n), steps=0, warm_start=n, **SMALL)[0] for n in (0, 6000))
    assert warm["power_w"] < 0.9 * untrained["power_w"]


@pytest.mark.parametrize(("algo", "steps"), [("ppo", 1280), pytest.param("sac", 320, marks=pytest.mark.slow)])
@pytest.mark.usefixtures("blank_curves")
def test_runs_are_seeded_resumable_and_never_overwritten_unasked(algo, steps, tmp_path):
    first, second = (train(tmp_path / name, algo=algo, steps=steps, seed=3, **SMALL) for name in "ab")
    assert [row["cost"] for row in first] == [row["cost"] for row in second]
    assert first[-1]["cost"] != first[0]["cost"]

    (tmp_path / "a/notes.txt").write_text("mine")
    before = (tmp_path / "a/checkpoint.zip").read_bytes()
    for arguments, message in [({}, "--resume"), ({"resume": True, "seed": 4}, "has seed=3, not 4")]:
        with pytest.raises(nifgym.InputError, match=message):
            train(tmp_path / "a", **arguments, **SMALL)
    with pytest.raises(nifgym.InputError, match="slot"):
        train(tmp_path / "a", overwrite=True, settings={"slot": 1})
    assert (tmp_path / "a/checkpoint.zip").read_bytes() == before

    with pytest.warns(nifgym.InputWarning, match=f"learning rate so far was set for {steps:,} steps"):
        longer = train(tmp_path / "a", resume=True, steps=2 * steps, progress=False)
    assert longer[: len(first)] == first and longer[-1]["steps"] == 2 * steps
    assert len(train(tmp_path / "a", overwrite=True, steps=0, **SMALL)) == 1
    assert (tmp_path / "a/notes.txt").read_text() == "mine"


@pytest.mark.usefixtures("blank_curves")
def test_a_refused_resume_changes_no_file(tmp_path):
    train(tmp_path, steps=1280, **SMALL)

    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def assert_refused(message, **arguments):
        before = files()
        with pytest.raises(nifgym.InputError, match=message):
            train(tmp_path, resume=True, **SMALL | arguments)
        assert files() == before

    assert_refused("validates on 4 episodes", steps=9999, validation_episodes=5)
    assert_refused("validates on 4 episodes, not 100", validation_episodes=100)
    assert_refused("has made 1,280 steps", steps=10)
    (tmp_path / "checkpoint.zip").write_bytes(b"cut")
    assert_refused("damaged", steps=9999)


def interrupt(monkeypatch, method, call, *arguments, **options):
    """Start a training, and press Ctrl-C at that call of the validator's method."""
    calls, original = itertools.count(1), getattr(Validator, method)

    def interrupting(*given):
        if next(calls) == call:
            raise KeyboardInterrupt
        return original(*given)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Validator, method, interrupting)
        train(*arguments, **options)


def figures_and_weights(folder, rows):
    weights, _ = load_weights(folder / "weights.npz")
    return [row | {"seconds": 0} for row in rows], {name: weights[name].tobytes() for name in weights}


@pytest.mark.parametrize(
    ("algo", "env_id", "steps", "checkpoints", "is_equal"),
    [
        ("ppo", "NIFmmWave-v0", 3840, 3, True),
        pytest.param("ppo", "NIFmmWaveDynamic-v0", 7680, 2, True, marks=pytest.mark.slow),
        ("annealing", "NIFmmWaveGains-v0", 800, 2, True),
        pytest.param("annealing", "NIFmmWaveGains-v0", 900, 2, True, marks=pytest.mark.slow),
        pytest.param("unrolled", "NIFmmWaveGains-v0", 560, 2, True, marks=pytest.mark.slow),
        ("sac", "NIFmmWave-v0", 64, 2, False),
        pytest.param("sac", "NIFmmWave-v0", 64, 1, True, marks=pytest.mark.slow),
        pytest.param("estimator", "NIFmmWave-v0", 320, 2, False, marks=pytest.mark.slow),
        pytest.param("estimator", "NIFmmWave-v0", 320, 1, True, marks=pytest.mark.slow),
        pytest.param("hindsight", "NIFmmWave-v0", 4500, 2, False, marks=pytest.mark.slow),
    ],
)
@pytest.mark.usefixtures("blank_curves")
def test_a_resumed_run_equals_an_unbroken_one_or_warns(
    algo, env_id, steps, checkpoints, is_equal, tmp_path, monkeypatch
):
    options = SMALL | {"algo": algo, "steps": steps, "validation_episodes": 1}
    unbroken = figures_and_weights(tmp_path / "a", train(tmp_path / "a", env_id, **options))
    assert checkpoints < len(unbroken[0])
    interrupt(monkeypatch, "announce", checkpoints, tmp_path / "b", env_id, **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        resumed = figures_and_weights(tmp_path / "b", train(tmp_path / "b", resume=True, progress=False))
    assert (resumed == unbroken) == is_equal
    assert any("will not equal an unbroken run" in str(each.message) for each in caught) != is_equal


@pytest.mark.usefixtures("blank_curves")
def test_a_run_that_ended_before_its_first_checkpoint_keeps_its_episodes(tmp_path, monkeypatch):
    interrupt(monkeypatch, "row", 1, tmp_path, steps=0, **SMALL)
    assert train(tmp_path, resume=True, progress=False)[0]["episodes"] == 4


@pytest.mark.parametrize(("run", "steps"), [("run-1-ppo", 1281), ("run-2-annealing", 901)])
@pytest.mark.usefixtures("blank_curves")
def test_an_earlier_releases_run_keeps_its_episodes_and_says_that_it_differs(run, steps, tmp_path, capsys):
    shutil.copytree(DATA / "formats" / run, tmp_path, dirs_exist_ok=True)
    code, output, errors = run_cli(capsys, "train", "--resume", "--out", tmp_path, "--steps", steps)
    assert code == 0 and " 2 episodes" in output and "holds no random state" in errors


@pytest.mark.usefixtures("blank_curves")
def test_a_seed_that_starts_after_a_resume_validates_like_the_others(tmp_path, capsys):
    train(tmp_path / "seed-1", steps=0, seed=1, **SMALL)
    options = ["train", "--resume", "--out", tmp_path, "--seeds", "0,1"]
    assert "validates on 4 episodes, not 100" in run_cli(capsys, *options, "--episodes", 100)[2]
    assert run_cli(capsys, *options)[0] == 0
    assert load_weights(tmp_path / "seed-0/weights.npz")[1]["validation"]["episodes"] == 4


@pytest.mark.usefixtures("blank_curves")
def test_a_killed_run_goes_on(tmp_path, capsys):
    options = ["--out", tmp_path, "--episodes", "2"]
    command = [sys.executable, "-m", "nifgym", "train", *options, "--set", "cells=2", "--steps", "12800"]
    history = tmp_path / "validation.csv"
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (history.exists() and len(history.read_text().splitlines()) > 2):
            time.sleep(0.05)
        process.kill()
    kept = history.read_text()
    assert 2 < len(kept.splitlines()) < 12 and load_weights(tmp_path / "weights.npz")

    code, output, _ = run_cli(capsys, "train", "--resume", "--out", tmp_path)
    assert code == 0 and "vs nif" in output and " 2 episodes" in output
    assert history.read_text().startswith(kept) and history.read_text().splitlines()[-1].startswith("12800,")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--algo", "dqn"], "algo='dqn'"),
        (["--steps", "-1"], "steps=-1"),
        (["--seed", str(nifgym.BENCHMARK_SEED)], "kept for evaluation"),
        (["--resume"], "no run to resume"),
        (["--set", "action=power"], "compact"),
        (["--env", "NIF-v0"], "Unknown environment"),
    ],
)
def test_command_names_bad_input_and_writes_nothing(arguments, message, tmp_path, capsys):
    code, _, errors = run_cli(capsys, "train", "--out", tmp_path / "run", *arguments)
    assert code == 2 and message in errors and not (tmp_path / "run").exists()


@pytest.mark.parametrize("algo", ["ppo", "hindsight"])
@pytest.mark.parametrize("env_id", ["NIFmmWaveEnergy-v0", "NIFmmWaveXR-v0", "NIFmmWaveFullBuffer-v0"])
def test_a_task_that_a_design_cannot_learn_is_refused_with_the_way_out(algo, env_id, tmp_path):
    with pytest.raises(nifgym.InputError, match=r"cannot learn under .*PerUserVecEnv"):
        train(tmp_path / "run", env_id, algo=algo)
    assert not (tmp_path / "run").exists()
