"""What every registered policy must do, and what NIF and IS must be."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym_baselines._kernels.independent_sets import _group_users, _split_in_proportion
from nifgym_baselines._kernels.topology import neighbour_lists
from support import assert_nif, fitted, without_warnings

ODD_NETWORKS = {
    "one cell": {"cells": 1},
    "one user": {"cells": 1, "users_per_cell": 1},
    "fewer users than chains": {"cells": 3, "users_per_cell": [2, 1, 3], "rf_chains": [4, 4, 9]},
    "one slot": {"cells": 3, "slots": 1},
    "clique above slots": {"cells": 1, "users_per_cell": 8, "threshold": 0, "slots": 3},
    "no edges": {"cells": 3, "threshold": 1e30},
    "hopeless rates": {"cells": 3, "rate_required_bps": 1e15},
    "no rates": {"cells": 3, "rate_required_bps": 0},
    "mixed rates": {"cells": 2, "users_per_cell": 3, "rate_required_bps": [0, 1, 1e8, 1e13, 0, 5e8]},
}

ODD_TRAFFIC = {
    "hopeless rates": {"cells": 3, "file_size_mbit": 1e6, "file_rate_hz": 200, "deadline_periods": 1},
    "no rates": {"cells": 3, "file_rate_hz": 1e-12},
    "mixed rates": {"cells": 2, "file_size_mbit": 1e-3, "file_rate_hz": 1e4},
}
ODD_CLASSES = {
    "hopeless rates": [{"kind": "xr", "rate_bps": 1e15, "frame_rate_hz": 500, "deadline_ms": 2}],
    "no rates": [{"kind": "ftp", "file_rate_hz": 1e-12, "deadline_ms": 4}],
    "mixed rates": [
        {"kind": "xr", "share": 0.4, "rate_bps": 1e3, "deadline_ms": 4},
        {"kind": "ftp", "share": 0.3, "file_size_mbit": 1e-3, "file_rate_hz": 1e5, "deadline_ms": 8},
        {"kind": "rate", "rate_required_bps": 1e13},
    ],
}


def odd_keywords(env_id, network):
    if network in ODD_CLASSES and "XR" in env_id:
        return fitted(env_id, {"cells": 3, "periods": 6, "traffic": ODD_CLASSES[network]})
    if network in ODD_CLASSES and "FullBuffer" in env_id:  # It has no rates to make odd, but it has links.
        power_dbm = {"hopeless rates": -50, "no rates": 100, "mixed rates": 0}[network]
        return fitted(env_id, {"cells": 3, "periods": 6, "max_power_dbm": power_dbm})
    is_queued = "file_rate_hz" in gymnasium.spec(env_id).kwargs
    return fitted(
        env_id, (ODD_NETWORKS | ODD_TRAFFIC if is_queued else ODD_NETWORKS)[network] | {"periods": 6}
    )


@without_warnings
@pytest.mark.pairwise
@pytest.mark.parametrize("network", ODD_NETWORKS)
@pytest.mark.parametrize(
    ("env_id", "name"),
    [
        (env_id, name)
        for env_id in nifgym.ENV_IDS
        for name in (*nifgym.policy_names(), "nif,solver=cvxpy")
        if (name != "wmmse" or "Gains" in env_id) and (name != "oracle" or "FullBuffer" not in env_id)
        if name != "load-aware" or "Steering" in env_id
    ],
)
def test_odd_networks_run_to_the_end_under_every_policy(env_id, name, network):
    settings = odd_keywords(env_id, network)
    result = nifgym.benchmark(name, env_id, settings=settings, episodes=2, reference=name)
    for values in result.policies[name].metrics.values():
        assert np.isfinite(
            values[~np.isnan(values)] if "XR" in env_id else values
        ).all()  # A class may be idle.
    if "FullBuffer" in env_id:
        return
    if network == "no rates":
        assert result.mean(name, "unmet") == 0
        assert result.mean(name, "cost") == (
            pytest.approx(result.mean(name, "drawn")) if "Energy" in env_id else 0
        )
    if network == "hopeless rates":
        assert result.mean(name, "unmet") > 0.5


@pytest.mark.pairwise
@pytest.mark.parametrize("network", ODD_NETWORKS)
def test_odd_networks_run_under_every_action_kind(env_id, kind, network):
    env = gymnasium.make(env_id, action=kind, **odd_keywords(env_id, network))
    for name in ("nif", "random"):
        policy, (observation, _) = nifgym.make_policy(name, env), env.reset(seed=0)
        for _ in range(3):
            observation, reward, *_ = env.step(policy.predict(observation)[0])
            assert observation in env.observation_space and np.isfinite(reward)


@pytest.mark.parametrize("name", ["nif", "is", "equal"])
def test_single_batched_and_flattened_observations_agree(name):
    envs = gymnasium.make_vec("NIFmmWave-v0", 3, vectorization_mode="sync")
    batch = nifgym.make_policy(name, envs).predict(envs.reset(seed=10)[0])[0]
    env = gymnasium.make("NIFmmWave-v0")
    flat = gymnasium.wrappers.FlattenObservation(gymnasium.make("NIFmmWave-v0"))
    for index in range(3):
        for one in (env, flat):
            action, state = nifgym.make_policy(name, one).predict(one.reset(seed=10 + index)[0])
            assert action in env.action_space and state is None
            assert_array_equal(action, batch[index])


@pytest.mark.parametrize(("name", "other_kind"), [("nif", "compact"), ("nif", "power"), ("is", "power")])
def test_a_scheme_does_the_same_through_another_action_kind(name, other_kind):
    periods = []
    for kind in ("full", other_kind):
        env = gymnasium.make("NIFmmWave-v0", action=kind)
        env.step(nifgym.make_policy(name, env).predict(env.reset(seed=4)[0])[0])
        periods.append(env.unwrapped.last_period)
    assert_allclose(periods[0].power, periods[1].power, 1e-5)


def test_independent_sets_are_maximal_and_cover_every_user():
    env = gymnasium.make("NIFmmWave-v0", rf_chains=[4, 1, 2, 3, 4, 5, 9], threshold=0.03)
    settings = env.unwrapped.settings
    cell, chains = settings.user_cell, np.array(settings.rf_chains)
    for seed in range(10):
        adjacency = env.reset(seed=seed)[0]["graph"]
        group, sets = _group_users(
            *neighbour_lists(adjacency), env.unwrapped._simulator.state.cells.row(0), np.ones(56)
        )
        assert set(group) == set(range(sets))
        assert_nif(group[:, None] == np.arange(sets), adjacency, cell, chains)
        assert group[adjacency.sum(axis=1).argmin()] == 0
        for index in range(sets):
            full = (np.bincount(cell[group == index], minlength=7) == chains)[cell]
            assert (full | adjacency[:, group == index].any(axis=1))[group > index].all()


def test_slots_are_split_in_proportion():
    assert _split_in_proportion(np.array([4.0, 3.0, 1.0]), 16).tolist() == [8, 6, 2]
    assert _split_in_proportion(np.array([100.0, 0.1, 0.1]), 16).tolist() == [14, 1, 1]


def test_nif_beats_the_other_baselines():
    result = nifgym.benchmark(["is", "equal", "random"], episodes=30)
    assert all(result.difference(name, "cost").low > 0 for name in ("is", "equal", "random"))


def test_misuse_is_named():
    env = gymnasium.make("NIFmmWave-v0", action="compact")
    with pytest.raises(nifgym.InputError, match="Did you mean 'nif'"):
        nifgym.make_policy("niff", env)
    with pytest.raises(nifgym.InputError, match="action='compact' cannot"):
        nifgym.make_policy("is", env)
    with pytest.raises(nifgym.InputError, match="'speed'"):
        nifgym.make_policy("nif", env, speed=2)
    with pytest.raises(nifgym.InputError, match="solver='magic'"):
        nifgym.make_policy("nif", env, solver="magic")
    with pytest.raises(nifgym.InputError, match="Expected a nifgym environment"):
        nifgym.make_policy("nif", gymnasium.make("CartPole-v1"))
    with pytest.raises(nifgym.InputError, match=r"shape \(24,\)"):
        nifgym.make_policy("nif", env).predict(gymnasium.make("NIFmmWave-v0", cells=3).reset()[0])


@pytest.mark.parametrize("name", ["nif", "is", "closed-loop"])
def test_a_mangled_observation_never_reaches_a_kernel(name):
    env = gymnasium.make("NIFmmWave-v0")
    policy, (observation, _) = nifgym.make_policy(name, env), env.reset(seed=0)
    graph = observation["graph"]
    for changed in (
        {"graph": graph + np.eye(56, dtype=np.int8)},
        {"graph": np.triu(graph)},
        {"graph": 3 * graph},
        {"rate_required": observation["rate_required"] - 1},
    ):
        with pytest.raises(nifgym.InputError, match="as the environment gives it"):
            policy.predict(observation | changed)
    smaller = gymnasium.make_vec("NIFmmWave-v0", 1, cells=2).reset(seed=0)[0]
    with pytest.raises(nifgym.InputError, match="'graph' has shape"):
        policy.act(smaller)
