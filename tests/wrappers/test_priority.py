"""Rows that change their user's weight in the base's rule."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym.wrappers import PerUser

FULL_BUFFER, SMALL = "NIFmmWaveFullBuffer-v0", {"cells": 3, "wrap_around": False, "periods": 20}


def by_the_rows(envs, act):
    rows, total = envs.reset(seed=nifgym.BENCHMARK_SEED)[0], 0
    for _ in range(20):
        rows, rewards, *_ = envs.step(act(rows))
        total += rewards.mean()
    return -total / 20


@pytest.mark.parametrize("base", ["pf", "max-rate", "max-weight", "edf", "m-lwdf"])
def test_no_priority_is_the_base_and_any_other_is_played_as_in_training(base):
    def choosy(rows):
        return np.column_stack([0.1 * rows[:, 0], np.sin(5 * rows[:, 0])])

    envs = PerUser(FULL_BUFFER, 1, base, priority_range_db=10, **SMALL)
    policies = {base: base, "choosy": envs.policy(choosy)}
    result = nifgym.benchmark(policies, FULL_BUFFER, settings=SMALL, episodes=1)
    assert by_the_rows(envs, lambda rows: np.zeros((15, 2))) == pytest.approx(result.mean(base, "cost"))
    assert by_the_rows(envs, choosy) == pytest.approx(result.mean("choosy", "cost"))
    assert result.mean("choosy", "cost") != pytest.approx(result.mean(base, "cost"))
    assert "priority_range_db=10" in str(result)


def test_three_decibels_double_a_users_share_under_proportional_fairness():
    one_chain = {"cells": 1, "users_per_cell": 3, "rf_chains": 1, "objective": "fairness"}
    envs = PerUser("NIFmmWave-v0", 1, "pf,discount=0.999", priority_range_db=3.0103, **one_chain)
    envs.reset(seed=0)
    shares = []
    for _ in range(20):
        envs.step(np.array([[0, 1], [0, 0], [0, 0]]))
        shares.append(envs.native.last_periods[0].schedule.mean(axis=1))
    assert_allclose(np.mean(shares, axis=0), [0.5, 0.25, 0.25], atol=0.03)


def test_a_base_without_weights_is_refused():
    with pytest.raises(nifgym.InputError, match="priority_range_db needs a base"):
        PerUser(base="nif", priority_range_db=3)
    env = gymnasium.make("NIFmmWave-v0")
    with pytest.raises(nifgym.InputError, match="no weights"):
        nifgym.make_policy("nif", env).predict(env.reset(seed=0)[0] | {"priority": np.ones(56)})


def test_a_saved_model_keeps_its_range_of_priorities(tmp_path):
    ppo = pytest.importorskip("stable_baselines3").PPO
    import nifgym_agents

    envs = nifgym_agents.PerUserVecEnv(FULL_BUFFER, 1, "pf", 3, priority_range_db=6, **SMALL)
    model = ppo("MlpPolicy", envs, n_steps=4, batch_size=60, seed=0).learn(60)
    model.save(tmp_path / "it.zip"), nifgym_agents.export_weights(model, tmp_path / "it.npz")
    forms = {"live": envs.policy(model), "zip": tmp_path / "it.zip", "npz": tmp_path / "it.npz"}
    result = nifgym.benchmark(forms, FULL_BUFFER, settings=SMALL, episodes=2)
    assert_allclose([result.mean(name, "cost") for name in forms], result.mean("live", "cost"))
    with pytest.raises(nifgym.InputError, match="priority_range_db=6"):
        PerUser(FULL_BUFFER, 1, "pf", 3, **SMALL).policy(model)


def test_rows_of_the_same_length_with_other_features_are_refused():
    sleeping = PerUser("NIFmmWave-v0", 1, "pf", cells=1, sleep=True).policy(lambda rows: np.zeros(len(rows)))
    with pytest.raises(nifgym.InputError, match=r"hold asleep, .* hold traffic_class"):
        nifgym.benchmark(sleeping, settings={"cells": 1, "objective": "fairness"}, episodes=1)
