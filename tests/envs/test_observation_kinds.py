"""Each kind of observation, in every kind of environment and under the reference policies."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from support import fitted, id_for, lasting, play, same, without_warnings

kinds = pytest.mark.parametrize("observation", ["flat", "users", "graph"])
SMALL = {"cells": 2, "periods": 3}


@without_warnings
@kinds
def test_the_checker_passes_and_the_episode_is_the_same(env_id, observation):
    small = fitted(env_id, SMALL) | lasting(env_id, 3)
    env = gymnasium.make(env_id, observation=observation, **small)
    check_env(env.unwrapped, skip_render_check=True)
    for result, plain in zip(play(env, 0, 3), play(gymnasium.make(env_id, **small), 0, 3), strict=True):
        assert result[0] in env.observation_space and same(result[1:], plain[1:])


def test_flat_is_gymnasiums_flattening(env_id):
    ours, theirs = gymnasium.make(env_id, observation="flat"), gymnasium.make(env_id)
    theirs = gymnasium.wrappers.FlattenObservation(theirs)
    assert ours.observation_space == theirs.observation_space and same(play(ours, 0), play(theirs, 0))


def test_the_graph_kind_holds_features_cells_edges_and_any_cross_gains(env_id):
    env, rows = (gymnasium.make(env_id, observation=kind).unwrapped for kind in ("graph", "users"))
    seen, whole = env.reset(seed=0)[0], env.dict_observation
    assert same(seen.pop("features"), rows.reset(seed=0)[0])
    assert_array_equal(seen.pop("cell"), env.network.cell)
    assert same(seen, {name: whole[name] for name in ["cross_gain"] * env.settings.cross_gains + ["graph"]})


def test_a_users_features_do_not_depend_on_cells_far_away():
    def first_cell(far_cells):
        stations = [[1e6 * cell, 0] for cell in range(1 + far_cells)]
        env = gymnasium.make("NIFmmWave-v0", observation="users", bs_positions=stations)
        env.reset(seed=0)
        return env.step(np.zeros(env.action_space.shape))[0][:8]

    assert first_cell(0).shape == (8, 24) and first_cell(0).std(axis=0).max() > 0.5
    assert_allclose(first_cell(5), first_cell(0), atol=1e-3)


@kinds
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_vector_environment_gives_those_of_sync_vector_env(observation, mode):
    keywords = {"observation": observation, **SMALL}
    sync = gymnasium.make_vec("NIFmmWave-v0", 2, "sync", {"autoreset_mode": mode}, **keywords)
    native = gymnasium.make_vec("NIFmmWave-v0", 2, autoreset_mode=mode, **keywords)
    assert native.observation_space == sync.observation_space
    assert gymnasium.utils.env_checker.data_equivalence(play(native, 0, 7), play(sync, 0, 7))


@kinds
@pytest.mark.parametrize("name", nifgym.policy_names())
def test_every_reference_policy_acts_alike_under_every_kind(name, observation):
    small = fitted(id_for(name), SMALL)
    keywords = small | {
        "action": nifgym.benchmark(name, id_for(name), settings=small, episodes=1).policies[name].action
    }

    def rewards(make, **more):
        env = make(id_for(name), **keywords, **more)
        policy, (seen, _), found = nifgym.make_policy(name, env), env.reset(seed=0), []
        for _ in range(3):
            seen, reward, *_ = env.step(policy.predict(seen)[0])
            found.append(reward)
        return found

    for make in (gymnasium.make, lambda env_id, **keywords: gymnasium.make_vec(env_id, 2, **keywords)):
        assert_array_equal(rewards(make, observation=observation), rewards(make))
    costs = [
        nifgym.benchmark(name, id_for(name), settings=small | more, episodes=1).mean(name, "cost")
        for more in ({}, {"observation": observation})
    ]
    assert costs[0] == costs[1]


@pytest.mark.parametrize("observation", ["users", "graph"])
def test_features_of_another_moment_are_refused(observation):
    env = gymnasium.make("NIFmmWave-v0", observation=observation)
    policy, (stale, _) = nifgym.make_policy("nif", env), env.reset(seed=0)
    env.reset(seed=1)
    with pytest.raises(nifgym.InputError, match="not the latest"):
        policy.predict(stale)


@kinds
def test_stations_get_their_own_part(observation):
    pytest.importorskip("pettingzoo")
    from nifgym.multiagent import NIFParallelEnv

    env, plain = NIFParallelEnv(observation=observation, **SMALL), NIFParallelEnv(**SMALL)
    view, plain_view = env.reset(seed=0)[0]["bs_1"], plain.reset(seed=0)[0]["bs_1"]
    whole = gymnasium.make("NIFmmWave-v0", observation="users", **SMALL).reset(seed=0)[0]
    flat = gymnasium.spaces.flatten(plain.observation_space("bs_1"), plain_view)
    graph = {"cell": np.ones(8, np.int16), "features": whole[8:], "graph": plain_view["graph"]}
    assert view in env.observation_space("bs_1")
    assert same(view, {"flat": flat, "users": whole[8:], "graph": graph}[observation])
    assert same(env.state(), plain.state())


@kinds
def test_a_model_gets_the_kind_that_it_was_trained_on(observation):
    sb3 = pytest.importorskip("stable_baselines3")
    from nifgym_agents import NIFVecEnv

    envs = NIFVecEnv(num_envs=2, observation=observation, action="compact", **SMALL)
    policy, keys = ("MultiInputPolicy", ["features"]) if observation == "graph" else ("MlpPolicy", None)
    model = sb3.A2C(policy, sb3.common.vec_env.VecNormalize(envs, norm_obs_keys=keys), seed=0).learn(10)
    told, untold = (
        nifgym.benchmark(model, settings=SMALL | more, episodes=1)
        for more in ({"observation": observation}, {})
    )
    assert told.mean("A2C", "cost") == untold.mean("A2C", "cost")
