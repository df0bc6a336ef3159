"""The Gymnasium contract, over every id and action kind."""

import importlib
import itertools
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import TimeAwareObservation

import nifgym
from support import fitted, play, same, varied_actions, without_warnings


@without_warnings
def test_gymnasium_checker_passes_without_a_warning(env_id, kind):
    check_env(gymnasium.make(env_id, action=kind).unwrapped, skip_render_check=True)  # See test_pictures.


def test_one_seed_gives_one_episode(env_id, kind):
    fresh, used = (gymnasium.make(env_id, action=kind) for _ in range(2))
    play(used, 99, steps=7)
    expected = play(fresh, 1)
    assert same(play(used, 1), expected)
    assert not same(play(used, 2)[0], expected[0])


def test_the_world_does_not_depend_on_the_actions(env_id):
    worlds = []
    for kind, value in (("full", 0.0), ("power", -1.0), ("compact", 1.0)):
        env = gymnasium.make(env_id, action=kind)
        env.reset(seed=5)
        for _ in range(12):
            env.step(np.full(env.action_space.shape, value))
        world = vars(env.unwrapped.network) | {
            "assumed_sinr_per_w": None,
            "rate_mean": None,
        }  # These are results.
        if env.unwrapped.settings.queued:  # What waits follows from the actions, but what arrives does not.
            world = world | {"backlog_bits": world["backlog_bits"][:, -1], "rate_required": None}
        if env.unwrapped.settings.steering:  # The cells follow from the actions, and so do the beams.
            world = {
                name: world[name] for name in ("user_xy", "los", "path_gain", "cell_gain", "rate_required")
            }
        worlds.append([world, env.reset()])
    assert same(worlds[0], worlds[1]) and same(worlds[0], worlds[2])


def test_episodes_are_truncated_and_stay_inside_the_space(env_id, kind):
    env = gymnasium.make(env_id, action=kind, **fitted(env_id, {"periods": 11}))
    first, *steps = play(env, 0, steps=11)
    assert first[0] in env.observation_space
    for observation, reward, terminated, _, info in steps:
        assert observation in env.observation_space
        assert np.isfinite(np.hstack([reward, *info.values()])).all() and terminated is False
    assert [step[3] for step in steps] == [False] * 10 + [True]


@pytest.mark.parametrize(
    ("keywords", "length"), [({}, 20), ({"periods": 25}, 25), ({"max_episode_steps": 4}, 4)]
)
def test_wrappers_find_the_episodes_length(keywords, length):
    env = gymnasium.make("NIFmmWave-v0", **keywords)
    _, *steps = play(TimeAwareObservation(env, flatten=False, normalize_time=True), 0, steps=length)
    assert [step[0]["time"].item() for step in steps] == pytest.approx(np.arange(1, length + 1) / length)
    assert [step[3] for step in steps] == [False] * (length - 1) + [True]


def test_all_off_costs_the_full_shortfall():
    env = gymnasium.make("NIFmmWave-v0")
    before, _ = env.reset(seed=0)
    after, reward, _, _, info = env.step(-np.ones(env.action_space.shape))
    assert (reward, info["power_w"], info["unmet"], info["energy_efficiency"]) == (-10, 0, 1, 0)
    assert same(before, after)


def test_results_share_no_memory(env_id, kind):
    env = gymnasium.make(env_id, action=kind)
    results = play(env, 0, steps=2)
    arrays = [array for result in results for array in result[0].values()]
    assert not any(np.shares_memory(a, b) for a, b in itertools.combinations(arrays, 2))

    observation, _ = env.reset(seed=0)
    for action, expected in zip(varied_actions(env.action_space, 2), results[1:], strict=True):
        for array in (*observation.values(), *vars(env.unwrapped.network).values()):
            if isinstance(array, np.ndarray):
                array[...] = 1
        result = env.step(action)
        assert same(result, expected)
        observation = result[0]


def test_using_the_environment_before_reset_is_an_error():
    env = gymnasium.make("NIFmmWave-v0").unwrapped
    assert env.last_period is None
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(env.action_space.sample())
    with pytest.raises(gymnasium.error.ResetNeeded):
        _ = env.network


def test_the_reward_function_can_be_replaced():
    env = gymnasium.make("NIFmmWave-v0", reward=lambda period: period.rate.min())
    assert play(env, 0, steps=1)[-1][1] == env.unwrapped.last_period.rate.min()


@pytest.mark.parametrize("value", [None, np.nan, -np.inf, "1.5", [1.0, 2.0], 1j], ids=repr)
def test_a_reward_that_is_no_number_is_named(value):
    for make in (gymnasium.make, gymnasium.make_vec):
        with pytest.raises(nifgym.InputError, match="reward function returned"):
            play(make("NIFmmWave-v0", reward=lambda period: value), 0, steps=1)


def test_importing_is_light_and_the_prefixed_id_needs_no_import():
    program = """
import sys, gymnasium
import nifgym
heavy = {"numba", "scipy", "cvxpy", "networkx", "matplotlib", "torch", "pydantic"}
assert not heavy & set(sys.modules), heavy & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
    program = "import gymnasium; gymnasium.make('nifgym:NIFmmWave-v0')"
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("package_name", ["nifgym", "nifgym_baselines", "nifgym_agents"])
def test_every_public_name_loads(package_name):
    if package_name == "nifgym_agents":
        pytest.importorskip("stable_baselines3")
    package = importlib.import_module(package_name)
    assert all(getattr(package, name) is not None for name in package.__all__)
