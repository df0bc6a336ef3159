"""The native vector environment is a faster `SyncVectorEnv` and nothing else."""

import multiprocessing

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import nifgym
from nifgym._simulation import threads as _threads
from support import WORKED, WorkedScenario, fitted, lasting, play, same, varied_actions


@pytest.fixture(autouse=True)
def threads_even_for_small_batches(monkeypatch):
    monkeypatch.setattr(_threads, "_PAIRS_PER_PART", 1)


def record(envs, mode=AutoresetMode.NEXT_STEP, steps=26):
    """Several episodes, which a partial reset puts out of step with each other."""
    results = [envs.reset(seed=7)]
    for index, action in enumerate(varied_actions(envs.action_space, steps)):
        results.append(envs.step(action))
        mask = results[-1][3].copy() if mode is AutoresetMode.DISABLED else np.zeros(envs.num_envs, bool)
        mask[1] |= index == 1
        if mask.any():
            results.append(envs.reset(options={"reset_mask": mask}))
    return results


@pytest.mark.pairwise
@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_episodes_are_those_of_sync_vector_env(env_id, kind, mode, threads):
    keywords = fitted(env_id, {"action": kind, "periods": 11})
    sync = gymnasium.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **keywords)
    native = gymnasium.make_vec(env_id, 3, autoreset_mode=mode, threads=threads, **keywords)
    assert isinstance(native, nifgym.NIFVectorEnv) and native.metadata["autoreset_mode"] is mode
    assert (native.observation_space, native.action_space) == (sync.observation_space, sync.action_space)
    assert same(record(native, mode), record(sync, mode))
    assert same([vars(n) for n in native.networks], [vars(env.unwrapped.network) for env in sync.envs])


@pytest.mark.parametrize(
    "keywords",
    [
        {"threshold": 0.002},
        {"scenario": WorkedScenario(WORKED["networks"][2])},
        {"reward": lambda period: period.rate.min()},
    ],
    ids=["dense", "scenario", "reward"],
)
def test_dense_graphs_and_user_code_work_too(keywords):
    sync, native = (gymnasium.make_vec("NIFmmWave-v0", 3, mode, **keywords) for mode in ("sync", None))
    assert same(record(native), record(sync))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_can_use_the_threads():
    envs = gymnasium.make_vec("NIFmmWave-v0", 4, threads=2)
    expected = record(envs)

    def child():
        assert same(record(envs), expected)

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(120)
    assert process.exitcode == 0


def test_misuse_is_named_and_changes_nothing():
    envs = gymnasium.make_vec("NIFmmWave-v0", 2, periods=1, autoreset_mode="Disabled")
    action = np.zeros(envs.action_space.shape)
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step(action)
    expected = envs.reset(seed=[3, 4]) and envs.step(action)
    with pytest.raises(gymnasium.error.ResetNeeded, match=r"\[0, 1\]"):
        envs.step(action)
    envs.reset(seed=3)
    for message, call in {
        r"NaN at index \[1, 0\]": lambda: envs.step(action + np.array([[0], [np.nan]])),
        "shape": lambda: envs.step(action[0]),
        "3 entries": lambda: envs.reset(seed=[1, 2, 3]),
        "reset_mask": lambda: envs.reset(options={"reset_mask": [0, 1]}),
        "threads=0": lambda: gymnasium.make_vec("NIFmmWave-v0", 2, threads=0),
        "autoreset_mode": lambda: gymnasium.make_vec("NIFmmWave-v0", 2, autoreset_mode="never"),
    }.items():
        with pytest.raises(nifgym.InputError, match=message):
            call()
    assert same(envs.step(action), expected)


def test_an_episodes_last_period_outlasts_a_same_step_reset(env_id):
    envs, plain = (
        gymnasium.make_vec(env_id, 2, **lasting(env_id, 2), autoreset_mode=mode)
        for mode in ("SameStep", "Disabled")
    )
    play(envs, 0, steps=2), play(plain, 0, steps=2)
    assert same(list(map(vars, envs.last_periods)), list(map(vars, plain.last_periods)))
    envs.reset(options={"reset_mask": np.array([True, False])})
    assert envs.last_periods[0] is None and same(vars(envs.last_periods[1]), vars(plain.last_periods[1]))


@pytest.mark.parametrize("limit", [5, 30])
def test_max_episode_steps_acts_as_a_time_limit(limit):
    sync, native = (
        gymnasium.make_vec("NIFmmWave-v0", 3, mode, max_episode_steps=limit) for mode in ("sync", None)
    )
    assert same(record(native), record(sync))


class Ramp(nifgym.Effect):
    """Depends on the episode's length."""

    def start(self, network, settings, rng):
        self.periods = settings.periods

    def link_loss_db(self, network, period, rng):
        return 10 * period / self.periods


@pytest.mark.parametrize("keywords", [{"file_rate_hz": 20}, {"effects": [Ramp()]}], ids=["queues", "effect"])
@pytest.mark.parametrize("limit", [2, 6])
def test_a_time_limit_leaves_the_periods_before_it_as_they_were(keywords, limit):
    keywords = keywords | {"max_episode_steps": limit, "cells": 2}
    sync, native = (gymnasium.make_vec("NIFmmWave-v0", 3, mode, **keywords) for mode in ("sync", None))
    assert same(play(native, 0, 9), play(sync, 0, 9))
    sync.reset(seed=0)
    costs = [-sync.step(np.zeros(sync.action_space.shape))[1] for _ in range(limit)]
    result = nifgym.benchmark("equal", settings=keywords, episodes=3, seed=0)
    assert result.policies["equal"].metrics["cost"].tolist() == np.transpose(costs).tolist()
