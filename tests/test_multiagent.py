"""One agent per base station."""

import functools

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nifgym
from support import KINDS, fitted, same, slow_among, varied_actions

pettingzoo_tests = pytest.importorskip("pettingzoo.test")

from nifgym.multiagent import NIFParallelEnv  # noqa: E402

UNEQUAL = {"cells": 3, "users_per_cell": [5, 1, 8], "rf_chains": [2, 4, 3]}
OWN = {"bs_0": slice(0, 5), "bs_1": slice(5, 6), "bs_2": slice(6, 14)}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("env_id", slow_among(nifgym.ENV_IDS, "XR", "Munich-v0"))
def test_pettingzoo_api_and_seed_tests(env_id, kind):
    pettingzoo_tests.parallel_api_test(
        NIFParallelEnv(env_id, action=kind, **fitted(env_id, UNEQUAL)), num_cycles=30
    )
    pettingzoo_tests.parallel_seed_test(
        lambda: NIFParallelEnv(env_id, action=kind, **fitted(env_id, UNEQUAL))
    )


@pytest.mark.parametrize(
    "env_id", [name for name in nifgym.ENV_IDS if "association" not in gymnasium.spec(name).kwargs]
)
def test_the_same_joint_action_gives_the_single_agent_result(env_id, kind):
    single = gymnasium.make(env_id, action=kind, periods=6, **UNEQUAL)
    stations = NIFParallelEnv(env_id, action=kind, periods=6, **UNEQUAL)
    single.reset(seed=1), stations.reset(seed=1)
    for action in varied_actions(single.action_space, 6):
        blocks = (
            [action.reshape(14, 16)]
            if kind == "power"
            else [action[:14], action[14:28], action[28:].reshape(14, -1)]
        )
        actions = {
            agent: np.concatenate([block[own].ravel() for block in blocks]) for agent, own in OWN.items()
        }
        assert same(stations.split_action(action), actions)
        observation, *rest = single.step(action)
        views, *others = stations.step(actions)
        for agent, own in OWN.items():
            assert same(views[agent], {name: values[own] for name, values in observation.items()})
            assert views[agent] in stations.observation_space(agent)
            assert [by_agent[agent] for by_agent in others] == rest
        assert stations.state() in stations.state_space
        assert_array_equal(stations.state(), gymnasium.spaces.flatten(single.observation_space, observation))
    assert stations.agents == []


def test_a_cell_reward_is_its_own_users_cost():
    env = NIFParallelEnv(rewards="cell", **UNEQUAL)
    env.reset(seed=0)
    rewards = env.step({agent: np.zeros(env.action_space(agent).shape) for agent in env.agents})[1]
    period = env.last_period
    cost = period.power.mean(axis=1) / 10**-0.6 + 10 * np.maximum(0, 1 - period.rate / period.rate_required)
    assert rewards == pytest.approx({agent: -cost[own].mean() for agent, own in OWN.items()})


@pytest.mark.parametrize("name", ["nif", "is", "closed-loop", "pretrained", "oracle"])
def test_the_baselines_run_in_it(name):
    env = NIFParallelEnv(action="power" if name in ("oracle", "pretrained") else "full", **UNEQUAL)
    policy, costs = nifgym.make_policy(name, env), []
    env.reset(seed=0)
    while env.agents:
        costs.append(-env.step(env.split_action(policy.predict(env.state())[0]))[1]["bs_0"])
    assert_array_equal(
        costs, nifgym.benchmark(name, settings=UNEQUAL, episodes=1, seed=0).policies[name].metrics["cost"][0]
    )


def test_the_benchmark_takes_per_station_policies():
    def local(observation):
        return np.concatenate([observation["rate_required"] - 1, observation["power"]])

    class Predicting:
        def predict(self, observation, deterministic=False):
            return local(observation) * deterministic, None

    def named(observation, agent):
        assert observation["graph"].shape == (OWN[agent].stop - OWN[agent].start, 14)
        return local(observation)

    forms = {"shared": local, "named": named, "each": {"bs_0": local, "bs_1": Predicting(), "bs_2": named}}
    policies = {"whole": local} | {label: nifgym.PerStation(form, "compact") for label, form in forms.items()}
    result = nifgym.benchmark(policies, settings=UNEQUAL, episodes=2, reference="whole")
    assert all(result.mean(label, "cost") == result.mean("whole", "cost") for label in forms)


def test_misuse_is_named_and_changes_nothing():
    env = NIFParallelEnv(action="compact", **UNEQUAL)
    good = {agent: np.zeros(env.action_space(agent).shape) for agent in OWN}
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(good)
    expected = env.reset(seed=0) and env.step(good)
    env.reset(seed=0)
    for message, actions in {
        "no entry for bs_1, bs_2": {"bs_0": good["bs_0"]},
        "'bs_9'": good | {"bs_9": 0},
        "bs_1: .*shape": good | {"bs_1": np.zeros(3)},
        "bs_1: .*NaN": good | {"bs_1": [0, np.nan]},
    }.items():
        with pytest.raises(nifgym.InputError, match=message):
            env.step(actions)
    assert same(env.step(good), expected)
    with pytest.raises(nifgym.InputError, match="rewards='own'"):
        NIFParallelEnv(rewards="own")


class Remembering:
    """Raises its margin a little in each period, from a start that follows the seed."""

    def seed(self, seed):
        self.start = seed / 10

    def predict(self, observation, state=None, episode_start=None):
        assert episode_start[0] == (state is None)
        margin = self.start if state is None else state + 0.05
        return np.repeat([0, margin], len(observation["power"])), margin


def test_each_station_keeps_its_state_and_gets_the_seed():
    policies = {"whole": Remembering(), "stations": nifgym.PerStation(Remembering(), "compact")}
    result = nifgym.benchmark(policies, settings=UNEQUAL, episodes=2, seed=3, reference="whole")
    assert_array_equal(*(record.metrics["cost"] for record in result.policies.values()))


@pytest.mark.parametrize(
    ("function", "told"),
    [
        (lambda seen, **options: options.get("agent"), False),
        (lambda seen, *others: others or None, False),
        (lambda seen, agent="captured": None if agent == "captured" else agent, False),
        (lambda seen, name, **options: name, True),
        (lambda seen, *, agent: agent, True),
        (lambda seen, agent=None: agent, True),
    ],
)
def test_a_function_is_told_its_station_only_if_it_asks(function, told):
    heard = []

    @functools.wraps(function)
    def policy(seen, *arguments, **options):
        heard.append(function(seen, *arguments, **options))
        return np.zeros(2 * len(seen["power"]))

    nifgym.benchmark(nifgym.PerStation(policy, "compact"), settings=UNEQUAL | {"periods": 1}, episodes=1)
    assert heard == (list(OWN) if told else [None] * 3)


def test_reset_refuses_options_as_the_single_environment_does():
    with pytest.raises(nifgym.InputError, match=r"takes no options, but got \['users_per_cell'\]"):
        NIFParallelEnv().reset(options={"users_per_cell": 4})


TINY = {"users_per_cell": [3, 1, 2], "rf_chains": 1, "slots": 4, "periods": 3}


@pytest.mark.parametrize("action", KINDS)
def test_padded_stations_have_a_row_of_the_action_for_each_user(action):
    stations = NIFParallelEnv(padded=True, action=action, **TINY)
    single, rng = gymnasium.make("NIFmmWave-v0", action=action, **TINY), np.random.default_rng(0)
    stations.reset(seed=0), single.reset(seed=0)
    (shape,) = {space.shape for space in stations.action_spaces.values()}
    rows = rng.uniform(-1, 1, (3, *shape)).astype(np.float32)
    real = np.vstack([rows[0], rows[1, :1], rows[2, :2]])
    whole = real.ravel() if action == "power" else np.concatenate([*real.T[:2], real[:, 2:].ravel()])
    assert stations.step(dict(zip(stations.agents, rows, strict=True)))[1]["bs_0"] == single.step(whole)[1]
    assert same(stations.split_action(whole)["bs_1"], rows[1] * np.float32([[1], [0], [0]]) + 0)


@pytest.mark.parametrize("cells", [TINY, {"cells": 3, "users_per_cell": 2, "association": "strongest"}])
@pytest.mark.parametrize("observation", ["dict", "flat", "users", "graph"])
def test_padded_stations_have_equal_spaces_and_a_mask(observation, cells):
    padded, plain = (NIFParallelEnv(padded=flag, observation=observation, **cells) for flag in (True, False))
    views, plain_view = padded.reset(seed=0)[0], plain.reset(seed=0)[0]["bs_2"]
    for agent, view in views.items():
        assert view in padded.observation_space(agent) and padded.observation_space(
            agent
        ) == padded.observation_space("bs_0")
    if cells is not TINY:
        assert same(views["bs_2"], plain_view)
    elif observation == "users":
        assert np.array_equal(views["bs_2"], np.pad(np.column_stack([plain_view, [1, 1]]), [(0, 1), (0, 0)]))
    elif observation != "flat":
        assert views["bs_2"].pop("mask").tolist() == [1, 1, 0] and not views["bs_2"]["graph"][2].any()
        assert same({name: values[:2] for name, values in views["bs_2"].items()}, plain_view)


def test_a_padded_policy_is_benchmarked_as_the_same_rule_on_the_whole_network():
    def rule(view):
        return np.tile([-0.2, 0.3], (3, 1))

    class Model:
        action_space = NIFParallelEnv(padded=True, action="compact", **TINY).action_space("bs_0")
        predict = staticmethod(rule)

    policies = {
        "function": nifgym.PerStation(rule, "compact", padded=True),
        "model": nifgym.PerStation(Model(), "compact"),
        "whole": lambda seen: np.repeat([-0.2, 0.3], 6),
    }
    result = nifgym.benchmark(policies, settings=TINY, episodes=2)
    assert len({result.mean(name, "cost") for name in policies}) == 1
    with pytest.warns(nifgym.InputWarning, match="learned action='adjust'"):
        nifgym.benchmark(nifgym.PerStation(Model()), settings=TINY | {"action": "adjust"}, episodes=1)


def test_a_model_for_other_padding_is_refused_with_the_difference_and_the_cure():
    class Model:
        largest = NIFParallelEnv(observation="flat", **TINY).observation_space("bs_0")
        observation_space = gymnasium.spaces.Box(-12, largest.high.max(), largest.shape)
        action_space = NIFParallelEnv(**TINY).action_space("bs_0")
        predict = print

    with pytest.raises(nifgym.InputError, match=r"entry \[0\] ran from -12 to 64.*\(padded=True"):
        nifgym.benchmark(nifgym.PerStation(Model()), settings=TINY | {"observation": "flat"}, episodes=1)


def test_a_stations_model_may_be_named_by_its_file(tmp_path):
    sb3, settings = (
        pytest.importorskip("stable_baselines3"),
        {"observation": "flat", "action": "compact", "cells": 1},
    )
    model = sb3.A2C("MlpPolicy", gymnasium.make("NIFmmWave-v0", **settings))
    model.save(path := tmp_path / "station.zip")
    policies = {"live": nifgym.PerStation(model), "file": nifgym.PerStation(path)}
    live, file = map(nifgym.benchmark(policies, settings=settings, episodes=1).policies.get, policies)
    assert (live.metrics["cost"] == file.metrics["cost"]).all() and list(file.how.sha256) == [str(path)]
