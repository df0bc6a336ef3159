"""`nifgym.Wrapped` with Gymnasium's wrappers, against a plain loop through the same wrappers."""

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from numpy.testing import assert_allclose

import nifgym
from support import run_cli

SMALL = {"cells": 2, "periods": 5}


def by_power(observation):
    """Depends on every frame that it is given."""
    power = np.reshape(observation["power"], (-1, 16))
    return np.concatenate([np.zeros(16), np.tanh(power.sum(axis=0))])


def stack(env):
    return wrappers.FrameStackObservation(wrappers.FilterObservation(env, ["power"]), 3)


class NeverForgets(gymnasium.ObservationWrapper):
    total = 0.0

    def observation(self, observation):
        self.total = self.total + observation["power"]
        return observation | {"power": self.total}


class Repeat(gymnasium.Wrapper):
    def step(self, action):
        result = self.env.step(action)
        return result if result[3] else self.env.step(action)


STACKED = nifgym.Wrapped(by_power, stack)


def plain_loop(policy, wrap, seeds):
    """The episodes' costs, from new wrappers each time."""
    costs = []
    for seed in seeds:
        inner = wrappers.RecordEpisodeStatistics(gymnasium.make("NIFmmWave-v0", action="compact", **SMALL))
        env, over = wrap(inner), False
        observation, _ = env.reset(seed=seed)
        while not over:
            observation, _, _, over, _ = env.step(policy(observation))
        costs.append(-inner.return_queue[0] / 5)
    return costs


def benchmarked(policy, **options):
    result = nifgym.benchmark({"it": policy}, **{"settings": SMALL, "episodes": 3, "seed": 0} | options)
    return result.per_episode("it", "cost")


@pytest.mark.parametrize(
    "wrap",
    [
        stack,
        NeverForgets,
        Repeat,
        wrappers.NormalizeReward,
        lambda env: wrappers.TimeAwareObservation(env, False),
    ],
    ids=["stack", "memory", "repeat", "reward", "time"],
)
def test_the_score_is_that_of_the_environment_inside(wrap):
    assert_allclose(benchmarked(nifgym.Wrapped(by_power, wrap)), plain_loop(by_power, wrap, range(3)))


def test_wrapped_actions_and_nesting():
    def rescale(env):
        return wrappers.RescaleAction(env, np.float32(0), np.float32(1))

    nested = nifgym.Wrapped(STACKED, rescale, action_kind="compact")
    assert_allclose(benchmarked(nested), plain_loop(by_power, lambda env: stack(rescale(env)), range(3)))


def test_vector_wrappers_get_a_vector_of_one():
    halved = nifgym.Wrapped("random", lambda envs: wrappers.vector.TransformAction(envs, lambda a: a / 2))
    single = nifgym.Wrapped("random", lambda env: wrappers.TransformAction(env, lambda a: a / 2, None))
    assert_allclose(benchmarked(halved), benchmarked(single))


def test_running_statistics_do_not_move():
    def normalise(env):
        env = wrappers.NormalizeObservation(
            wrappers.FlattenObservation(wrappers.FilterObservation(env, ["power"]))
        )
        env.obs_rms = statistics
        return env

    statistics = wrappers.utils.RunningMeanStd(shape=(16,), dtype=np.float32)
    statistics.update(np.array([[0.0] * 16, [0.2] * 16]))
    mean, deviation = statistics.mean.copy(), np.sqrt(statistics.var + 1e-8)
    expected = benchmarked(lambda seen: by_power({"power": (seen["power"] - mean) / deviation}))
    assert_allclose(
        benchmarked(nifgym.Wrapped(lambda seen: by_power({"power": seen}), normalise)), expected, 1e-4
    )
    assert (statistics.mean == mean).all()


def test_by_name_from_the_command_line_in_workers_and_in_play(tmp_path, capsys):
    options = ["test_wrapped:STACKED", "--set", "cells=2", "--set", "periods=5", "--seed", 0]
    assert (
        run_cli(capsys, "benchmark", *options, "--episodes", 3, "--jobs", 2, "--json", tmp_path / "r.json")[0]
        == 0
    )
    costs = nifgym.BenchmarkResult.load(tmp_path / "r.json").per_episode("test_wrapped:STACKED", "cost")
    assert_allclose(costs, plain_loop(by_power, stack, range(3)))
    assert run_cli(capsys, "play", *options, "--out", tmp_path / "a.gif")[0] == 0


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda env: wrappers.NormalizeObservation(wrappers.FlattenObservation(env)), "no statistics yet"),
        (lambda env: wrappers.TimeLimit(env, 2), "ended after 2 of 5 periods"),
        (lambda env: gymnasium.make("NIFmmWave-v0", **SMALL), "the environment that it is given"),
        (lambda env: None, "not an environment"),
        (lambda env: env.no_such_thing, "no_such_thing"),
    ],
)
def test_a_wrap_that_would_spoil_the_score_is_refused(wrap, message):
    with pytest.raises(nifgym.InputError, match=message):
        benchmarked(nifgym.Wrapped(by_power, wrap))
