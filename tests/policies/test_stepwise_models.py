"""Models that were trained on `UserByUser` or `SlotBySlot` get their true scores by their file's name."""

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from numpy.testing import assert_array_equal

import nifgym
from nifgym.wrappers import SlotBySlot, UserByUser

sb3, contrib = pytest.importorskip("stable_baselines3"), pytest.importorskip("sb3_contrib")

from sb3_contrib.common.wrappers import ActionMasker  # noqa: E402
from stable_baselines3.common.env_checker import check_env  # noqa: E402
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize  # noqa: E402

SMALL = {"cells": 2, "users_per_cell": 5, "slots": 4, "periods": 3}
BRIEFLY = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "seed": 0}


def made(env_id="NIFmmWave-v0", **keywords):
    return gymnasium.make(env_id, detailed_info=True, **SMALL | keywords)


def own_costs(model, env):
    """By a plain loop, (episodes, periods)."""
    costs = []
    for seed in (0, 1):
        (observation, _), state, truncated = env.reset(seed=seed), None, False
        while not truncated:
            masks = {"action_masks": env.action_masks()} if isinstance(env, SlotBySlot) else {}
            action, state = model.predict(observation, state, deterministic=True, **masks)
            observation, _, _, truncated, info = env.step(action)
            costs += [info["user_cost"].mean()] if "user_cost" in info else []
    return pytest.approx(np.reshape(costs, (2, -1)), rel=1e-12)


def benchmarked(policy, env_id="NIFmmWave-v0", **settings):
    return nifgym.benchmark({"it": policy}, env_id, settings=SMALL | settings, episodes=2, seed=0)


def costs(*arguments, **settings):
    return benchmarked(*arguments, **settings).policies["it"].metrics["cost"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("wrap", "train"),
    [
        (lambda env: UserByUser(env, "is", 4), lambda env: sb3.DQN("MlpPolicy", env, buffer_size=99, seed=0)),
        (UserByUser, lambda env: contrib.RecurrentPPO("MlpLstmPolicy", env, **BRIEFLY)),
        (SlotBySlot, lambda env: contrib.MaskablePPO("MlpPolicy", env, **BRIEFLY)),
    ],
    ids=["dqn", "recurrent", "maskable"],
)
def test_a_file_gets_its_true_score(wrap, train):
    check_env(env := wrap(made()))
    model = train(env).learn(32)
    model.save("model.zip")
    expected = own_costs(model, env)
    for form in (model, "model.zip", nifgym.Wrapped("model.zip", wrap)):
        assert costs(form) == expected
    assert f"as {type(model).__name__} in {type(env).__name__}" in str(benchmarked("model.zip", cells=3))


def test_a_model_keeps_its_margins_on_another_id_and_cannot_train_on_under_others():
    model = sb3.A2C("MlpPolicy", UserByUser(made()), seed=0)
    result = benchmarked(model, "NIFmmWaveDynamic-v0")
    assert result.policies["it"].tuning.constants == {"base": "nif", "margin_range_db": 1.0}
    for other in (UserByUser(made("NIFmmWaveDynamic-v0")), UserByUser(made(), "is")):
        with pytest.raises(ValueError, match=r"Action spaces do not match.*margin_range_db=1\.0"):
            model.set_env(other)
    model.set_env(UserByUser(made("NIFmmWaveDynamic-v0"), margin_range_db=1))
    with pytest.raises(nifgym.InputError, match=r"base='nif'.*base='is'"):
        costs(nifgym.Wrapped(model, lambda env: UserByUser(env, "is")))


def test_other_wrappers_around_or_beneath_must_be_given():
    def around(env):
        return wrappers.TransformObservation(env, np.tanh, None)

    def beneath(env):
        return UserByUser(wrappers.TransformAction(env, lambda action: action / 2, None))

    env = around(UserByUser(made()))
    model = sb3.A2C("MlpPolicy", env, seed=0)
    with pytest.raises(nifgym.InputError, match="trained behind TransformObservation"):
        costs(model)
    assert costs(nifgym.Wrapped(model, around)) == own_costs(model, env)

    env = beneath(made())
    sb3.A2C("MlpPolicy", env, seed=0).save("model.zip")
    for lacking in ("model.zip", nifgym.Wrapped("model.zip", UserByUser)):
        with pytest.raises(nifgym.InputError, match="TransformAction beneath UserByUser"):
            costs(lacking)
    assert costs(nifgym.Wrapped("model.zip", beneath)) == own_costs(sb3.A2C.load("model.zip"), env)


@pytest.mark.parametrize("wrapper", [UserByUser, SlotBySlot])
@pytest.mark.parametrize("steps", [40, 75, 110])  # Past the first period, so that its flag has varied.
def test_a_file_that_needs_its_statistics_is_refused_without_them(wrapper, steps):
    envs = VecNormalize(DummyVecEnv([lambda: wrapper(made())]))
    sb3.DQN("MlpPolicy", envs, buffer_size=99, seed=0).learn(steps).save("model.zip")
    with pytest.raises(nifgym.InputError, match="needs its statistics"):
        costs("model.zip")


@pytest.mark.parametrize("wrapper", [UserByUser, SlotBySlot])
def test_stacked_frames_are_not_taken_for_normalised_ones(wrapper):
    def stacked(env):
        return VecFrameStack(env, 3)

    model = sb3.DQN("MlpPolicy", stacked(DummyVecEnv([lambda: wrapper(made())])), buffer_size=99, seed=0)
    model.learn(40).save("model.zip")
    said = nifgym.Wrapped("model.zip,vecnormalize=none", stacked)
    assert_array_equal(costs(nifgym.Wrapped("model.zip", stacked)), costs(said))


def test_masks_of_the_users_own_are_not_dropped():
    def stricter(env):
        return ActionMasker(env, lambda _: np.arange(9) == 0)

    model = contrib.MaskablePPO("MlpPolicy", stricter(SlotBySlot(made())), **BRIEFLY)
    with pytest.raises(nifgym.InputError, match="behind ActionMasker"):
        costs(model)
    assert_array_equal(costs(nifgym.Wrapped(model, stricter)), costs(nifgym.Wrapped(lambda _: 0, SlotBySlot)))


def test_a_function_plays_through_the_wrapper_and_a_privileged_base_gets_the_star():
    assert_array_equal(costs(nifgym.Wrapped(lambda row: 3, UserByUser)), costs("nif"))
    knowing = nifgym.Wrapped(lambda row: 3, lambda env: UserByUser(env, "oracle,effort=0"), "power")
    assert benchmarked(knowing).policies["it"].privileged


@pytest.mark.parametrize(("margin", "is_named"), [(-1, True), (0, False)])
def test_a_whole_network_model_that_loses_to_equal_is_sent_to_the_wrappers(margin, is_named):
    model = sb3.A2C("MultiInputPolicy", made(action="compact"))
    model.policy.action_net.weight.data[:], model.policy.action_net.bias.data[10:] = 0, margin
    benchmarked(model).save("result.json")
    said = " ".join(str(nifgym.BenchmarkResult.load("result.json")).split())
    assert ("it lost to `equal`" in said and "UserByUser(env) or SlotBySlot(env)" in said) == is_named
