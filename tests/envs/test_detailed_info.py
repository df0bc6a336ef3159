"""`detailed_info=True` in every kind of environment. The twins' test checks the values."""

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from support import fitted, lasting, play, same, varied_actions

DETAILS = {"user_cost", "user_power_w", "user_rate_bps", "user_shortfall", "user_dropped"}
OF_FULL_BUFFERS = {"user_mean_rate_bps", "user_slot_share", "user_mean_slot_share"}
KEYWORDS = {"detailed_info": True, "cells": 2, "periods": 3}


def test_reset_has_the_keys_of_a_step_and_nothing_else_changes(env_id):
    env = gymnasium.make(env_id, **fitted(env_id, KEYWORDS) | lasting(env_id, 3))
    play(env, 1)
    (_, first), *steps = play(env, 0, steps=3)
    plain = play(gymnasium.make(env_id, **fitted(env_id, {"cells": 2}), **lasting(env_id, 3)), 0, steps=3)[1:]
    assert not any(np.any(value) for value in first.values())
    for (*result, info), expected in zip(steps, plain, strict=True):
        assert {key: np.shape(value) for key, value in info.items()} == {
            k: np.shape(v) for k, v in first.items()
        }
        assert same((*result, {key: info[key] for key in info.keys() - DETAILS - OF_FULL_BUFFERS}), expected)
        assert info["user_cost"].mean() == pytest.approx(-result[1])


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_vector_environment_gives_that_of_sync_vector_env(env_id, mode):
    sync = gymnasium.make_vec(
        env_id, 2, "sync", {"autoreset_mode": mode}, **fitted(env_id, KEYWORDS) | lasting(env_id, 3)
    )
    assert same(
        play(
            gymnasium.make_vec(
                env_id, 2, autoreset_mode=mode, **fitted(env_id, KEYWORDS) | lasting(env_id, 3)
            ),
            0,
            9,
        ),
        play(sync, 0, 9),
    )


def test_the_vec_env_gives_that_of_dummy_vec_env():
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    from nifgym_agents import NIFVecEnv

    dummy = vec_env.DummyVecEnv([lambda: gymnasium.make("NIFmmWave-v0", **KEYWORDS)] * 2)
    native = NIFVecEnv(num_envs=2, seed=0, **KEYWORDS)
    dummy.seed(0), dummy.reset(), native.reset()
    for action in varied_actions(batch_space(native.action_space, 2), 7):
        assert same(native.reset_infos, dummy.reset_infos)
        assert same(native.step(action)[-1], dummy.step(action)[-1])


def test_each_station_gets_the_whole_networks():
    pytest.importorskip("pettingzoo")
    from nifgym.multiagent import NIFParallelEnv

    stations, single = NIFParallelEnv(**KEYWORDS), gymnasium.make("NIFmmWave-v0", **KEYWORDS)
    assert same(stations.reset(seed=0)[1]["bs_1"], single.reset(seed=0)[1])
    for action in varied_actions(single.action_space, 3):
        infos = stations.step(stations.split_action(action))[-1]
        infos["bs_0"]["user_cost"][:] = -1
        assert same(infos["bs_1"], single.step(action)[-1])


def test_minaris_option_passes_and_no_other():
    for make in (gymnasium.make, gymnasium.make_vec):
        env = make("NIFmmWave-v0")
        assert same(env.reset(seed=0, options={"minari_autoseed": False}), env.reset(seed=0))
        with pytest.raises(ValueError, match="autoseed"):
            env.reset(options={"autoseed": False})


def test_it_shows_the_slots_that_a_full_cell_dropped():
    sizes = {"cells": 2, "users_per_cell": [3, 1], "rf_chains": 2, "slots": 3}
    env = gymnasium.make("NIFmmWave-v0", action="power", detailed_info=True, **sizes)
    env.reset(seed=0)
    action = np.array([[0.5, -0.5, 0], [0.4, 0.4, -1], [0.3, 0.3, 0], [0, 0, 0]]).ravel()
    assert env.step(action)[4]["user_dropped"].tolist() == [1, 0, 1, 0]
    assert not env.reset()[1]["user_dropped"].any()
    assert "user_dropped" not in gymnasium.make("NIFmmWave-v0", detailed_info=True).reset()[1]
