"""Intervals, against SciPy's bootstrap and against the variance that a known model gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import bootstrap

import nifgym
from nifgym import Estimate
from nifgym._evaluation.statistics import difference_estimate


def test_one_run_gets_scipys_paired_interval():
    top, bottom = np.random.default_rng(1).lognormal(size=(2, 300))
    expected = bootstrap(
        (top, bottom),
        lambda top, bottom, axis: top.sum(axis) / bottom.sum(axis),
        paired=True,
        n_resamples=2000,
        batch=100,
        method="percentile",
        rng=np.random.default_rng(0),
    )
    assert_allclose(Estimate.of_ratio(top, bottom)[1:], expected.confidence_interval)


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
