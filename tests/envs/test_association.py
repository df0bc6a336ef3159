"""Users that attach to the strongest cell, so that each network has cells of its own."""

import dataclasses

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import fast, model
from support import assert_nif, assert_refused, quiet_network

UNEVEN = {"association": "strongest", "cells": 5, "users_per_cell": 2, "rf_chains": [1, 2, 3, 1, 2]}


def made(**keywords):
    return gymnasium.make("NIFmmWave-v0", **UNEVEN | keywords).unwrapped


def test_cells_differ_between_networks_and_may_be_empty_or_crowded():
    envs = gymnasium.make_vec("NIFmmWave-v0", 50, **UNEVEN)
    cells = envs.reset(seed=0)[0]["cell"]
    assert_array_equal(cells, [network.cell for network in envs.networks])
    sizes = (cells[..., None] == np.arange(5)).sum(axis=1)
    assert sizes.min() == 0 and sizes.max() >= 5 and (np.diff(cells) < 0).any()


def test_settings_have_no_stale_cells():
    with pytest.raises(nifgym.InputError, match=r"observation\['cell'\]"):
        _ = made().settings.user_cell
    assert_refused("only the total counts", association="strongest", users_per_cell=[8, 4])
    assert_refused("a cell needs a user", users_per_cell=[1, 0])
    assert made(users_per_cell=[1, 0, 0, 0, 0]).reset(seed=0)[0]["cell"].shape == (1,)


def test_given_users_keep_their_order_and_find_their_own_cells():
    places = {"bs_positions": [[0, 0], [300, 0], [0, 900]], "user_positions": [[290, 5], [12, 0], [310, 9]]}
    env = gymnasium.make("NIFmmWave-v0", association="strongest", **places).unwrapped
    assert env.reset(seed=0)[0]["cell"].tolist() == [1, 0, 1] and env.settings.cells == 3
    assert_array_equal(env.network.user_xy, places["user_positions"])
    assert_refused(
        "make 6 users, but user_positions has 3", association="strongest", users_per_cell=2, **places
    )
    grid = [[x, y] for x in (-60, 60) for y in range(-90, 91, 20)]
    for seed in range(3):
        names = quiet_network(
            seed=seed, association="strongest", user_positions=grid, users_per_cell=1
        ).user_names
        assert len(set(names)) == 7 and list(names) == sorted(names, key=int)
    named = {"x": [12], "y": [0], "bs": [0]}
    assert_refused("names each user's station", association="strongest", user_positions=named)


def test_users_walk_over_the_whole_area_and_keep_their_cells():
    env, nearest = made(speed_kmh=2000, periods=60), []
    cell = env.reset(seed=0)[0]["cell"]
    for _ in range(60):
        assert_array_equal(env.step(env.action_space.sample())[0]["cell"], cell)
        distance_m = np.linalg.norm(env.network.user_xy[:, None] - env.network.bs_xy, axis=-1)
        assert distance_m.min() >= 10 and distance_m.min(axis=1).max() <= 100
        nearest.append(distance_m.argmin(axis=1))
    assert np.ptp(nearest, axis=0).all()


def test_a_normalised_cell_is_refused():
    env = made()
    observation, _ = env.reset(seed=0)
    with pytest.raises(nifgym.InputError, match="not normalised"):
        nifgym.make_policy("nif", env).predict(observation | {"cell": observation["cell"] / 7})
    with pytest.raises(nifgym.InputError, match="dict_observation"):
        nifgym.cells_of(made(observation="flat").reset()[0], env.settings)


@pytest.mark.parametrize("precoding", ["none", "zf"])
@pytest.mark.parametrize("seed", range(4))
def test_a_step_is_the_models(kind, precoding, seed):
    env, rng = made(action=kind, precoding=precoding, users_per_cell=4), np.random.default_rng(seed)
    observation, _ = env.reset(seed=seed)
    for _ in range(3):
        network, action = env.network, rng.uniform(-1, 1, env.settings.action_size)
        schedule, power_w = model.decode_action(action, observation, env.settings)
        observation, played = env.step(action)[0], env.last_period
        assert_array_equal(played.schedule, schedule)
        for transmit in (model.transmit, fast.transmit):
            assert_allclose(played.rate, transmit(network, power_w, env.settings).rate, 1e-4)
        for cell, by_chain in enumerate(played.S):
            numbers = np.arange(1, 1 + (network.cell == cell).sum())
            assert_array_equal(
                (by_chain == numbers[:, None, None]).any(axis=1), schedule[network.cell == cell]
            )


@pytest.mark.parametrize("name", sorted({*nifgym.policy_names(), "pretrained,version=1"} - {"load-aware"}))
def test_every_policy_keeps_to_the_cells_of_its_own_network(name):
    """The powers that a policy states are sent whole only if they fit the RF chains."""
    name, _, option = name.partition(",")
    env = made(action="full" if option or name in ("equal", "random") else "power", cross_gains=True)
    policy = nifgym.make_policy(name, env, **{"version": 1} if option else {})
    for seed in range(4):
        observation, _ = env.reset(seed=seed)
        for _ in range(3):
            action, network = policy.predict(observation)[0], env.network
            observation, played = env.step(action)[0], env.last_period
            keeps_graph = name not in ("oracle", "wmmse", "round-robin", "pretrained")
            assert_nif(played.schedule, network.adjacency * keeps_graph, network.cell, UNEVEN["rf_chains"])
            if env.settings.action == "power":
                assert_array_equal(played.schedule.ravel(), action > -1)
            assert played.schedule.any(axis=1).mean() > 0.7 or name in ("random", "max-rate")


def test_features_follow_each_networks_cells():
    envs = gymnasium.make_vec("NIFmmWave-v0", 6, observation="users", file_rate_hz=20, **UNEVEN)
    envs.reset(seed=0)
    features, s = envs.step(np.zeros(envs.action_space.shape))[0], envs.settings
    batch = {
        name: np.stack([each[name] for each in envs.dict_observations]) for name in envs.dict_observations[0]
    }
    for function in (model.user_features, fast.user_features):
        assert_allclose(
            features, function(batch, batch["cell"], s.rf_chains, s.max_power_w, s.noise_w), atol=2e-3
        )
    cell = batch["cell"][3]
    assert_allclose(
        features[3, :, 9],
        2 * np.minimum(np.array(s.rf_chains)[cell] / np.bincount(cell)[cell], 1) - 1,
        atol=1e-6,
    )


def test_a_network_with_impossible_cells_is_refused():
    env = made()
    env.reset(seed=0)
    with pytest.raises(nifgym.InputError, match="one of the 5 cells"):
        fast.transmit(dataclasses.replace(env.network, cell=np.full(10, 5)), np.zeros((10, 16)), env.settings)


def test_a_cell_sleeps_when_its_own_users_are_silent():
    result = nifgym.benchmark("round-robin", settings=UNEVEN, episodes=4, seed=0, reference="round-robin")
    for seed, drawn_w in enumerate(result.per_episode("round-robin", "drawn_power_w")):
        sizes = np.bincount(made().reset(seed=seed)[0]["cell"], minlength=5)
        radiated_w = np.minimum(sizes, UNEVEN["rf_chains"]).sum() * 10**-0.6
        assert drawn_w == pytest.approx(np.where(sizes, 56, 39).sum() + 2.6 * radiated_w)


@pytest.mark.parametrize("observation", ["dict", "flat", "users", "graph"])
def test_stations_keep_their_spaces_and_decide_for_their_own_users_alone(observation):
    multiagent = pytest.importorskip("nifgym.multiagent")
    stations = multiagent.NIFParallelEnv(observation=observation, action="compact", rewards="cell", **UNEVEN)
    single = made(action="compact", detailed_info=True)
    for seed in range(5):
        views, cell = stations.reset(seed=seed)[0], single.reset(seed=seed)[0]["cell"]
        assert all(stations.observation_space(agent).contains(view) for agent, view in views.items())
        if observation != "flat":
            masks = [view[:, -1] if observation == "users" else view["mask"] for view in views.values()]
            assert_array_equal(masks, cell == np.arange(5)[:, None])
            shown = views["bs_0"] if observation == "users" else views["bs_0"]["graph"]
            assert not shown[cell != 0].any()
        actions = np.random.default_rng(seed).uniform(-1, 1, (5, 20))
        rewards = stations.step(dict(zip(stations.agents, actions, strict=True)))[1]
        cost = single.step(actions[np.tile(cell, 2), np.arange(20)])[-1]["user_cost"]
        means = np.bincount(cell, cost, 5) / np.maximum(np.bincount(cell, minlength=5), 1)
        assert_allclose(list(rewards.values()), -means)
