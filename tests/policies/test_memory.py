"""A policy's memory goes in and out of `predict`, and only a new episode clears it."""

import copy
import pickle
from typing import NamedTuple

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nifgym
from nifgym.wrappers import PerUser
from nifgym_baselines import PFPolicy

SMALL = {"cells": 2, "users_per_cell": 5, "rf_chains": 2, "periods": 12, "action": "power"}
SPARSE = SMALL | {"file_rate_hz": 0.8, "file_size_mbit": 5, "feedback_noise_db": 1, "cross_gains": True}


class Count(NamedTuple):
    periods: np.ndarray


class Counting(nifgym.StatefulPolicy):
    """Serves whoever waits, a little more strongly in each period."""

    action_kind = "power"

    def initial_memory(self):
        return Count(0)

    def decide(self, observations, memory):
        memory.periods[:] += 1
        entries = np.where(observations["rate_required"] > 0, memory.periods[:, None] / 20, -1)
        return entries.repeat(self.settings.slots, axis=1), memory


def counting_rows(rows, state=None, episode_start=None):
    count = np.where(episode_start, 0, 0 if state is None else state) + 1
    return count / 20, count


def counting_station(observation, state=None):
    count = (state or 0) + 1
    return np.where(observation["rate_required"] > 0, count / 20, -1).repeat(16), count


FORMS = {
    **{name: name for name in ("pf", "max-weight", "nif-olla", "round-robin", "pretrained", "wmmse")},
    "own": Counting,
    "per user": lambda env: PerUser(base="pf", **SPARSE).policy(counting_rows)(env),
    "per station": nifgym.PerStation(counting_station),
}


@pytest.fixture(params=FORMS)
def make(request):
    form = FORMS[request.param]
    return (lambda env: nifgym.make_policy(form, env)) if isinstance(form, str) else form


def new_env(keywords=SPARSE):
    return gymnasium.make("NIFmmWave-v0", **keywords)


def told(policy, env, seeds):
    """The rewards, step by step, with the state and the starts passed as Stable-Baselines3 passes them."""
    state = None
    for seed in seeds:
        observation, _ = env.reset(seed=seed)
        for period in range(SMALL["periods"]):
            action, state = policy.predict(observation, state, np.array([period == 0]))
            observation, reward, *_ = env.step(action)
            yield reward


def untold(policy, env, seeds):
    for seed in seeds:
        observation, _ = env.reset(seed=seed)
        for _ in range(SMALL["periods"]):
            observation, reward, *_ = env.step(policy.predict(observation)[0])
            yield reward


def expected(make, seeds):
    """Each episode with a policy of its own."""
    env = new_env()
    return [reward for seed in seeds for reward in told(make(env), env, [seed])]


def test_the_traffic_is_sparse_enough_to_show_a_wrong_start():
    idle = np.equal(expected(Counting, [0, 1]), 0)
    assert 0.2 < idle.mean() < 0.8


def test_a_period_that_serves_nobody_is_no_new_episode():
    env, counts = new_env(), []
    policy = Counting(env)
    for seed in (0, 1):
        observation, _ = env.reset(seed=seed)
        for _ in range(12):
            action, state = policy.predict(observation)
            observation = env.step(action)[0]
            counts.append(state.memory.periods.item())
    assert counts == [*range(1, 13)] * 2


@pytest.mark.filterwarnings("error")
def test_the_observation_alone_is_enough_on_the_policys_own_environment(make):
    env = new_env()
    assert list(untold(make(env), env, [0, 1])) == expected(make, [0, 1])


@pytest.mark.filterwarnings("error")
def test_one_policy_plays_two_environments_in_turns(make):
    policy = make(new_env())
    turns = zip(told(policy, new_env(), [0, 1]), told(policy, new_env(), [2, 3]), strict=True)
    assert_array_equal(np.transpose(list(turns)), [expected(make, [0, 1]), expected(make, [2, 3])])


def test_on_another_environment_a_doubt_is_announced(make):
    with pytest.warns(nifgym.InputWarning, match="pass `episode_start`"):
        assert list(untold(make(new_env()), new_env(), [0, 1])) == expected(make, [0, 1])


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("vectorization", [None, "sync"])
@pytest.mark.filterwarnings("error")
def test_networks_of_a_batch_start_their_episodes_apart(mode, vectorization):
    options = {"vector_kwargs": {"autoreset_mode": mode}} if vectorization else {"autoreset_mode": mode}
    envs = gymnasium.make_vec("NIFmmWave-v0", 2, vectorization, **options, **SPARSE)
    policy, (observations, _) = Counting(envs), envs.reset(seed=0)
    for step in range(30):
        if step == 3:
            observations, _ = envs.reset(options={"reset_mask": np.array([False, True])})
        actions, state = policy.predict(observations)
        numbers = envs.get_attr("period_number") if vectorization else envs.period_numbers
        assert_array_equal(state.memory.periods - 1, numbers)
        observations = envs.step(actions)[0]


def test_a_state_can_be_gone_on_from_twice_and_survives_a_pickle(make):
    env = new_env(SPARSE | {"file_rate_hz": 30})
    policy = make(env)
    action, state = policy.predict(env.reset(seed=0)[0])
    observation = env.step(action)[0]
    first = policy.predict(observation, state)[0]
    assert_array_equal(policy.predict(observation, state)[0], first)
    assert_array_equal(policy.predict(observation, pickle.loads(pickle.dumps(state)))[0], first)
    assert_array_equal(copy.deepcopy(policy).predict(observation)[0], first)


def test_a_subclass_can_still_extend_act():
    class Halved(PFPolicy):
        def act(self, observations):
            return super().act(observations) / 2

    env = new_env(SMALL)
    observation, _ = env.reset(seed=0)
    assert_array_equal(Halved(env).predict(observation)[0], PFPolicy(env).predict(observation)[0] / 2)


@pytest.mark.filterwarnings("error")
def test_whole_episodes_of_another_busy_environment_need_no_word():
    policy = PFPolicy(new_env(SMALL))
    rewards = list(untold(policy, new_env(SMALL), [0, 0]))
    assert rewards[:12] == rewards[12:]


def test_the_oracle_refuses_the_observations_of_another_environment():
    env = new_env(SMALL)
    env.reset(seed=0)
    with pytest.raises(nifgym.InputError, match="environments it was made for"):
        nifgym.make_policy("oracle", env).predict(new_env(SMALL).reset(seed=1)[0])


def test_misuse_is_named():
    envs = gymnasium.make_vec("NIFmmWave-v0", 2, **SMALL)
    policy, (observations, _) = Counting(envs), envs.reset(seed=0)
    one = Counting(envs).predict({name: values[0] for name, values in observations.items()})[1]
    for message, arguments in {
        "what this policy's predict returned": {"state": np.zeros(2)},
        "state is for 1 networks": {"state": one},
        "3 flags for 2 networks": {"episode_start": [True] * 3},
        "must keep": {"state": PFPolicy(envs).predict(observations)[1]},
    }.items():
        with pytest.raises(nifgym.InputError, match=message):
            policy.predict(observations, **arguments)
