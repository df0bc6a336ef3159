"""`network_seed`: one network for every episode."""

import gymnasium
import numpy as np
from numpy.testing import assert_allclose

from support import WORKED, WorkedScenario, lasting, play, same


def test_every_episode_starts_as_that_seed_would(env_id):
    env, plain = gymnasium.make(env_id, network_seed=3), gymnasium.make(env_id)
    expected = [plain.reset(seed=3), vars(plain.unwrapped.network)]
    for seed in (0, None, 7):
        assert same([env.reset(seed=seed), vars(env.unwrapped.network)], expected)
    assert same(play(env, 3), play(plain, 3))
    assert same(play(env, 0), play(env, 1)) == env.unwrapped.settings.static


def test_the_vector_environment_does_the_same(env_id):
    sync, native = (
        gymnasium.make_vec(env_id, 2, mode, network_seed=3, **lasting(env_id, 3)) for mode in ("sync", None)
    )
    assert same(play(native, 0, 9), play(sync, 0, 9))


def test_shadowing_belongs_to_the_network():
    env = gymnasium.make("NIFmmWave-v0", network_seed=3, shadowing_db=8, speed_kmh=1e-6)
    env.reset(seed=0)
    before = env.unwrapped.network.gain
    env.step(np.zeros(env.action_space.shape))
    assert_allclose(env.unwrapped.network.gain, before, 1e-3)


def test_a_scenario_gets_the_networks_generator():
    class Drawing(WorkedScenario):
        def draw(self, settings, rng):
            drawn.append(rng.random())
            return super().draw(settings, rng)

    drawn = []
    env = gymnasium.make("NIFmmWave-v0", scenario=Drawing(WORKED["networks"][0]), network_seed=0)
    env.reset(seed=1), env.reset()
    assert drawn[0] == drawn[1]
