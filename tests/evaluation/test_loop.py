"""A user's own loop is recorded beneath its wrappers, or refused."""

import contextlib

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym.wrappers import PerUser

SMALL = {"cells": 2, "periods": 4, "action": "compact"}


def run(env, steps=4):
    return [env.step(np.random.uniform(-1, 1, 32).astype(np.float32))[1] for _ in range(steps)]


def halved_and_scaled(env, seed):
    np.random.seed(seed)
    env = wrappers.TransformReward(wrappers.TransformAction(env, lambda a: a / 2, None), lambda r: 8 * r)
    env.reset(seed=seed)
    return run(env)


def costs(policy, settings=SMALL, **options):
    result = nifgym.benchmark({"it": policy}, settings=settings, episodes=2, seed=3, **options)
    return result.policies["it"].metrics["cost"]


def test_a_loop_gets_its_true_score_twice_over():
    own = -np.array([halved_and_scaled(gymnasium.make("NIFmmWave-v0", **SMALL), seed) for seed in (3, 4)]) / 8
    for _ in range(2):
        assert_array_equal(costs(nifgym.Loop(halved_and_scaled)), own)


def test_a_library_may_reset_when_it_wraps_and_when_the_episode_ends():
    def play(env, seed):
        env.reset()
        halved_and_scaled(env, seed)
        env.reset()

    assert_array_equal(costs(nifgym.Loop(play)), costs(nifgym.Loop(halved_and_scaled)))


def caught(env, seed):
    with contextlib.suppress(ValueError):
        env.reset(seed=seed), run(env, 2), env.reset(seed=seed)
    run(env, 2)


@pytest.mark.parametrize(
    ("play", "message"),
    [
        (lambda env, seed: (env.reset(), run(env)), "without its seed"),
        (lambda env, seed: (env.reset(seed=seed + 1), run(env)), "without its seed"),
        (lambda env, seed: (env.reset(seed=seed), run(env, 3)), "ended after 3 of 4 periods"),
        (lambda env, seed: (env.reset(seed=seed), env.reset(), run(env)), "reset again, after 0"),
        (lambda env, seed: (env.reset(seed=seed), run(env), env.reset(seed=seed)), "reset again, after 4"),
        (
            lambda env, seed: (env.reset(seed=seed), run(env), env.reset(), run(env)),
            "after the episode's end",
        ),
        (
            lambda env, seed: (env.reset(seed=seed), env.unwrapped.reset(seed=0), run(env)),
            "beneath the record",
        ),
        (lambda env, seed: halved_and_scaled(gymnasium.make("NIFmmWave-v0", **SMALL), seed), "never stepped"),
        (caught, "reset again, after 2"),
    ],
)
def test_a_loop_that_plays_another_episode_is_refused(play, message):
    with pytest.raises(nifgym.InputError, match=message):
        costs(nifgym.Loop(play))


def test_what_is_no_loop_is_refused_at_once():
    with pytest.raises(nifgym.InputError, match="function of an environment and a seed"):
        nifgym.Loop(lambda observation: 0)


def by_rows(rows):
    return np.tanh(rows[:, 0] - rows[:, 3])


def normalised(rows):
    rows = wrappers.vector.NormalizeObservation(rows)
    rows.obs_rms.mean, rows.obs_rms.var, rows.obs_rms.count = np.full(29, 0.5), np.full(29, 4.0), 100
    rows.update_running_mean = False
    return rows


def rows_loop(envs, seed):
    (rows, _), rewards = envs.reset(seed=seed), []
    for _ in range(4):
        rows, reward, *_ = envs.step(by_rows(rows))
        rewards.append(reward.mean())
    return rewards


def test_wrappers_around_the_rows_are_played_in_every_way_of_saying_so():
    settings = {"cells": 2, "periods": 4}
    envs = PerUser(**settings)
    own = -np.array([rows_loop(normalised(envs), seed) for seed in (3, 4)])
    assert not np.allclose(costs(envs.policy(by_rows), settings), own, rtol=1e-3)
    for form in (
        nifgym.Wrapped(envs.policy(by_rows), normalised),
        envs.policy(nifgym.Wrapped(by_rows, normalised)),
        nifgym.Wrapped(by_rows, lambda env: normalised(PerUser(env))),
        nifgym.Loop(lambda env, seed: rows_loop(normalised(PerUser(env)), seed)),
    ):
        assert_allclose(costs(form, settings), own, rtol=1e-12)


def test_rows_on_a_given_environment_are_those_of_training_or_refused():
    env = gymnasium.make("NIFmmWave-v0", cells=2)
    with pytest.raises(nifgym.InputError, match="under action='power', but the environment has 'full'"):
        PerUser(env, base="closed-loop,tuned=true")
    with pytest.raises(nifgym.InputError, match="takes no slots"):
        PerUser(env, slots=8)
    with pytest.raises(nifgym.InputError, match="its Dict observation"):
        PerUser(wrappers.FlattenObservation(env))


def test_wrappers_beneath_the_rows_must_be_given_again():
    def halved(env):
        return wrappers.TransformAction(env, lambda action: action / 2, None)

    settings = {"cells": 2, "periods": 4}
    envs = PerUser(halved(gymnasium.make("NIFmmWave-v0", **settings)))
    with pytest.raises(nifgym.InputError, match="trained behind TransformAction"):
        costs(envs.policy(by_rows), settings)
    own = -np.array([rows_loop(envs, seed) for seed in (3, 4)])
    assert_allclose(costs(nifgym.Wrapped(envs.policy(by_rows), halved), settings), own, rtol=1e-12)
