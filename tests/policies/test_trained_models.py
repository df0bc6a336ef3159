"""A Stable-Baselines3 model gets the score that its own evaluation gives it, or is refused."""

import functools
import hashlib
import pickle
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium import spaces, wrappers
from numpy.testing import assert_allclose

import nifgym
from nifgym._evaluation.sending import packed
from nifgym._policies.stable_baselines import unknown_wrappers
from support import run_cli

sb3 = pytest.importorskip("stable_baselines3")

from stable_baselines3.common.evaluation import evaluate_policy  # noqa: E402
from stable_baselines3.common.monitor import Monitor  # noqa: E402
from stable_baselines3.common.vec_env import (  # noqa: E402
    DummyVecEnv,
    SubprocVecEnv,
    VecCheckNan,
    VecEnvWrapper,
    VecFrameStack,
    VecNormalize,
)

MUNICH, SMALL = "NIFmmWaveMunich-v0", {"cells": 3, "periods": 4}
PER_USER = ["channel_gain", "i_tilde", "rate_required", "rate_achieved", "power"]
SEEDS = range(2)


def vec_env(wrap=lambda env: env):
    return DummyVecEnv([lambda: wrap(Monitor(gymnasium.make(MUNICH, action="compact", **SMALL)))])


def trained(envs, algorithm=sb3.PPO, **options):
    """Briefly, but with outputs large enough that a wrong input shows in the cost."""
    on_policy = issubclass(algorithm, sb3.common.on_policy_algorithm.OnPolicyAlgorithm)
    options = ({"n_steps": 15} if on_policy else {"buffer_size": 50, "learning_starts": 14}) | options
    if algorithm.__name__.endswith("PPO"):
        options |= {"batch_size": 15, "n_epochs": 1}
    policy = "MultiInputPolicy" if isinstance(envs.observation_space, spaces.Dict) else "MlpPolicy"
    model = algorithm(options.pop("policy", policy), envs, seed=0, **options).learn(15)
    if on_policy:
        model.policy.action_net.weight.data *= 30
    return model


def true_costs(model, envs):
    """From Stable-Baselines3's own evaluation, on the very wrappers that the model was trained behind."""
    if normaliser := model.get_vec_normalize_env():
        normaliser.training = False
    costs = []
    for seed in SEEDS:
        envs.seed(seed)
        costs.append(-evaluate_policy(model, envs, 1)[0] / SMALL["periods"])
    return costs


def assert_scores(policy, expected, **options):
    result = nifgym.benchmark({"it": policy}, MUNICH, settings=SMALL, episodes=len(SEEDS), seed=0, **options)
    assert_allclose(result.per_episode("it", "cost"), expected, rtol=1e-4)


def assert_refused(policy, message):
    with pytest.raises(nifgym.InputError, match=message):
        nifgym.benchmark(policy, MUNICH, settings=SMALL, episodes=1)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("algorithm", [sb3.PPO, sb3.SAC])
@pytest.mark.parametrize(
    "keys", [PER_USER, ["channel_gain", "i_tilde"], None], ids=["all", "decibels", "flat"]
)
def test_a_normalised_model_gets_its_statistics_or_is_refused(algorithm, keys):
    envs = VecNormalize(vec_env() if keys else vec_env(wrappers.FlattenObservation), norm_obs_keys=keys)
    model = trained(envs, algorithm)
    model.save("model.zip"), envs.save("statistics.pkl")
    before = pickle.dumps(envs.obs_rms)
    nifgym.benchmark(model, MUNICH, settings=SMALL, episodes=1)
    assert pickle.dumps(envs.obs_rms) == before and envs.training

    expected = true_costs(model, envs)
    for form in (model, model.predict, "model.zip,vecnormalize=statistics.pkl"):
        assert_scores(form, expected)
    for form in ("model.zip", algorithm.load("model.zip")):
        assert_refused(form, "trained under VecNormalize.*vecnormalize=FILE")


@pytest.mark.parametrize("algorithm", [sb3.PPO, sb3.SAC])
@pytest.mark.filterwarnings("ignore:.*scaled only rewards")
def test_normalised_rewards_need_no_statistics(algorithm):
    envs = VecNormalize(vec_env(), norm_obs=False)
    model = trained(envs, algorithm)
    model.save("model.zip"), envs.save("statistics.pkl")
    for form in (model, "model.zip", "model.zip,vecnormalize=none", "model.zip,vecnormalize=statistics.pkl"):
        assert_scores(form, true_costs(model, envs))


def test_wrong_statistics_are_named():
    other = VecNormalize(vec_env(wrappers.FlattenObservation))
    other.save("other.pkl")
    trained(VecNormalize(vec_env(), norm_obs_keys=PER_USER)).save("model.zip")
    trained(vec_env()).save("plain.zip")
    assert_refused("model.zip,vecnormalize=other.pkl", "for other observations")
    assert_refused("model.zip,vecnormalize=missing.pkl", "Cannot read")
    assert_refused("model.zip,vecnormalize=model.zip", "not a file that VecNormalize.save wrote")
    assert_refused("model.zip,vecnormalise=other.pkl", "Did you mean 'vecnormalize'")
    assert_refused("plain.zip,vecnormalize=other.pkl", "was not trained under VecNormalize")


def filtered(env):
    return wrappers.FilterObservation(env, PER_USER)


def stacked(envs, normalise, stack_first):
    return normalise(VecFrameStack(envs, 3)) if stack_first else VecFrameStack(normalise(envs), 3)


@pytest.mark.parametrize("stack_first", [False, True])
def test_normalised_and_stacked_on_munich(stack_first, tmp_path, capsys, monkeypatch):
    envs = stacked(vec_env(filtered), VecNormalize, stack_first)
    model = trained(envs)
    model.save("ppo.zip"), model.get_vec_normalize_env().save("statistics.pkl")
    expected = true_costs(model, envs)

    def wrap_with(normalise):
        return lambda env: stacked(DummyVecEnv([lambda: filtered(env)]), normalise, stack_first)

    loading = wrap_with(lambda envs: VecNormalize.load("statistics.pkl", envs))
    for policy in (model, "ppo.zip,vecnormalize=statistics.pkl"):
        for wrap in (loading, wrap_with(VecNormalize), wrap_with(lambda envs: envs)):
            assert_scores(nifgym.Wrapped(policy, wrap), expected)
    assert_refused(nifgym.Wrapped("ppo.zip", wrap_with(VecNormalize)), "no statistics yet")
    assert_refused(nifgym.Wrapped("ppo.zip", wrap_with(lambda envs: envs)), "trained under VecNormalize")

    monkeypatch.setitem(globals(), "AGENT", nifgym.Wrapped("ppo.zip", loading))
    options = ["--env", MUNICH, "--set", "cells=3", "--set", "periods=4", "--episodes", 2, "--seed", 0]
    assert run_cli(capsys, "benchmark", "test_trained_models:AGENT", *options, "--json", "r.json")[0] == 0
    result = nifgym.BenchmarkResult.load("r.json")
    assert_allclose(result.per_episode("test_trained_models:AGENT", "cost"), expected, rtol=1e-4)


def test_a_wrap_of_vector_wrappers_alone_is_given_a_vec_env():
    envs = VecFrameStack(vec_env(wrappers.FlattenObservation), 2)
    model = trained(envs)
    inner = nifgym.Wrapped(model, lambda envs: VecFrameStack(envs, 2))
    assert_scores(nifgym.Wrapped(inner, wrappers.FlattenObservation), true_costs(model, envs))
    assert_refused(model, "as from a stack of 2 frames")


def binned(env):
    return wrappers.TransformAction(env, lambda bins: bins / 2 - 1, spaces.MultiDiscrete([5] * 48))


def three_margins(env):
    return wrappers.TransformAction(env, lambda level: np.repeat([0, level / 4], 24), spaces.Discrete(3))


@pytest.mark.parametrize(
    ("wrap", "algorithm", "message"),
    [
        (binned, sb3.A2C, r"other actions: it gives a MultiDiscrete of shape \(48,\)"),
        (three_margins, sb3.DQN, r"it gives Discrete\(3\)"),
        (lambda env: wrappers.RescaleAction(env, np.float32(0), np.float32(1)), sb3.PPO, "from 0 to 1, but"),
        (filtered, sb3.TD3, "trained without graph, schedule"),
        (lambda env: wrappers.FlattenObservation(filtered(env)), sb3.PPO, r"Box of shape \(120,\)"),
        (lambda env: wrappers.FrameStackObservation(env, 2), sb3.PPO, "stack of 2 frames"),
    ],
    ids=["bins", "levels", "rescaled", "filtered", "filtered and flat", "stacked"],
)
def test_other_spaces_are_named_and_play_truly_when_wrapped(wrap, algorithm, message):
    envs = vec_env(wrap)
    model = trained(envs, algorithm)
    model.save("model.zip")
    for form in (model, "model.zip"):
        assert_refused(form, message)
        assert_scores(nifgym.Wrapped(form, wrap), true_costs(model, envs))


def test_a_live_model_shows_wrappers_that_leave_the_spaces_alone():
    model = trained(vec_env(lambda env: wrappers.TransformAction(env, lambda action: action / 10, None)))
    assert_refused(model, "trained behind TransformAction")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("CrossQ", {}),
        ("TQC", {}),
        ("TRPO", {"batch_size": 15}),
        ("RecurrentPPO", {"policy": "MlpLstmPolicy"}),
    ],
)
def test_saved_contrib_models_open_as_what_they_are(name, options):
    envs = vec_env(wrappers.FlattenObservation)
    model = trained(envs, getattr(pytest.importorskip("sb3_contrib"), name), **options)
    model.save("model.zip")
    assert_scores("model.zip", true_costs(model, envs))


def test_live_models_go_to_workers_without_their_training_state():
    envs = VecNormalize(vec_env(), norm_obs_keys=PER_USER)
    model = trained(envs, tensorboard_log="logs")
    assert_scores(model, true_costs(model, envs), jobs=2)
    hoarding = trained(vec_env(), sb3.SAC, buffer_size=100_000, policy_kwargs={"net_arch": [8]})
    assert len(packed(lambda: hoarding.predict)) < 2e6 and hoarding.replay_buffer.size() == 15


def only_the_largest_margin(env):
    """Unmasked, an untrained model would take any of the three."""
    return pytest.importorskip("sb3_contrib.common.wrappers").ActionMasker(
        three_margins(env), lambda env: np.array([False, False, True])
    )


def test_a_maskable_model_gets_the_masks_of_its_wrappers_or_is_refused():
    contrib, envs = pytest.importorskip("sb3_contrib"), vec_env(only_the_largest_margin)
    model = trained(envs, contrib.MaskablePPO)
    model.policy.action_net.bias.data[0] = 1000
    model.save("model.zip")
    largest = nifgym.Wrapped(lambda observation: 2, three_margins)
    expected = nifgym.benchmark({"it": largest}, MUNICH, settings=SMALL, episodes=2, seed=0)

    def as_vector(env):
        return VecCheckNan(DummyVecEnv([lambda: only_the_largest_margin(env)]))

    for form in (model, "model.zip", "model.zip,deterministic=false"):
        for wrap in (only_the_largest_margin, as_vector):
            assert_scores(nifgym.Wrapped(form, wrap), expected.per_episode("it", "cost"))
        assert_refused(nifgym.Wrapped(form, three_margins), "acts under masks.*nifgym.Loop")


def test_a_part_of_a_model_is_refused_and_its_predict_is_the_model():
    envs = VecNormalize(vec_env(), norm_obs_keys=PER_USER)
    model = trained(envs)
    policy = model.policy
    for part in (policy, policy.predict, functools.partial(policy.predict, deterministic=True)):
        for form in (part, nifgym.Wrapped(part, lambda env: env), nifgym.PerStation(part)):
            assert_refused(form, "Pass the whole model.*nifgym.Loop")
    assert_refused(functools.partial(model.predict, state=None), "Pass the whole model")
    assert_scores(functools.partial(model.predict, deterministic=True), true_costs(model, envs))


class Halving(gymnasium.Wrapper):
    def step(self, action):
        return self.env.step(action / 2)


def test_a_wrapper_that_is_not_known_to_be_harmless_must_be_given():
    envs = vec_env(Halving)
    model = trained(envs)
    assert_refused(model, "trained behind Halving.*nifgym.Loop")
    assert_scores(nifgym.Wrapped(model, Halving), true_costs(model, envs))
    scaled = trained(vec_env(lambda env: wrappers.TransformReward(env, lambda reward: 2 * reward)))
    assert_scores(scaled, true_costs(scaled, vec_env()))


@pytest.mark.parametrize(
    ("wrap", "algorithm", "options"),
    [
        (wrappers.FlattenObservation, sb3.PPO, {}),
        (wrappers.FlattenObservation, sb3.SAC, {"use_sde": True}),
        (three_margins, sb3.DQN, {"exploration_final_eps": 1}),
    ],
    ids=["ppo", "sde", "dqn"],
)
def test_a_model_may_sample_its_actions_and_still_repeats(wrap, algorithm, options):
    model = trained(vec_env(wrap), algorithm, **options)
    model.save("model.zip")
    forms = {
        "greedy": "model.zip,deterministic=true",
        "file": "model.zip,deterministic=false",
        "live": functools.partial(model.predict, deterministic=False),
    }
    policies = {name: nifgym.Wrapped(form, wrap) for name, form in forms.items()}
    result = nifgym.benchmark(policies, MUNICH, settings=SMALL, episodes=2)
    greedy, file, live = (result.per_episode(name, "cost").tolist() for name in forms)
    assert greedy != file == live
    assert_refused("model.zip,deterministic=maybe", "must be true or false")


def test_a_result_says_how_each_row_was_played():
    envs = VecNormalize(vec_env(only_the_largest_margin), norm_obs_keys=PER_USER)
    trained(envs, pytest.importorskip("sb3_contrib").MaskablePPO).save("model.zip"), envs.save("stats.pkl")
    agent = nifgym.Wrapped("model.zip,vecnormalize=stats.pkl", only_the_largest_margin)
    result = nifgym.benchmark({"it": agent}, MUNICH, settings=SMALL, episodes=1)
    result.save("result.json"), result.save("result.csv")
    digests = {
        name: hashlib.sha256(Path(name).read_bytes()).hexdigest() for name in ("model.zip", "stats.pkl")
    }
    stored = nifgym.BenchmarkResult.load("result.json")
    assert stored.policies["it"].how == ("MaskablePPO", "VecNormalize", True, True, digests, None)
    said = " ".join(str(stored).split())
    assert "it was played as MaskablePPO, action=compact, statistics of VecNormalize, masks." in said
    assert digests["model.zip"][:12] in said and "nif was played as NIFPolicy, action=full." in said
    assert digests["stats.pkl"] in Path("result.csv").read_text()


class Squashed(VecEnvWrapper):
    def reset(self):
        return np.tanh(self.venv.reset())

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        return np.tanh(observations), *rest


def test_statistics_whose_place_or_source_is_in_doubt_are_refused():
    def flat(env):
        return DummyVecEnv([lambda: wrappers.FlattenObservation(env)])

    envs = Squashed(VecNormalize(vec_env(wrappers.FlattenObservation)))
    model = trained(envs)
    model.save("model.zip"), envs.venv.save("own.pkl")
    assert_refused(nifgym.Wrapped(model, lambda env: Squashed(flat(env))), "inside or outside Squashed")
    expected = true_costs(model, envs)
    assert_scores(nifgym.Wrapped(model, lambda env: Squashed(VecNormalize(flat(env)))), expected)

    twice = VecNormalize(VecNormalize(vec_env(wrappers.FlattenObservation)), norm_obs=False)
    assert_refused(trained(twice), "several VecNormalize")
    twice.venv.obs_rms.count += 1
    twice.venv.save("other.pkl")
    other = nifgym.Wrapped(
        "model.zip,vecnormalize=own.pkl", lambda env: VecNormalize.load("other.pkl", flat(env))
    )
    assert_refused(other, "loads other statistics than own.pkl")


def test_wrappers_in_another_process_are_seen_too():
    for wrap, unknown in ((Halving, ["Halving"]), (wrappers.FlattenObservation, [])):
        envs = SubprocVecEnv([lambda wrap=wrap: wrap(Monitor(gymnasium.make(MUNICH, **SMALL)))], "fork")
        assert unknown_wrappers(envs) == unknown
        envs.close()


def test_a_pattern_of_seeds_may_be_wrapped():
    envs = vec_env(three_margins)
    trained(envs, sb3.DQN).save("run-1.zip"), trained(envs, sb3.A2C).save("run-2.zip")
    with pytest.warns(nifgym.InputWarning, match="share"):
        result = nifgym.benchmark(
            {"it": nifgym.Wrapped("run-*.zip", three_margins)}, MUNICH, settings=SMALL, episodes=1
        )
    assert [run.how.played_as for run in result.policies["it"].runs] == ["DQN", "A2C"]


@pytest.mark.parametrize("env_id", ["NIFmmWaveTraffic-v0", "NIFmmWaveSteering-v0"])
def test_a_model_of_rows_is_told_why_another_id_has_more_features(env_id):
    from nifgym_agents import PerUserVecEnv

    model = sb3.PPO("MlpPolicy", PerUserVecEnv(cells=2))
    with pytest.raises(nifgym.InputError, match="trained on another id, train it on this one"):
        nifgym.benchmark(model, env_id, settings={"periods": 5}, episodes=1)
