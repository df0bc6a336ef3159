"""Learning the cross gains from the paper's feedback."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from threadpoolctl import threadpool_info, threadpool_limits

import nifgym
from nifgym_agents._designs.estimator.belief import Belief, Evidence, Forecast, Posterior
from nifgym_agents._designs.estimator.view import View

SMALL = {"cells": 3, "users_per_cell": 4, "rf_chains": 2, "slots": 4, "action": "power"}


def after_random_periods(count):
    env, rng = gymnasium.make("NIFmmWave-v0", **SMALL).unwrapped, np.random.default_rng(0)
    settings, evidence = env.settings, Evidence.none(12, 4)
    env.reset(seed=0)
    for _ in range(count):
        view = View.of(env.step(rng.uniform(-0.5, 1, 48))[0], settings, None)
        evidence = evidence.after(env.last_period.power / settings.max_power_w, view)
    gain = env.network.gain
    return view, evidence, np.log(gain / gain.diagonal()[:, None])


def test_the_true_leaks_explain_the_feedback():
    view, evidence, truth = after_random_periods(1)
    forecast, served = (
        Forecast.of(np.exp(truth) * view.heard, evidence.power[0], view.thermal),
        view.schedule > 0,
    )
    assert_allclose(forecast.nats, view.achieved, 1e-4)
    assert_allclose((forecast.floor * served).max(axis=1), np.exp(view.log_worst) * served.any(axis=1), 1e-4)


def test_the_fit_is_nearly_the_most_likely_by_a_general_optimiser_and_nearer_the_truth():
    view, evidence, truth = after_random_periods(3)
    rng, ones = np.random.default_rng(1), np.ones((12, 12))
    prior = Belief(
        truth + 0.2 * rng.normal(size=(12, 12)) + 0.3 * rng.normal(size=(12, 3))[:, view.cell],
        0.2 * ones,
        0.3 * ones,
    )
    fit, precision = Posterior(prior, evidence, view), np.linalg.inv(0.04 * np.eye(12) + 0.09 * view.mates)

    def unlikelihood(mean, user):
        total, leak = (
            (mean - prior.mean[user]) @ precision @ (mean - prior.mean[user]),
            np.exp(mean) * view.heard[user],
        )
        for power, log_worst, nats in zip(*evidence, strict=True):
            if (served := power[user] > 0).any():
                floor = (view.thermal[user] + leak @ power)[served]
                sinr = power[user, served] / floor
                total += ((np.log(floor.max()) - log_worst[user]) / 0.01) ** 2
                total += ((np.log1p(sinr).sum() - nats[user]) / (sinr / (1 + sinr)).sum() / 0.002) ** 2
        return total

    for user in (0, 5, 10):
        best = minimize(unlikelihood, truth[user], (user,))
        assert (
            unlikelihood(fit.mean[user].astype(float), user)
            < best.fun + 2
            < unlikelihood(prior.mean[user], user)
        )
    before, after = (np.mean(view.heard * (mean - truth) ** 2) for mean in (prior.mean, fit.mean))
    assert after < 0.6 * before and after == pytest.approx(np.mean(view.heard * fit.deviation**2), rel=0.4)
    blind, doubt = fit.doubt(Forecast.of(fit.leak, evidence.power[0], view.thermal).slope)
    assert doubt.max() < 0.005 < blind.max() / 10


def played(name, seed, periods=20, **keywords):
    env = gymnasium.make("NIFmmWave-v0", action="power", periods=periods, **keywords)
    policy, (seen, _), steps = nifgym.make_policy(name, env), env.reset(seed=seed), []
    for _ in range(periods):
        seen, reward, _, _, info = env.step(policy.predict(seen)[0])
        steps.append((-reward, info["conflicts"], env.unwrapped.last_period.power))
    return list(map(np.array, zip(*steps, strict=True)))


def test_it_breaks_edges_of_the_graph_and_comes_to_rest_near_the_oracle():
    episodes = [played("pretrained", seed) for seed in range(5)]
    least = sum(played("oracle", seed, 1)[0][0] for seed in range(5))
    assert sum(conflicts[-1] for _, conflicts, *_ in episodes) > 0
    assert sum(cost[-1] for cost, *_ in episodes) < 1.1 * least
    assert sum(np.array_equal(*power[-2:]) for *_, power in episodes) >= 3


@pytest.mark.parametrize(("margin_db", "louder"), [(2, 0), (0, 0.1)])
def test_it_learns_from_the_powers_that_were_really_sent(margin_db, louder):
    env = gymnasium.make("NIFmmWave-v0", action="power", cells=2, margin_db=margin_db).unwrapped
    policy = nifgym.make_policy("pretrained", env)
    action, state = policy.predict(env.reset(seed=0)[0])
    seen = env.step(np.where(action > -1, action + louder * (np.arange(256) // 16 % 2), -1))[0]
    remembered = policy.predict(seen, state)[1].memory.evidence.power[0, 0]
    assert_allclose(remembered * env.settings.max_power_w, env.last_period.power, 0.02)


@pytest.mark.parametrize(
    "keywords",
    [
        {"cells": 1, "users_per_cell": 1, "slots": 1},
        {"idle_probability": 0.5},
        {"rate_required_bps": 0},
        {"shortfall_weight": 1e12},
        {"threshold": 0.9, "precoding": "zf"},
        {"max_power_dbm": -30, "reference_power_dbm": 24},
        {"noise_density_dbm_hz": -220, "slots": 70},
        {"cells": 6, "users_per_cell": 1, "association": "strongest"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_odd_networks_cost_no_more_than_twice_what_closed_loop_pays(keywords):
    ours, theirs = (
        played(name, 0, 6, **{"cells": 2} | keywords)[0][-1] for name in ("pretrained", "closed-loop")
    )
    assert ours <= 2 * theirs + 1e-3 * max(keywords.get("shortfall_weight", 10), 1)


@pytest.mark.parametrize(
    "keywords", [{"feedback_delay": 1}, {"rate_model": "nr"}, {"action": "full"}], ids=str
)
def test_where_it_would_misread_the_feedback_the_scheduler_plays(keywords):
    env = gymnasium.make("NIFmmWave-v0", **{"action": "power", "cells": 2} | keywords)
    assert nifgym.make_policy("pretrained", env).tuning.constants == {"weights": "static-2"}
    with pytest.raises(nifgym.InputError, match="action='power'"):
        nifgym.make_policy("pretrained", env, weights="interference-3")


@pytest.mark.parametrize(
    "keywords",
    [
        {"rate_required_bps": 1e6},
        {"rate_required_bps": 1e6, "cross_gains": True},
        {"shortfall_weight": 0.05},
        {"shortfall_weight": 0.3, "cross_gains": True},
        {"shortfall_weight": 1, "rate_model": "nr"},
    ],
    ids=str,
)
def test_light_loads_and_a_low_price_of_shortfall_leave_nobody_behind(keywords):
    result = nifgym.benchmark(
        "pretrained", settings={"cells": 3, "users_per_cell": 6, "periods": 10} | keywords, episodes=4
    )
    assert result.mean("pretrained", "unmet", "steady") < 0.1


def test_the_first_plan_does_not_depend_on_how_the_first_guess_was_scaled():
    plain, scaled = (
        played("pretrained", 0, 1, cells=3, **more)[0]
        for more in ({}, {"eta": 0.4, "reference_power_dbm": 14})
    )
    assert_allclose(scaled, plain, 0.01)


def test_it_serves_its_users_where_there_is_next_to_no_noise():
    result = nifgym.benchmark("pretrained", settings={"noise_density_dbm_hz": -220}, episodes=4)
    assert result.mean("pretrained", "unmet", "steady") < 0.01
    assert result.change("pretrained", "cost").value < -0.5


def test_its_actions_do_not_depend_on_the_threads_of_blas():
    env, actions = gymnasium.make("NIFmmWaveLarge-v0", action="power"), []
    observation, _ = env.reset(seed=0)
    for threads in (1, 2):
        with threadpool_limits(threads, "blas"):
            before = threadpool_info()
            actions.append(nifgym.make_policy("pretrained", env).predict(observation)[0])
            assert threadpool_info() == before
    assert np.array_equal(*actions)


@pytest.mark.parametrize("mode", ["sync", "vector_entry_point"])
def test_it_plans_for_the_periods_that_a_time_limit_leaves(mode):
    short = gymnasium.make("NIFmmWave-v0", action="power", periods=2)
    observation, _ = short.reset(seed=0)
    limited = gymnasium.make("NIFmmWave-v0", action="power", max_episode_steps=2)
    batch = gymnasium.make_vec("NIFmmWave-v0", 1, mode, action="power", max_episode_steps=2)
    wanted, *found, whole = (
        nifgym.make_policy("pretrained", env).predict(observation)[0]
        for env in (short, limited, batch, gymnasium.make("NIFmmWave-v0", action="power"))
    )
    assert all(np.array_equal(each, wanted) for each in found) and not np.array_equal(whole, wanted)
