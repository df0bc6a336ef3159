"""Validation during training, against the benchmark itself."""

import contextlib
import csv
from pathlib import Path

import gymnasium
import pytest

import nifgym
from support import lasting

sb3 = pytest.importorskip("stable_baselines3")

from stable_baselines3.common.logger import configure  # noqa: E402
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize  # noqa: E402

from nifgym_agents import BenchmarkCallback, NIFVecEnv, PerUserVecEnv  # noqa: E402

SMALL = {"cells": 2, "users_per_cell": 3, "periods": 4}
WHOLE = SMALL | {"observation": "users", "action": "compact"}
DYNAMIC = "NIFmmWaveDynamic-v0"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def validated(policy, env_id="NIFmmWave-v0", settings=SMALL):
    return nifgym.benchmark(
        {"it": policy}, env_id, settings=settings, episodes=3, seed=nifgym.VALIDATION_SEED
    )


OPEN_LOGS = contextlib.ExitStack()


@pytest.fixture(autouse=True)
def logs_are_closed():
    """Or an open file warns in whichever test then collects it."""
    with OPEN_LOGS:
        yield


def trained(envs, callback, rollouts=4):
    model = sb3.A2C("MlpPolicy", envs, learning_rate=0.02, seed=0)
    model.set_logger(configure("log", ["csv"]))
    OPEN_LOGS.callback(model.logger.close)
    return model.learn(5 * rollouts * model.n_envs, callback)


def test_it_logs_the_benchmarks_figures_and_keeps_the_best_model(capsys):
    callback = BenchmarkCallback("best0.5", every=60, episodes=3)
    model = trained(VecNormalize(PerUserVecEnv(DYNAMIC, **SMALL)), callback, rollouts=9)
    assert [row["steps"] for row in callback.history] == [60, 120, 180, 240, 270]
    assert capsys.readouterr().out.count("(NIF ") == 5

    last, (*_, logged) = (
        validated(model, DYNAMIC),
        csv.DictReader(Path("log/progress.csv").read_text().splitlines()),
    )
    for metric in ("cost", "power_w", "unmet"):
        assert float(logged[f"validation/{metric}"]) == last.mean("it", metric)
        assert float(logged[f"validation/nif_{metric}"]) == last.mean("nif", metric)
    least = min(row["cost"] for row in callback.history)
    assert (
        validated("best0.5.zip,vecnormalize=best0.5.pkl", DYNAMIC).mean("it", "cost")
        == least
        == callback.best["cost"]
    )
    assert least < last.mean("it", "cost")


def test_it_leaves_the_training_as_it_is():
    with_it, without = (
        trained(PerUserVecEnv(**SMALL), callback) for callback in (BenchmarkCallback(episodes=1), None)
    )
    assert validated(with_it).mean("it", "cost") == validated(without).mean("it", "cost")


@pytest.mark.parametrize("make", [NIFVecEnv, gymnasium.make], ids=["NIFVecEnv", "make"])
@pytest.mark.parametrize("env_id", ["NIFmmWaveTraffic-v0", "NIFmmWaveZF-v0"])
def test_it_validates_on_the_network_of_the_training(env_id, make):
    callback, keywords = BenchmarkCallback(episodes=3), WHOLE | lasting(env_id, 4) | {"max_episode_steps": 3}
    model = trained(make(env_id, **keywords), callback, rollouts=1)
    assert callback.best["cost"] == validated(model, env_id, keywords).mean("it", "cost")


def test_longer_validation_episodes_are_not_cut_to_the_trainings():
    callback = BenchmarkCallback(episodes=3, settings={"periods": 7})
    model = trained(gymnasium.make(DYNAMIC, **WHOLE), callback, rollouts=1)
    assert callback.best["cost"] == validated(model, DYNAMIC, WHOLE | {"periods": 7}).mean("it", "cost")


def test_a_lower_cost_is_better_also_where_the_reward_is_positive():
    callback = BenchmarkCallback(episodes=3, every=5)
    trained(NIFVecEnv(reward=lambda period: 10 - period.power.mean(), **WHOLE), callback)
    assert callback.best["cost"] == min(row["cost"] for row in callback.history)
    assert callback.best["cost_over_nif"] == pytest.approx(1, abs=0.01)


def test_a_mixture_is_validated_on_the_parts_that_it_started_with():
    envs, callback = PerUserVecEnv(mixture=[{}, {"env": DYNAMIC}], **SMALL), BenchmarkCallback(episodes=3)
    model = trained(envs, callback, rollouts=1)
    envs.set_mixture([{"users_per_cell": 2}])
    model.learn(60, callback, reset_num_timesteps=False)
    ratios = [1 + validated(model, env_id).change("it", "cost").value for env_id in ("NIFmmWave-v0", DYNAMIC)]
    assert callback.history[-1]["part1/cost_over_nif"] == pytest.approx(ratios[1])
    assert callback.history[-1]["cost_over_nif"] == pytest.approx(sum(ratios) / 2)


def test_a_model_behind_wrappers_is_refused_at_once_or_played_behind_them():
    def wrap(envs):
        return VecFrameStack(envs, 2)

    with pytest.raises(nifgym.InputError, match="Wrapped"):
        trained(wrap(NIFVecEnv(**WHOLE)), BenchmarkCallback(every=10**9), rollouts=10**6)
    callback = BenchmarkCallback(episodes=3, as_policy=lambda model: nifgym.Wrapped(model, wrap))
    model = trained(wrap(NIFVecEnv(**WHOLE)), callback, rollouts=1)
    assert callback.best["cost"] == validated(nifgym.Wrapped(model, wrap), settings=WHOLE).mean("it", "cost")


def test_it_does_not_choose_among_environments_that_differ():
    envs = DummyVecEnv(
        [lambda env_id=env_id: gymnasium.make(env_id, **WHOLE) for env_id in ("NIFmmWave-v0", DYNAMIC)]
    )
    with pytest.raises(nifgym.InputError, match="differ"):
        trained(envs, BenchmarkCallback())
    callback = BenchmarkCallback(env_id=DYNAMIC, settings=WHOLE, episodes=3)
    assert validated(trained(envs, callback, 1), DYNAMIC, WHOLE).mean("it", "cost") == callback.best["cost"]


@pytest.mark.parametrize(
    ("rows", "env_id", "shown"),
    [
        ("PerUserVecEnv", "NIFmmWaveFullBuffer-v0", "geometric mean"),
        ("PerCellVecEnv", "NIFmmWaveEnergy-v0", "unmet"),
    ],
)
def test_it_validates_full_buffers_and_the_rows_of_cells(rows, env_id, shown, capsys):
    import nifgym_agents

    envs = getattr(nifgym_agents, rows)(env_id, 1, "burst", cells=3, wrap_around=False, periods=10)
    callback = BenchmarkCallback(episodes=2, verbose=1)
    model = sb3.PPO("MlpPolicy", envs, n_steps=4, batch_size=12).learn(1, callback=callback)
    settings = {"cells": 3, "wrap_around": False, "periods": 10}
    result = nifgym.benchmark(
        {"it": model}, env_id, settings=settings, episodes=2, seed=nifgym.VALIDATION_SEED
    )
    assert callback.history[-1]["cost"] == pytest.approx(result.mean("it", "cost"))
    assert shown in capsys.readouterr().out
