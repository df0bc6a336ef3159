"""The rivals from outside the paper do what their sources say."""

import itertools

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym_baselines._kernels.annealing import Task
from nifgym_baselines._kernels.slot_by_slot import max_weight
from nifgym_baselines._kernels.topology import CellLayout
from nifgym_baselines._kernels.wmmse import solve_slot
from support import assert_nif

GAINS = "NIFmmWaveGains-v0"
ONE_CHAIN = {"bs_positions": [[0, 0]], "user_positions": [[20, 0], [0, 90], [-50, 0]], "rf_chains": 1}


def periods(name, env_id="NIFmmWave-v0", count=4, options=None, **keywords):
    env = gymnasium.make(env_id, **{"action": "power"} | keywords).unwrapped
    policy, (observation, _) = nifgym.make_policy(name, env, **options or {}), env.reset(seed=1)
    for _ in range(count):
        network = env.network
        observation = env.step(policy.predict(observation)[0])[0]
        yield network, env.last_period


@pytest.mark.parametrize("kind", ["full", "power"])
def test_nifs_margin_scales_its_powers(kind):
    plain, raised = (next(periods("nif", options={"margin_db": db}, action=kind))[1] for db in (0, 2))
    assert_allclose(raised.power, np.minimum(plain.power * 10**0.2, 10**-0.6), 1e-5)


@pytest.mark.parametrize(
    ("name", "option"),
    [("nif", "margin_db"), ("pf", "margin_db"), ("nif-olla", "start_db"), ("closed-loop", "new_margin_db")],
)
def test_a_margin_beyond_the_actions_range_is_played_or_refused(name, option):
    assert nifgym.benchmark({"it": f"{name},{option}=8"}, episodes=1).policies["it"].action == "power"
    with pytest.raises(nifgym.InputError, match="needs action='power'"):
        nifgym.make_policy(name, gymnasium.make("NIFmmWave-v0"), **{option: 8})


@pytest.mark.parametrize("target", [0.1, 0.3])
def test_the_outer_loop_misses_at_its_target(target):
    options, link = (
        {"target": target, "step_db": 1},
        {"cells": 3, "users_per_cell": 1, "feedback_noise_db": 2},
    )
    played = periods("nif-olla", count=500, options=options, spectral_efficiency=0.2, **link)
    missed = [period.rate < 0.999 * period.rate_required for _, period in played]
    assert np.mean(missed) == pytest.approx(target, abs=0.015)


def test_round_robin_takes_turns_across_periods_and_skips_idle_users():
    sizes = {"users_per_cell": [7, 2], "rf_chains": 3, "slots": 4, "rate_required_bps": [1, 1, 0, *[1] * 6]}
    power = np.hstack([period.power for _, period in periods("round-robin", count=3, **sizes)])
    assert_allclose(np.unique(power), [0, 10**-0.6])
    assert (power > 0).sum(axis=1).tolist() == [6, 6, 0, 6, 6, 6, 6, 12, 12]
    assert np.flatnonzero(power[:, 1]).tolist() == [4, 5, 6, 7, 8]


def test_classic_proportional_fairness_shares_the_time_equally():
    played = periods("pf", count=12, options={"need_exponent": 0, "discount": 0.98}, **ONE_CHAIN)
    assert_allclose(np.mean([period.schedule for _, period in played], axis=(0, 2)), 1 / 3, atol=0.02)


def test_max_weight_picks_the_best_user_and_power():
    rng, cells, power = np.random.default_rng(0), CellLayout.from_sizes([5], [1]), np.linspace(0, 1, 2001)
    for _ in range(30):
        queue, noise, price = rng.uniform(0.5, 3, 5), 10 ** rng.uniform(-3, -1, 5), rng.uniform(0.5, 5)
        weight = queue[:, None] * np.log2(1 + power / noise[:, None]) - price * power
        schedule = max_weight(
            np.zeros((5, 5), np.int8), cells, 1, price, queue, np.ones(5), noise, np.ones(5)
        )
        assert np.flatnonzero(schedule).tolist() == [weight.max(axis=1).argmax()]


def test_max_weight_sends_ahead_when_power_is_cheap():
    def delay_s(price):
        name = f"max-weight,power_price={price},carry=1"
        return nifgym.benchmark(name, "NIFmmWaveTraffic-v0", episodes=2, reference=name).mean(name, "delay_s")

    assert delay_s(0.1) < 0.8 * delay_s(1000)


@pytest.mark.parametrize("name", ["pf", "max-weight", "nif-olla"])
@pytest.mark.parametrize("env_id", ["NIFmmWaveMunich-v0", "NIFmmWaveTraffic-v0"])
def test_they_keep_to_the_graph(name, env_id):
    for network, period in periods(name, env_id, count=6):
        assert period.schedule.any()
        assert_nif(period.schedule, network.adjacency, network.cell, period.rf_chains)


@pytest.mark.parametrize("name", ["pf", "max-weight", "nif-olla", "round-robin"])
def test_memory_starts_afresh_with_each_episode_and_is_each_networks_own(name):
    def rewards(env, policy, seed):
        observation, found = env.reset(seed=seed)[0], []
        for _ in range(5):
            observation, reward, *_ = env.step(policy.predict(observation)[0])
            found.append(reward)
        return np.array(found)

    keywords = {"action": "power", "users_per_cell": 7}
    envs, env = (
        gymnasium.make_vec("NIFmmWaveDynamic-v0", 2, **keywords),
        gymnasium.make("NIFmmWaveDynamic-v0", **keywords),
    )
    together, policy = rewards(envs, nifgym.make_policy(name, envs), 0), nifgym.make_policy(name, env)
    assert_array_equal(together.T, [rewards(env, policy, seed) for seed in (0, 1)])


@pytest.mark.parametrize("users", [2, 3])
def test_wmmse_finds_the_brute_force_optimum(users):
    rng, levels = np.random.default_rng(users), np.append(0, np.geomspace(1e-3, 1, 60))
    grid = np.array(list(itertools.product(levels, repeat=users)))
    for _ in range(20):
        cross = 10 ** rng.uniform(-1, 1.5, (users, users)) * (1 - np.eye(users))
        task, weight = (
            Task(10 ** rng.uniform(1, 2.5, users), cross, np.ones(users), 1.0),
            rng.uniform(0.1, 1.5, users),
        )

        def utility(power, task=task, weight=weight):
            return np.log1p(power * task.direct / (1 + power @ task.cross)) @ weight - power.sum(axis=-1)

        reached = []
        for start in list(itertools.product([0.0, 1.0], repeat=users))[1:]:  # The problem is not convex.
            amplitude, climb = np.array(start), []
            for steps in (1, 1, 1, 10, 3000):
                solve_slot(task, weight, amplitude, steps)
                climb.append(utility(amplitude**2))
            assert (np.diff(climb) > -1e-6).all()
            reached.append(climb[-1])
        assert utility(grid).max() - 1e-5 <= max(reached) <= utility(grid).max() + 0.01


def test_wmmse_meets_the_rates_with_less_power_than_closed_loop():
    result = nifgym.benchmark(["wmmse"], GAINS, episodes=4, reference="closed-loop")
    assert result.mean("wmmse", "unmet") < 0.01 and result.change("wmmse", "power_w", "steady").value < -0.1
    with pytest.raises(nifgym.InputError, match="needs cross_gains=True"):
        nifgym.benchmark("wmmse", episodes=1)


def test_the_oracle_needs_only_the_observation_on_the_gains_id():
    seen, told = (
        nifgym.benchmark("oracle,effort=0.1", env_id, episodes=3) for env_id in (GAINS, "NIFmmWave-v0")
    )
    assert "*" not in str(seen) and "*" in str(told)
    assert seen.mean("oracle,effort=0.1", "cost") == pytest.approx(
        told.mean("oracle,effort=0.1", "cost"), rel=0.02
    )
    assert nifgym.make_policy("oracle", gymnasium.make(GAINS, feedback_noise_db=1)).privileged


@pytest.mark.parametrize(
    "name", ["pf,discount=1", "nif-olla,target=x", "closed-loop,tuned=yes", "nif,margin_db=nan"]
)
def test_a_wrong_constant_is_named(name):
    with pytest.raises(nifgym.InputError, match=name.split(",")[1].split("=")[0]):
        nifgym.benchmark(name, episodes=1)


def test_no_margin_is_the_papers():
    plain, unset = (next(periods("nif", options=options))[1] for options in ({}, {"margin_db": None}))
    assert_array_equal(unset.power, plain.power)


@pytest.mark.parametrize(("name", "precoding"), [("wmmse", "none"), ("oracle", "none"), ("oracle", "zf")])
def test_those_that_know_the_gains_keep_every_slot_above_nrs_floor(name, precoding):
    low = {"rate_model": "nr", "spectral_efficiency": (0.1, 0.6), "cells": 3, "precoding": precoding}
    ((network, period),) = periods(name, GAINS, count=1, **low)
    assert (period.rate >= 0.999 * period.rate_required).all()
    shannon = nifgym.model.transmit(network, period.power, nifgym.Settings(**low | {"rate_model": "shannon"}))
    assert_allclose(shannon.rate, period.rate, 1e-9)
    assert period.power.sum() < next(periods("nif", GAINS, count=1, **low))[1].power.sum()


def test_steering_by_the_mean_rate_does_not_drop_slots_below_nrs_floor():
    low = {"spectral_efficiency": (0.05, 0.4), "cells": 3}
    nr, shannon = (
        nifgym.benchmark(["closed-loop", "pretrained"], settings=low | {"rate_model": model}, episodes=6)
        for model in ("nr", "shannon")
    )
    for name in ("closed-loop", "pretrained"):
        assert nr.mean(name, "cost", "steady") < 2 * shannon.mean(name, "cost", "steady")


def test_wmmse_leaves_no_user_with_a_low_rate_without_a_slot():
    settings = {"spectral_efficiency": (0.02, 0.5), "cells": 2, "slots": 8, "periods": 1}
    result = nifgym.benchmark("wmmse", GAINS, settings=settings, episodes=40)
    assert result.mean("wmmse", "shortfall") < 1e-4


def test_wmmse_lets_two_users_of_one_beam_take_turns():
    one_beam = {"bs_positions": [[0, 0]], "user_positions": [[30, 0], [90, 0]], "rf_chains": 2, "slots": 8}
    result = nifgym.benchmark(
        "wmmse", GAINS, settings=one_beam | {"spectral_efficiency": (0.8, 1.8)}, episodes=30
    )
    assert result.mean("wmmse", "shortfall") < 1e-4


@pytest.mark.parametrize("rate_model", ["shannon", "nr"])
def test_planners_allow_for_the_least_power_that_an_action_can_send(rate_model):
    """On links this strong, most users need less."""
    settings = {"max_power_dbm": 50, "rate_model": rate_model, "periods": 1}
    result = nifgym.benchmark(
        ["oracle,effort=0.1", "wmmse"], "NIFmmWaveGains-v0", settings=settings, episodes=4
    )
    for name in ("oracle,effort=0.1", "wmmse"):
        assert result.mean(name, "unmet") == 0, name


@pytest.mark.parametrize(
    ("name", "options", "warns"),
    [
        *((name, {}, True) for name in ("pretrained", "pf", "max-weight", "nif-olla")),
        ("closed-loop", {"tuned": True}, True),
        *((name, {}, False) for name in ("closed-loop", "nif", "is")),
        ("pretrained", {"version": 1}, False),
    ],
)
def test_a_policy_says_when_the_action_kind_makes_it_another_than_the_benchmarks(
    name, options, warns, recwarn
):
    nifgym.make_policy(name, gymnasium.make("NIFmmWave-v0", action="power" if warns else "full"), **options)
    assert not recwarn.list
    if warns:
        with pytest.warns(nifgym.InputWarning, match='make the environment with action="power"') as caught:
            nifgym.make_policy(name, gymnasium.make("NIFmmWave-v0"), **options)
        assert caught[0].filename == __file__
