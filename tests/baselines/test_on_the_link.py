"""Every policy plans for the MCS link."""

import gymnasium
import numpy as np
import pytest

import nifgym
from nifgym.wrappers import PerUser, UserByUser

LINK = {"cells": 3, "users_per_cell": 4, "rf_chains": 2, "rate_model": "mcs", "periods": 14}


@pytest.mark.parametrize(
    "policy",
    [
        "nif",
        "is",
        "nif-olla",
        "closed-loop",
        "pf",
        "max-weight",
        "burst",
        "wmmse",
        "oracle,effort=0.1",
        "pretrained",
        "equal",
    ],
)
def test_it_meets_light_rates_as_it_would_not_by_shannons_formula(policy):
    """Planned by Shannon, a user would get about a third less than its rate."""
    settings = LINK | {"spectral_efficiency": (0.5, 1.5), "cross_gains": policy == "wmmse"}
    result = nifgym.benchmark({"it": policy}, settings=settings, episodes=6, reference="it")
    assert result.mean("it", "shortfall", "steady") < (0.1 if policy == "burst" else 0.04)


def test_rows_set_the_offset_and_play_in_the_benchmark_as_in_training():
    keywords = LINK | {"outer_loop": "agent", "action": "power"}
    envs = PerUser("NIFmmWave-v0", 1, levels=5, **keywords)
    rows, costs = envs.reset(seed=0)[0], []

    def cautious(rows):
        return np.full(len(rows), 4 + 5 * 3)  # The largest margin, and half of the offset's range.

    for _ in range(14):
        rows, rewards, *_ = envs.step(cautious(rows))
        costs.append(-rewards.mean())
    assert envs.single_action_space.n == 25
    assert envs.native.dict_observations[0]["last_link_offset"] == pytest.approx(0.5)
    result = nifgym.benchmark({"it": envs.policy(cautious)}, settings=keywords, episodes=1, seed=0)
    assert result.mean("it", "cost") == pytest.approx(np.mean(costs))
    with pytest.raises(nifgym.InputError, match="needs an environment with outer_loop='agent'"):
        nifgym.benchmark(envs.policy(cautious), settings=LINK, episodes=1)


ONE_LINK = {"cells": 1, "users_per_cell": 1, "rf_chains": 1, "rate_model": "mcs", "outer_loop": "off"}


def test_a_rate_just_below_the_highest_mcs_is_met_with_fewer_errors():
    settings = ONE_LINK | {"spectral_efficiency": 7.3, "max_power_dbm": 40}
    assert nifgym.benchmark("nif", settings=settings, episodes=3).mean("nif", "shortfall", "steady") == 0


@pytest.mark.parametrize("outer_loop", ["off", "classic"])
def test_the_hints_of_user_by_user_say_that_a_margin_meets_the_rate_where_it_does(outer_loop):
    keywords = ONE_LINK | {"spectral_efficiency": 2, "outer_loop": outer_loop, "eta": 0}
    env = UserByUser(gymnasium.make("NIFmmWave-v0", **keywords), margin_range_db=3)
    env.reset(seed=0)
    row, *_, info = env.step(3)
    assert info["shortfall"] == 0 and row[-7] < 0 < row[-4:].min()
    features = gymnasium.make("NIFmmWave-v0", **keywords, observation="users").unwrapped
    features.reset(seed=0)
    assert features.step(nifgym.demand_action(features.settings, [16]))[0][0, 18] == pytest.approx(
        row[18], abs=1e-4
    )
