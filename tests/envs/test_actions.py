"""What the three action kinds mean, and what they can never do."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from support import assert_nif, play, same, varied_actions


@pytest.mark.pairwise
@pytest.mark.parametrize("threshold", [0.08, 0.01])
def test_no_action_breaks_the_limits(env_id, kind, threshold):
    env = gymnasium.make(env_id, action=kind, threshold=threshold)
    settings = env.unwrapped.settings
    for seed in range(3):
        env.reset(seed=seed)
        for action in varied_actions(env.action_space, 12, seed):
            adjacency = env.unwrapped.network.adjacency
            info = env.step(action)[-1]
            period = env.unwrapped.last_period
            assert_nif(period.schedule, adjacency * (kind != "power"), period.cell, settings.rf_chains)
            assert period.power.min() >= 0 and period.power.max() <= settings.max_power_w
            assert not period.power[~period.schedule].any()
            assert kind == "power" or info["conflicts"] == 0


@pytest.mark.parametrize("slots", [1, 16, 70])
def test_any_nif_schedule_is_served_exactly(env_id, slots):
    env = gymnasium.make(env_id, slots=slots, action="full")
    settings, rng = env.unwrapped.settings, np.random.default_rng(0)
    for seed, fullness in enumerate([0.1, 0.5, 1.0]):
        cell, chains = nifgym.cells_of(env.reset(seed=seed)[0], settings), settings.rf_chains[0]
        adjacency, schedule = env.unwrapped.network.adjacency, np.zeros((settings.users, slots), bool)
        for slot in range(slots):
            for user in rng.permutation(settings.users)[: int(fullness * settings.users)]:
                served = schedule[:, slot]
                served[user] = (
                    not (served & adjacency[user]).any() and served[cell == cell[user]].sum() < chains
                )
        env.step(nifgym.schedule_action(settings, schedule))
        assert_array_equal(env.unwrapped.last_period.schedule, schedule)


def test_power_action_serves_the_strongest_on_a_decibel_scale():
    env = gymnasium.make("NIFmmWave-v0", action="power", cells=1, users_per_cell=4, rf_chains=2, slots=2)
    env.reset(seed=0)
    env.step([0.5, -1, 1, -1, 0, 0, -0.5, -1])
    expected = np.array([[0.1, 0], [1, 0], [0, 0.01], [0, 0]])
    assert_allclose(env.unwrapped.last_period.power, expected * 10**-0.6)


def test_finite_actions_out_of_range_are_clipped(env_id, kind):
    env = gymnasium.make(env_id, action=kind)
    action = np.random.default_rng(0).choice([-1e300, -3, -0.25, 0.5, 2, 1e300], env.action_space.shape)
    forms = (np.clip(action, -1, 1), action, action.tolist(), np.clip(action, -9, 9).astype(np.float32))
    results = [env.reset(seed=0) and env.step(form) for form in forms]
    assert all(same(results[0], other) for other in results[1:])


def test_a_bad_action_is_named_and_changes_nothing(env_id, kind):
    env = gymnasium.make(env_id, action=kind)
    expected = play(env, 0, steps=2)[1:]
    env.reset(seed=0)
    size = env.action_space.shape[0]
    bad = {
        rf"shape \({size - 1},\).*shape \({size},\)": np.zeros(size - 1),
        rf"shape \(1, {size}\)": np.zeros((1, size), np.float32),
        rf"NaN at index \[{size - 1}\]": np.append(np.zeros(size - 1), np.nan).astype(np.float32),
        "infinity": np.full(size, -np.inf),
        "real numbers": None,
        "complex": np.zeros(size, complex),
    }
    for action, result in zip(varied_actions(env.action_space, 2), expected, strict=True):
        for message, wrong in bad.items():
            with pytest.raises(nifgym.InputError, match=message):
                env.step(wrong)
        assert same(env.step(action), result)


def test_dropping_a_user_does_not_pay():
    env = gymnasium.make("NIFmmWave-v0")
    observation, _ = env.reset(seed=0)
    _, reward, *_ = env.step(nifgym.make_policy("nif", env).predict(observation)[0])
    schedule = env.unwrapped.last_period.schedule
    for user in range(56):
        env.reset(seed=0)
        without = schedule & (np.arange(56) != user)[:, None]
        assert env.step(nifgym.schedule_action(env.unwrapped.settings, without))[1] < reward


@pytest.mark.parametrize("margin_db", [-2, 2])
def test_the_common_margin_moves_capped_powers_alike_under_every_kind(kind, margin_db):
    def power_w(**keywords):
        env = gymnasium.make("NIFmmWave-v0", action=kind, max_power_dbm=15, **keywords).unwrapped
        env.step(nifgym.make_policy("nif", env).predict(env.reset(seed=0)[0])[0])
        return env.last_period.power / env.settings.max_power_w

    plain = power_w()
    assert 0.1 < np.isclose(plain.max(axis=1), 1).mean() < 0.9
    assert_allclose(power_w(margin_db=margin_db), np.minimum(plain * 10 ** (margin_db / 10), 1), 1e-5)


def test_a_planner_keeps_the_common_margin_under_adjust():
    def last_power_w(kind):
        env = gymnasium.make("NIFmmWave-v0", action=kind, cells=1, users_per_cell=2, margin_db=2).unwrapped
        policy, (observation, _) = nifgym.make_policy("nif", env), env.reset(seed=0)
        for _ in range(3):
            observation = env.step(policy.predict(observation)[0])[0]
        return env.last_period.power

    assert_allclose(last_power_w("adjust"), last_power_w("full"), 1e-4)
