"""Several kinds of network in one `PerUser`, and a reward of one's own for each row."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym.wrappers import PerUser

SMALL = {"cells": 2, "users_per_cell": 3, "periods": 3, "margin_range_db": 2}
PARTS = [{}, {"env": "NIFmmWaveDynamic-v0", "users_per_cell": 2}, {"env": "NIFmmWaveZF-v0", "cells": 1}]


def alone(part, num_envs):
    keywords = SMALL | part
    return PerUser(keywords.pop("env", "NIFmmWave-v0"), num_envs, **keywords)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_mixture_is_its_parts_side_by_side(mode):
    mixed = PerUser(num_envs=2, mixture=PARTS, autoreset_mode=mode, **SMALL)
    parts = [alone(part | {"autoreset_mode": mode}, 2) for part in PARTS]
    rows, info = mixed.reset(seed=5)
    assert_array_equal(
        rows, np.vstack([part.reset(seed=5 + 2 * index)[0] for index, part in enumerate(parts)])
    )
    assert np.bincount(info["part"]).tolist() == [12, 8, 6]
    for actions in np.random.default_rng(0).uniform(-1, 1, (8, 26, 1)):
        steps = [part.step(own) for part, own in zip(parts, np.split(actions, [12, 20]), strict=True)]
        for index, values in enumerate(mixed.step(actions)[:4]):
            assert_array_equal(values, np.concatenate([step[index] for step in steps]))


def test_a_key_that_only_one_part_has_is_masked_in_the_others():
    envs = PerUser(mixture=[{}, {"handover": True, "speed_kmh": 30}], **SMALL)
    envs.reset(seed=0)
    assert envs.step(np.zeros(12))[4]["_handovers"].tolist() == [False] * 6 + [True] * 6


def test_a_new_mixture_starts_with_the_next_episode_and_fills_the_same_rows():
    def played():
        envs = PerUser(num_envs=2, autoreset_mode="SameStep", **SMALL)
        envs.reset(seed=0)
        envs.set_mixture([{"users_per_cell": 1}, {"users_per_cell": 4}])
        return envs, [envs.step(np.ones(12)) for _ in range(4)]

    (envs, steps), plain = played(), PerUser(num_envs=2, **SMALL)
    plain.reset(seed=0)
    for step in steps[:3]:
        assert_array_equal(step[1], plain.step(np.ones(12))[1])
    assert [(part.num_envs, part.settings.users) for part in envs.parts] == [(2, 2), (1, 8)]
    assert_array_equal(steps[3][0], played()[1][3][0])
    costs = [
        nifgym.model.user_cost(period, part.settings) for part in envs.parts for period in part.last_periods
    ]
    assert_allclose(steps[3][1], -np.concatenate(costs), atol=1e-9)


def test_users_beyond_the_rows_play_the_base():
    envs, whole = PerUser(**SMALL), alone({"users_per_cell": 5}, 1)
    envs.set_mixture([{"users_per_cell": 5}])
    assert_array_equal(envs.reset(seed=3)[0], whole.reset(seed=3)[0][:6])
    assert_array_equal(envs.step(np.ones(6))[1], whole.step(np.repeat([1, 0], [6, 4]))[1][:6])


def test_the_default_range_is_the_widest_parts():
    def range_db(envs):
        return envs.single_action_space.nifgym_correction["margin_range_db"]

    assert (
        range_db(PerUser(mixture=PARTS[:2]))
        == range_db(PerUser("NIFmmWaveDynamic-v0", users_per_cell=2))
        > range_db(PerUser())
    )


@pytest.mark.parametrize(
    ("mixture", "message"),
    [
        ([], "not empty"),
        ({"cells": 3}, "list of dicts"),
        ([{}, {"periods": 4}], "periods=3 and 4"),
        ([{}, {"file_rate_hz": 15, "deadline_periods": 2}], "all parts have them or none"),
        ([{"action": "full"}, {"action": "compact"}], "one `action` for all"),
        ([{"env": "NIFmmWave"}], "Unknown environment"),
        ([{}, {"base": "is"}], "Part 1 of the mixture: All parts share one base"),
    ],
)
def test_a_mixture_that_cannot_be_played_is_refused_and_changes_nothing(mixture, message):
    with pytest.raises(nifgym.InputError, match=message):
        PerUser(mixture=mixture, **SMALL)
    envs = PerUser(**SMALL)
    with pytest.raises(nifgym.InputError, match=message):
        envs.set_mixture(mixture)
    assert_array_equal(envs.reset(seed=0)[0], PerUser(**SMALL).reset(seed=0)[0])


def test_what_only_a_mixture_can_get_wrong():
    with pytest.raises(nifgym.InputError, match="used up before part 1"):
        PerUser(**SMALL).set_mixture([{}, {}])
    with pytest.raises(nifgym.InputError, match="all parts have them or none"):
        PerUser(**SMALL).set_mixture([{"file_rate_hz": 15, "deadline_periods": 2}])
    with pytest.raises(nifgym.InputError, match="env_id is an id"):
        PerUser(gymnasium.make_vec("NIFmmWave-v0"), mixture=PARTS)
    with pytest.raises(nifgym.InputError, match="`parts`"):
        nifgym.settings_of(PerUser(mixture=PARTS, **SMALL))


def test_user_reward_replaces_the_rows_rewards_once_for_each_period():
    calls = []

    def reward(info):
        calls.append(info["user_power_w"])
        return -info["user_power_w"]

    envs = PerUser(user_reward=reward, autoreset_mode="SameStep", **SMALL)
    envs.reset(seed=0)
    rewards = [envs.step(np.zeros(6))[1] for _ in range(4)]
    assert_array_equal(rewards, np.negative(calls))
    assert_allclose(-rewards[-1], envs.native.last_periods[0].power.mean(axis=1))


@pytest.mark.parametrize(
    ("reward", "message"), [(lambda info: 1.0, "shape"), (lambda info: info["user_cost"] * np.nan, "nan")]
)
def test_user_reward_must_give_a_finite_number_a_row(reward, message):
    envs = PerUser(user_reward=reward, **SMALL)
    envs.reset(seed=0)
    with pytest.raises(nifgym.InputError, match=f"user_reward.*{message}"):
        envs.step(np.zeros(6))
