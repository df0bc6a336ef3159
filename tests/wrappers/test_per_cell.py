"""`PerCell`: a row for each cell, which chooses its sleep and its power."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym.wrappers import PerCell, PerUser
from support import fitted

ENERGY, SMALL = "NIFmmWaveEnergy-v0", {"cells": 3, "wrap_around": False, "periods": 14}


def costs(envs, act):
    """Of the networks from seed 0, as (episodes, periods)."""
    (rows, _), rewards = envs.reset(seed=0), []
    for _ in range(envs.settings.periods):
        assert rows in envs.observation_space
        rows, reward, *_ = envs.step(act(rows))
        rewards.append(reward.reshape(-1, envs.settings.cells).mean(axis=1))
    return -np.transpose(rewards)


def benchmarked(policy, env_id, keywords):
    result = nifgym.benchmark({"it": policy}, env_id, settings=keywords, episodes=2, seed=0, reference="it")
    return result.policies["it"].metrics["cost"]


@pytest.mark.parametrize("base", ["burst", "nif"])
def test_the_zero_action_is_the_base_and_the_rewards_average_to_the_environments(env_id, base):
    keywords = fitted(env_id, {"cells": 3, "periods": 4})
    envs = PerCell(env_id, 2, base, margin_range_db=1, **keywords)
    assert_allclose(
        costs(envs, lambda _: np.zeros(envs.action_space.shape)), benchmarked(base, env_id, keywords), 1e-6
    )


def test_a_choice_sets_one_cells_margin_or_its_sleep():
    envs = PerCell(ENERGY, levels=3, margin_range_db=2, **SMALL | {"file_rate_hz": 25, "max_power_dbm": 50})
    powers = []
    for choices in ([1, 1, 1], [0, 1, 3]):
        envs.reset(seed=0)
        rows, rewards, *_, infos = envs.step(np.array(choices))
        (period,) = envs.native.last_periods
        powers.append(np.bincount(period.cell, period.power.sum(axis=1), 3))
    assert_allclose(powers[1] / powers[0], [10**-0.2, 1, 0], 1e-5)
    assert_array_equal([rows[:, 0], period.slept], [[0, 0, 1]] * 2)
    assert_array_equal(rewards, -infos["cell_cost"])
    assert infos["cell_throughput_bps"].sum() == pytest.approx(infos["throughput_bps"][0], 1e-6)
    assert infos["cell_drawn"][2] == pytest.approx((1 + 1000 / 40) / 152) and "user_cost" not in infos


def patient(rows):
    return np.where(rows[:, 5] < 1.5, 3, (rows[:, 10] > 1) * 2)


def test_the_benchmark_plays_what_training_played_on_any_size_and_behind_wrappers():
    policy = PerCell(ENERGY, levels=3, cells=6, wrap_around=False).policy(patient)
    expected = costs(PerCell(ENERGY, 2, levels=3, **SMALL), patient)
    assert_allclose(benchmarked(policy, ENERGY, SMALL), expected, 1e-6)
    assert_allclose(
        benchmarked(nifgym.Wrapped(patient, lambda env: PerCell(env, levels=3)), ENERGY, SMALL),
        expected,
        1e-6,
    )
    with pytest.raises(nifgym.InputError, match="needs an environment with sleep=True"):
        benchmarked(policy, ENERGY, SMALL | {"sleep": False})


def test_a_row_holds_nothing_that_the_stations_do_not_know():
    env = gymnasium.make(ENERGY, **SMALL)
    seen = []
    policy = PerCell(ENERGY, levels=3, **SMALL).policy(lambda rows: seen.append(rows) or patient(rows))
    rows, _ = PerCell(env, levels=3).reset(seed=3)
    policy(gymnasium.make(ENERGY, **SMALL)).predict(env.unwrapped.dict_observation, episode_start=[True])
    assert_array_equal(seen[-1], rows)


def test_a_mixture_and_a_reward_of_ones_own():
    mixture = [{"cells": 3}, {"cells": 6, "file_rate_hz": 3}]
    envs = PerCell(ENERGY, mixture=mixture, wrap_around=False, cell_reward=lambda info: -info["cell_drawn"])
    envs.reset(seed=0)
    _, rewards, *_, infos = envs.step(envs.action_space.sample())
    assert infos["part"].tolist() == [0] * 3 + [1] * 6 and (rewards == -infos["cell_drawn"]).all()
    with pytest.raises(nifgym.InputError, match="sleep=True and False"):
        PerCell(ENERGY, mixture=[{}, {"sleep": False}])


def test_a_saved_model_plays_by_its_name_and_not_on_the_rows_of_users(tmp_path):
    ppo = pytest.importorskip("stable_baselines3").PPO
    envs = pytest.importorskip("nifgym_agents").PerCellVecEnv(ENERGY, levels=3, **SMALL)
    model = ppo("MlpPolicy", envs, n_steps=14, batch_size=42, seed=100).learn(42)
    model.save(tmp_path / "cells.zip")
    expected = costs(
        PerCell(ENERGY, 2, levels=3, **SMALL), lambda rows: model.predict(rows, deterministic=True)[0]
    )
    assert_allclose(benchmarked(tmp_path / "cells.zip", ENERGY, SMALL), expected, 1e-6)
    with pytest.raises(nifgym.InputError, match="a row for each cell, not for each user"):
        PerUser(ENERGY, **SMALL).policy(model)
