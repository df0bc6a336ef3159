"""`SlotBySlot`: one RF chain's user a step."""

import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import model
from nifgym.wrappers import SlotBySlot
from support import assert_nif, fitted

SMALL, NONE = {"cells": 3, "users_per_cell": 5, "rf_chains": 2, "slots": 4, "periods": 4}, 8


def made(env_id="NIFmmWave-v0", **keywords):
    return SlotBySlot(gymnasium.make(env_id, **fitted(env_id, SMALL) | keywords))


def play_period(env, choose):
    """The rewards, and the last step's `info`."""
    period, rewards = env.unwrapped.period_number, []
    while env.unwrapped.period_number == period:
        observation, reward, _, _, info = env.step(choose())
        assert observation in env.observation_space
        assert_array_equal(info["action_mask"], env.action_masks())
        rewards.append(reward)
    return rewards, info


def at_random(env):
    env.action_space.seed(0)
    return lambda: env.action_space.sample(env.action_masks().astype(np.int8))


def test_picks_keep_to_the_limits_and_their_rewards_add_up_to_the_environments(env_id):
    env = made(env_id, detailed_info=True, **{"refresh_periods": 1} if "Dynamic" in env_id else {})
    env.reset(seed=0)
    for _ in range(4):
        network, settings, draft = env.unwrapped.network, env.unwrapped.settings, env._draft
        assert_nif(draft.schedule, network.adjacency, network.cell, settings.rf_chains)
        rewards, info = play_period(env, at_random(env))
        has_power = (network.rate_required > 0) | (settings.action == "full")  # `power` cannot state a 0.
        assert_array_equal(env.unwrapped.last_period.schedule, draft.schedule & has_power[:, None])
        assert_nif(draft.schedule, network.adjacency, network.cell, settings.rf_chains)
        assert sum(rewards) == pytest.approx(-info["user_cost"].mean(), abs=1e-9)
        assert np.count_nonzero(rewards) > len(rewards) / 2 or settings.queued  # Often nothing is due.


@pytest.mark.parametrize(
    "keywords", [{}, {"precoding": "zf", "margin_db": 1}, {"action": "power", "file_rate_hz": 40}]
)
def test_a_pick_earns_what_it_saves_on_the_true_gains(keywords):
    def cost():
        action = nifgym.schedule_action(full, draft.schedule)
        power_w = model.decode_action(action, seen, full)[1]
        return model.user_cost(model.transmit(network, power_w, full, schedule=draft.schedule), full).mean()

    env = made(deadline_periods=1, **keywords) if "action" in keywords else made(**keywords)
    env.reset(seed=0)
    play_period(env, choose := at_random(env))
    network, seen, draft = env.unwrapped.network, env.unwrapped.dict_observation, env._draft
    full = env.unwrapped.settings.model_copy(update={"action": "full"})
    first, costs, rewards = cost(), [], []
    while not draft.is_complete:
        costs.append(cost() + first * draft.progress)
        rewards.append(env.step(choose())[1])
    assert_allclose(rewards, -np.diff([*costs, cost() + first]), atol=1e-3 if "action" in keywords else 1e-5)
    assert np.ptp(rewards) > 0.02


@pytest.mark.parametrize(
    "keywords", [{}, {"users_per_cell": 19, "rf_chains": 3, "cells": 2}], ids=["few", "pages"]
)
@pytest.mark.parametrize("policy", ["nif", "random"])
def test_any_schedule_within_the_graph_can_be_picked(policy, keywords):
    def choose():
        wanted = np.flatnonzero(schedule[env._draft.candidates, env._draft._slot])
        return wanted[0] if len(wanted) else NONE

    env = made(**keywords)
    env.reset(seed=0)
    for _ in range(3):
        seen, settings = env.unwrapped.dict_observation, env.unwrapped.settings
        action = nifgym.make_policy(policy, env).predict(seen)[0]
        schedule = model.decode_action(action, seen, settings)[0]
        play_period(env, choose)
        assert_array_equal(env.unwrapped.last_period.schedule, schedule)


def test_the_observation_has_one_size_and_shows_who_had_the_slot():
    env = made()
    assert env.observation_space == made(cells=19, users_per_cell=16, slots=32).observation_space
    env.reset(seed=0)
    play_period(env, lambda: 0)
    last, shown = env.unwrapped.last_period.schedule, []
    for _ in range(10):
        observation, draft = env.step(0)[0], env._draft
        shown += observation[:80].reshape(8, 10)[: len(draft.candidates), 1].tolist()
        assert shown[-len(draft.candidates) :] == last[draft.candidates, draft._slot].tolist()
    assert set(shown) == {0, 1}


def test_a_forbidden_pick_counts_as_none():
    env, twin = made(), made()
    env.reset(seed=0), twin.reset(seed=0)
    assert not env.action_masks()[7]
    (observation, reward, *_), (expected, its_reward, *_) = env.step(7), twin.step(NONE)
    assert_array_equal(observation, expected)
    assert reward == its_reward


def test_a_period_without_users_takes_one_step_and_a_reward_of_ones_own_is_paid():
    visit = {"time": [0, 0.01, 5, 5.01], "id": [0, 0, 1, 1], "x": [20, 20, 30, 30], "y": [10] * 4}
    env = SlotBySlot(gymnasium.make("NIFmmWave-v0", user_trace=visit, periods=4, reward=lambda period: 2.0))
    env.reset(seed=0)
    periods = [play_period(env, lambda: 0)[0] for _ in range(4)]
    assert min(map(len, periods)) == 1 and list(map(sum, periods)) == pytest.approx([2] * 4)


@pytest.mark.filterwarnings("error", "ignore:.*different from the unwrapped", "ignore:.*is out of date")
def test_it_passes_the_checker_and_a_copy_goes_on_alike(env_id):
    env = made(env_id)
    check_env(env, skip_render_check=True, skip_close_check=True)
    env.reset(seed=0), env.step(0)
    copied = pickle.loads(pickle.dumps(env))
    assert [copied.step(1)[1] for _ in range(30)] == [env.step(1)[1] for _ in range(30)]


@pytest.mark.parametrize("kind", ["compact", "adjust"])
def test_kinds_that_cannot_state_a_schedule_are_refused(kind):
    with pytest.raises(nifgym.InputError, match=f"action='{kind}' cannot"):
        made(action=kind)


def test_picks_are_priced_on_the_powers_that_are_played_also_below_the_scale():
    env = made(action="power", spectral_efficiency=(1e-5, 2e-5))
    env.reset(seed=0)
    play_period(env, lambda: 0)
    while not env._draft.is_complete:
        env._draft.pick(0)
    priced = env._cost_of_draft()
    assert -env.env.step(env._action())[1] == pytest.approx(priced, rel=1e-9)


def test_the_candidates_that_hold_the_slot_come_first():
    env, rng, mixed = SlotBySlot(gymnasium.make("NIFmmWave-v0", cells=2)), np.random.default_rng(0), 0
    seen, info = env.reset(seed=0)
    for _ in range(400):
        is_there, _, holds = seen[:80].reshape(8, 10).T[:3]
        assert (np.diff(holds) <= 0).all()
        mixed += 0 < holds.sum() < is_there.sum()
        seen, *_, info = env.step(rng.choice(np.flatnonzero(info["action_mask"])))
    assert mixed
