"""Intervals, by their coverage in seeded simulations and against the variance that a known model gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import nifgym
from nifgym import Estimate
from nifgym._results.statistics import difference_estimate


def coverage(estimate_of, truth, trials=1500):
    rng = np.random.default_rng(0)
    return np.mean([low <= truth <= high for _, low, high in (estimate_of(rng) for _ in range(trials))])


@pytest.fixture(scope="module")
def real_costs():
    """Of NIF and two rivals on so many episodes that their means can stand for the truth."""
    result = nifgym.benchmark(["closed-loop", "equal"], episodes=1500, seed=0)
    return {name: result.per_episode(name, "cost") for name in result.policies}


@pytest.mark.parametrize("name", ["closed-loop", pytest.param("equal", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("episodes", "least"), [(30, 0.9), pytest.param(100, 0.93, marks=pytest.mark.slow)])
def test_coverage_on_real_costs(real_costs, name, episodes, least):
    costs = np.array([real_costs[name], real_costs["nif"]])[:, None]
    ours, theirs = costs.mean(axis=(1, 2))
    for method, truth in ((Estimate.of_ratio, ours / theirs), (difference_estimate, ours - theirs)):
        drawn = coverage(lambda rng, method=method: method(*rng.choice(costs, episodes, axis=2)), truth)
        assert least <= drawn < 0.985


@pytest.mark.parametrize("runs", [3, 5])
@pytest.mark.parametrize("spread", [0.01, 0.2])
def test_coverage_over_training_seeds_on_real_costs(real_costs, runs, spread):
    costs = np.array([real_costs["closed-loop"], real_costs["nif"]])

    def estimate(rng):
        ours, theirs = rng.choice(costs, 100, axis=1)
        return Estimate.of_ratio(ours * rng.lognormal(-(spread**2) / 2, spread, (runs, 1)), theirs)

    assert 0.93 <= coverage(estimate, costs[0].mean() / costs[1].mean()) < 0.99


@pytest.mark.parametrize("other_runs", [1, 3])
def test_coverage_of_a_difference_where_only_the_runs_differ(other_runs):
    def estimate(rng):
        episodes, theirs = rng.normal(0, 5, 30), rng.normal(0, other_runs > 1, (other_runs, 1))
        return difference_estimate(episodes + rng.normal(1, 1, (3, 1)), episodes + theirs)

    assert coverage(estimate, 1) >= 0.93


def test_runs_alone_get_students_interval():
    runs = np.array([1.0, 1.3, 1.1])
    expected = stats.ttest_1samp(runs, 0).confidence_interval()
    assert_allclose(Estimate.of_mean(runs[:, None] * np.ones(50))[1:], expected)


def test_a_rare_event_gets_a_finite_interval_that_is_not_negative():
    rare, usual = np.arange(100) == 7, np.linspace(1, 2, 100)
    for value, low, high in (Estimate.of_mean(rare), Estimate.of_ratio(rare, usual)):
        assert 0 == low < value < high < 0.3


@pytest.mark.parametrize(
    ("env_id", "episodes", "runs", "cause"),
    [
        ("NIFmmWave-v0", 29, 1, "fewer than 30 episodes"),
        ("NIFmmWave-v0", 30, 2, "fewer than 3 training seeds"),
        ("NIFmmWaveZF-v0", 100, 1, "fewer than 300 episodes"),
        ("NIFmmWave-v0", 30, 3, None),
    ],
)
def test_a_table_says_when_its_intervals_are_rough(env_id, episodes, runs, cause):
    policies, settings = {"it": ["equal"] * runs}, {"cells": 1, "periods": 1}
    text = str(nifgym.benchmark(policies, env_id, settings=settings, episodes=episodes))
    assert f"rough: there are {cause}" in text if cause else "rough" not in text


def test_several_runs_add_their_spread_and_stay_paired_over_episodes():
    rng = np.random.default_rng(0)
    episodes, ours, theirs = rng.normal(0, 10, 400), rng.normal(0, 2, (40, 1)), rng.normal(0, 1, (30, 1))

    def width(estimate):
        return (estimate.high - estimate.low) / (2 * 1.96)

    expected = np.sqrt(episodes.var() / 400 + ours.var() / 40)
    assert width(Estimate.of_mean(episodes + ours)) == pytest.approx(expected, rel=0.08)
    expected = np.sqrt(ours.var() / 40 + theirs.var() / 30)
    assert width(difference_estimate(episodes + ours, episodes + theirs)) == pytest.approx(expected, rel=0.08)
    assert width(difference_estimate(episodes + ours, episodes + ours)) > np.sqrt(ours.var() / 40)


ONE_USER = {"bs_positions": [[0, 0]], "user_positions": [[20, 0]], "rate_required_bps": 1e8}


@pytest.mark.parametrize("fixed", [{"network_seed": 3, "cells": 2}, ONE_USER], ids=["seed", "positions"])
def test_one_episode_played_many_times_has_no_interval(fixed):
    result = nifgym.benchmark(["closed-loop", "random"], settings=fixed, episodes=30)
    assert np.isnan(result.change("closed-loop", "cost")[1:]).all()
    assert result.change("random", "cost").low < result.change("random", "cost").high
    assert "All episodes are the same one" in str(result)


def test_intervals_on_one_changing_network_say_what_they_cover():
    result = nifgym.benchmark(
        "is", "NIFmmWaveDynamic-v0", settings={"network_seed": 3, "cells": 2}, episodes=5
    )
    assert result.change("is", "cost").low < result.change("is", "cost").high
    assert "say nothing about others" in str(result)
