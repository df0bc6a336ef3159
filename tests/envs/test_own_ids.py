"""An id that a user registered is honoured or refused, never replaced by the plain environment."""

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import WrapperSpec

import nifgym


class Doubled(nifgym.NIFEnv):
    def step(self, action):
        observation, reward, *rest = super().step(action)
        return observation, 2 * reward, *rest


class Narrowed(nifgym.NIFEnv):
    def __init__(self, **keywords):
        super().__init__(**keywords)
        self.action_space = gymnasium.spaces.Discrete(3)


@pytest.fixture(autouse=True)
def own_ids():
    clip = WrapperSpec("ClipReward", "gymnasium.wrappers:ClipReward", {"min_reward": -0.01})
    ids = {
        "Doubled-v0": {"entry_point": Doubled},
        "Narrowed-v0": {"entry_point": "test_own_ids:Narrowed"},
        "Clipped-v0": {"entry_point": "nifgym:NIFEnv", "additional_wrappers": (clip,)},
        "Short-v0": {"entry_point": "nifgym:NIFEnv", "max_episode_steps": 3, "kwargs": {"cells": 2}},
    }
    for env_id, arguments in ids.items():
        gymnasium.register(env_id, **arguments)
    yield
    for env_id in ids:
        del gymnasium.registry[env_id]


def costs_of_the_zero_action(env):
    env.reset(seed=0)
    costs, over = [], False
    while not over:
        _, reward, _, over, _ = env.step(np.zeros(env.action_space.shape))
        costs.append(-reward)
    return costs


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("name", ["Doubled-v0", "Short-v0"])
def test_the_benchmark_plays_what_gymnasium_makes(name, jobs):
    result = nifgym.benchmark("equal", name, episodes=1, seed=0, jobs=jobs)
    assert result.policies["equal"].metrics["cost"][0].tolist() == costs_of_the_zero_action(
        gymnasium.make(name)
    )


@pytest.mark.parametrize(("name", "message"), [("Clipped-v0", "ClipReward"), ("Narrowed-v0", "action space")])
def test_the_benchmark_refuses_the_rest(name, message):
    with pytest.raises(nifgym.InputError, match=message):
        nifgym.benchmark("equal", name)


@pytest.mark.parametrize(
    ("library", "module", "name"),
    [
        ("stable_baselines3", "nifgym_agents", "NIFVecEnv"),
        ("pettingzoo", "nifgym.multiagent", "NIFParallelEnv"),
    ],
)
def test_the_adapters_honour_a_time_limit_and_refuse_code_that_they_would_skip(library, module, name):
    pytest.importorskip(library)
    adapter = getattr(pytest.importorskip(module), name)
    assert (adapter("Short-v0").settings.periods, adapter("Short-v0").settings.cells) == (3, 2)
    assert adapter("NIFmmWave-v0", max_episode_steps=5).settings.periods == 5
    for env_id, message in {"Doubled-v0": "subclass Doubled", "Clipped-v0": "ClipReward"}.items():
        with pytest.raises(nifgym.InputError, match=message):
            adapter(env_id)
