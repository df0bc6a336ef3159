"""Stock algorithms on `PerUserVecEnv`, and their files in the benchmark."""

import functools

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from support import run_cli

sb3 = pytest.importorskip("stable_baselines3")

from stable_baselines3.common.evaluation import evaluate_policy  # noqa: E402
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecMonitor, VecNormalize  # noqa: E402

from nifgym_agents import NIFVecEnv, PerUserVecEnv  # noqa: E402

SMALL = {"cells": 2, "periods": 4}


def true_cost(model, envs):
    envs.seed(0)
    return -evaluate_policy(model, envs, envs.num_envs)[0] / SMALL["periods"]


def cost(policy, **options):
    return nifgym.benchmark({"it": policy}, settings=SMALL, episodes=2, seed=0, **options).mean("it", "cost")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("A2C", {"base": "closed-loop", "margin_range_db": 3}),
        ("DQN", {"levels": 3, "demand_range": 1}),
        ("SAC", {"base": "equal", "demand_range": 2}),
    ],
)
def test_a_model_remembers_what_it_corrects(name, options, capsys):
    envs = PerUserVecEnv(num_envs=2, **options, **SMALL)
    model = getattr(sb3, name)("MlpPolicy", VecMonitor(envs), seed=0, learning_rate=0.01).learn(256)
    model.save("model.zip")
    expected = true_cost(model, model.get_env())
    assert expected != pytest.approx(cost(options.get("base", "nif")), rel=1e-3)
    assert_allclose([cost(form) for form in (model, envs.policy(model), "model.zip")], expected, 1e-4)
    assert run_cli(capsys, "benchmark", "model.zip", "--set", "users_per_cell=3,11", "--episodes", 1)[0] == 0
    with pytest.raises(nifgym.InputError, match="last trained with base="):
        cost(PerUserVecEnv(**options | {"base": "is"}).policy(model))


def test_normalised_and_recurrent_models():
    contrib = pytest.importorskip("sb3_contrib")
    envs = VecNormalize(VecMonitor(PerUserVecEnv(num_envs=2, **SMALL)))
    model = contrib.RecurrentPPO(
        "MlpLstmPolicy", envs, n_steps=4, n_epochs=2, learning_rate=0.01, seed=0
    ).learn(1)
    model.save("model.zip"), envs.save("statistics.pkl")
    envs.training = False
    assert_allclose(
        [cost(model, jobs=2), cost("model.zip,vecnormalize=statistics.pkl")], true_cost(model, envs), 1e-4
    )
    with pytest.raises(nifgym.InputError, match="trained under VecNormalize"):
        cost("model.zip")


def test_a_base_that_a_file_cannot_name_must_be_given_again():
    envs = PerUserVecEnv(base=lambda observation: np.zeros(32), action="compact", **SMALL)
    sb3.A2C("MlpPolicy", envs).save("model.zip")
    with pytest.raises(nifgym.InputError, match=r"envs\.policy\(model\)"):
        cost("model.zip")
    assert cost(envs.policy("model.zip")) == pytest.approx(cost("equal"), rel=0.05)


@pytest.mark.parametrize("bootstrap", [True, False])
def test_an_episodes_end(bootstrap):
    envs = PerUserVecEnv(seed=0, bootstrap=bootstrap, detailed_info=True, cells=1, periods=1)
    envs.reset()
    rows, rewards, ended, infos = envs.step(np.zeros((8, 1)))
    assert ended.all() and [info["TimeLimit.truncated"] for info in infos] == [bootstrap] * 8
    assert_allclose([-info["user_cost"] for info in infos], rewards, 1e-6)
    assert rows[:, 17].all() and not any(info["terminal_observation"][17] for info in infos)


def test_a_model_keeps_its_own_range_where_the_environment_only_defaulted():
    envs = PerUserVecEnv(num_envs=2, margin_range_db=3, **SMALL)
    model = sb3.A2C("MlpPolicy", VecMonitor(envs), seed=0, learning_rate=0.01).learn(256)
    assert cost(PerUserVecEnv("NIFmmWaveDynamic-v0").policy(model)) == cost(model)
    with pytest.raises(nifgym.InputError, match=r"margin_range_db=3.0, not 6.0"):
        PerUserVecEnv(margin_range_db=6).policy(model)


@pytest.mark.parametrize("algorithm", ["A2C", "SAC"])
@pytest.mark.parametrize("kind", ["per user", "native", "dummy"])
@pytest.mark.filterwarnings("error")
def test_runs_that_share_networks_are_announced(algorithm, kind):
    whole = SMALL | {"observation": "users", "action": "compact"}
    make = {
        "per user": lambda: PerUserVecEnv(num_envs=4, **SMALL),
        "native": lambda: NIFVecEnv(num_envs=4, **whole),
        "dummy": lambda: DummyVecEnv([lambda: gymnasium.make("NIFmmWave-v0", **whole)] * 4),
    }[kind]
    options = {"buffer_size": 200} if algorithm == "SAC" else {}
    for seed in (0, 1, 4):
        getattr(sb3, algorithm)("MlpPolicy", make(), seed=seed, **options).learn(1).save(f"{seed}.zip")
    cost(["0.zip", "4.zip"])
    with pytest.warns(nifgym.InputWarning, match="seeds 0 and 1, share 3 of their"):
        nifgym.benchmark({"runs": ["0.zip", "1.zip"]}, settings=SMALL, episodes=2).save("result.json")
    assert "runs of runs share training networks" in str(nifgym.BenchmarkResult.load("result.json"))


def test_vec_monitor_finds_its_info_keywords():
    envs = VecMonitor(PerUserVecEnv(**SMALL), info_keywords=["power_w"])
    detailed = PerUserVecEnv(detailed_info=True, **SMALL)
    for each in (envs, detailed):
        each.seed(0), each.reset()
    for _ in range(4):
        infos, expected = (each.step(np.zeros((16, 1)))[3] for each in (envs, detailed))
    assert infos[0]["episode"]["power_w"] == expected[0]["power_w"] > 0


def test_a_model_trains_through_a_curriculum_of_mixtures_and_is_benchmarked():
    envs = VecNormalize(PerUserVecEnv(mixture=[{}, {"users_per_cell": 3}], **SMALL), norm_obs=False)
    model = sb3.A2C("MlpPolicy", envs, seed=0).learn(100)
    envs.set_mixture([{"env": "NIFmmWaveZF-v0"}])
    model.learn(200, reset_num_timesteps=False).save("model.zip")
    assert envs.settings.precoding == "zf" and cost("model.zip") == cost(model) != cost("nif")


def test_a_model_behind_vector_wrappers_gets_them_around_its_rows():
    def wrap(envs):
        return VecFrameStack(envs, 2)

    envs = wrap(VecNormalize(VecMonitor(PerUserVecEnv(num_envs=2, margin_range_db=3, **SMALL))))
    model = sb3.A2C("MlpPolicy", envs, seed=0, learning_rate=0.01).learn(256)
    model.save("model.zip"), envs.venv.save("statistics.pkl")
    envs.venv.training = False

    def whole(env, **options):
        return wrap(VecNormalize.load("statistics.pkl", PerUserVecEnv(env, **options)))

    def play(env, seed):
        envs = whole(env, margin_range_db=3)
        envs.venv.training = False
        envs.seed(seed)
        evaluate_policy(model, envs, envs.num_envs, warn=False)

    forms = [
        nifgym.Wrapped(model, wrap),
        nifgym.Wrapped("model.zip,vecnormalize=statistics.pkl", wrap),
        nifgym.Wrapped("model.zip", lambda env: whole(env, margin_range_db=3)),
        nifgym.Loop(play),
    ]
    assert_allclose([cost(form) for form in forms], true_cost(model, envs), 1e-4)
    with pytest.raises(nifgym.InputError, match="last trained with margin_range_db=3"):
        cost(nifgym.Wrapped("model.zip", whole))


def test_state_dependent_noise_is_drawn_from_each_episodes_seed():
    model = sb3.A2C("MlpPolicy", PerUserVecEnv(**SMALL), use_sde=True, seed=0)
    sampling = functools.partial(model.predict, deterministic=False)
    first = cost(sampling)
    model.policy.reset_noise()
    assert cost(sampling) == first != cost(model)
