"""`nifgym.collect`, against replays of its own actions."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from support import fitted, lasting, same

SMALL = {"cells": 2, "users_per_cell": 3, "slots": 4, "periods": 3}


def at(values, *index):
    return {name: each[index] for name, each in values.items()} if isinstance(values, dict) else values[index]


@pytest.mark.parametrize(
    ("env_id", "observation"),
    [
        ("NIFmmWave-v0", "dict"),
        ("NIFmmWaveTraffic-v0", "flat"),
        ("NIFmmWaveHandover-v0", "graph"),
        ("NIFmmWaveGains-v0", "users"),
    ],
)
def test_its_actions_replay_to_its_data(env_id, observation):
    keywords = fitted(env_id, SMALL) | lasting(env_id, 3) | {"observation": observation}
    data = nifgym.collect("closed-loop", env_id, settings=keywords, episodes=2, seed=7)
    env = gymnasium.make(env_id, **keywords | {"action": data.settings.action})
    assert data.seeds.tolist() == [7, 8]
    for episode, period in np.ndindex(2, 3):
        if period == 0:
            seen = env.reset(seed=7 + episode)[0]
        assert same(at(data.observations, episode, period), seen)
        seen, reward, _, _, info = env.step(data.actions[episode, period])
        assert same(at(data.next_observations, episode, period), seen)
        assert data.rewards[episode, period] == reward and at(data.infos, episode, period) == info
    result = nifgym.benchmark("closed-loop", env_id, settings=keywords, episodes=2, seed=7)
    assert_allclose(-data.rewards.mean(axis=1), result.per_episode("closed-loop", "cost"))


@pytest.mark.parametrize("action", ["full", "power", "adjust"])
def test_by_user_it_is_the_same_data_in_another_order(action):
    settings = SMALL | {"action": action, "observation": "users", "detailed_info": True}
    whole, users = (
        nifgym.collect("closed-loop", settings=settings, episodes=2, by=by) for by in ("network", "user")
    )
    assert users.settings.action == action and users.seeds.tolist() == [0] * 6 + [1] * 6
    own = {"full": [4, 10, 28, 29, 30, 31], "power": [16, 17, 18, 19], "adjust": [4, 10]}[action]
    assert_array_equal(users.actions[10], whole.actions[1][:, own])
    assert_array_equal(users.next_observations[10], whole.next_observations[1, :, 4])
    assert_array_equal(users.infos["user_rate_bps"][10], whole.infos["user_rate_bps"][1, :, 4])
    assert_array_equal(users.infos["power_w"][10], whole.infos["power_w"][1])
    assert_allclose(users.rewards.reshape(2, 6, 3).mean(axis=1), whole.rewards)


def test_a_policy_that_reuses_its_action_and_spoils_its_observation_does_not_spoil_the_data():
    action = np.zeros(12, np.float32)

    def careless(observation):
        action[:] += 0.6
        observation["i_tilde"][:] = 99
        return action

    data = nifgym.collect(careless, settings=SMALL, episodes=1)
    assert_allclose(data.actions[0, :, 0], [0.6, 1, 1])
    assert data.observations["i_tilde"].max() < 12 and "'compact'" in repr(data)


def test_what_cannot_be_collected_is_refused_and_test_episodes_are_warned_of():
    for keywords, message in [
        ({"policy": "nif", "by": "cell"}, "by='cell'"),
        ({"policy": ["nif", "is"]}, "one policy"),
        ({"policy": "closed-loop", "settings": {"action": "compact"}}, "compact"),
        (
            {
                "policy": nifgym.PerStation(lambda seen: np.zeros(16), "compact"),
                "settings": {"action": "adjust"},
            },
            "gives 'compact'",
        ),
        ({"policy": "nif", "by": "user", "settings": {"reward": lambda period: 0}}, "reward would have no"),
    ]:
        with pytest.raises(nifgym.InputError, match=message):
            nifgym.collect(**keywords)
    with pytest.warns(nifgym.InputWarning, match="Do not train"):
        nifgym.collect("nif", settings=SMALL, episodes=1, seed=nifgym.BENCHMARK_SEED + 5)
