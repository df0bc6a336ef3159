"""The agents' search on known gains, against brute force, a convex solver and the oracle."""

import itertools

import cvxpy as cp
import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym_agents._designs.annealer.agent import Start, annealed
from nifgym_agents._search.kernels import exchanges, fitting, settling, temperatures, water
from nifgym_agents._search.kernels.water import LIFELINE, refill
from nifgym_agents._search.schedules import FIRST_LEVEL, cells_of_task, improve, task_of, water_of
from nifgym_agents._shipped import SHIPPED
from nifgym_agents._weights_file import load_weights

GAINS = "NIFmmWaveGains-v0"


def poured(task, schedule):
    water = water_of(task, schedule, 0.0, FIRST_LEVEL)
    refill(task, water, 30, 20)
    return water


def nats_of(task, power):
    return np.log1p(power / (task.thermal + power @ task.leaked)).sum(axis=0)


def cost_of(task, power):
    return power.sum() + task.drop_cost * np.maximum(1 - nats_of(task, power) / task.nats, 0).sum()


def test_a_user_pours_its_power_as_a_convex_solver_does():
    """The other user is so near its station that it takes no notice, and is heard in two slots."""
    settings = nifgym.Settings(cells=2, users_per_cell=1, slots=4)
    task = task_of(np.array([[0, 0.5], [0, 0]]), np.array([0.02, 0.01]), np.array([8, 4]), settings)
    water = poured(task, np.array([[1, 1, 1, 1], [1, 1, 0, 0]]))
    power = cp.Variable(4, nonneg=True)
    cp.Problem(cp.Minimize(cp.sum(power)), [cp.sum(cp.log1p(power / water.floor[:, 0])) >= 8]).solve()
    assert_allclose(water.power[:, 0], power.value, 2e-3)
    assert water.power[0, 0] < 0.9 * water.power[3, 0]
    assert_allclose(nats_of(task, water.power), [8, 4], 1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_schedule_of_a_tiny_network(seed):
    rng, settings = (
        np.random.default_rng(seed),
        nifgym.Settings(cells=2, users_per_cell=2, rf_chains=1, slots=3),
    )
    leak = 10 ** rng.uniform(-3, -0.5, (4, 4)) * (1 - np.eye(4))
    task = task_of(leak, 10 ** rng.uniform(-2.5, -1.5, 4), rng.uniform(1, 4, 4), settings)
    schedules = [
        np.arange(4)[:, None, None] == np.array([first, second]).T
        for first in itertools.product([0, 1], repeat=3)
        for second in itertools.product([2, 3], repeat=3)
    ]
    least = min(cost_of(task, poured(task, each.any(axis=-1)).power) for each in schedules)
    cell = np.array(settings.user_cell, np.int64)
    start = Start(task, cells_of_task(task, cell, settings), schedules[0].any(axis=-1), cell)
    power = annealed(load_weights(SHIPPED / "gains-3.npz")[0], start).T
    assert (power > 0).reshape(3, 2, 2).sum(axis=-1).max() == 1
    assert cost_of(task, power) == pytest.approx(least, rel=0.01)


def test_a_toll_keeps_the_schedule():
    settings, schedule = (
        nifgym.Settings(cells=1, users_per_cell=2, rf_chains=1, slots=4),
        np.array([[1, 1, 0, 0], [0, 0, 1, 1]]),
    )
    task = task_of(np.zeros((2, 2)), np.full(2, 0.01), np.array([6, 1]), settings)
    for toll, held in ((0, 3), (1, 2)):
        water = water_of(task, schedule, 0.0, FIRST_LEVEL)
        improve(task, water, settings.user_cell, settings, 5, toll=toll * (1 - schedule.T))
        assert water.served[:, 0].sum() == held


def test_a_user_that_is_not_worth_its_power_keeps_a_lifeline():
    settings = nifgym.Settings(cells=1, users_per_cell=1, slots=4, shortfall_weight=0.5)
    task = task_of(np.zeros((1, 1)), np.array([1.0]), np.array([4.0]), settings)
    assert nats_of(task, poured(task, np.ones((1, 4))).power)[0] == pytest.approx(4 * LIFELINE, rel=0.02)


def test_on_known_gains_it_beats_wmmse_and_matches_the_oracle():
    result = nifgym.benchmark(
        ["pretrained", "wmmse", "oracle"], GAINS, settings={"periods": 1}, episodes=12, seed=0
    )
    assert result.change("pretrained", "cost", against="wmmse").high < 0
    assert result.change("pretrained", "cost", against="oracle").value < 0.02


def test_it_does_not_drop_a_user_beside_one_that_nothing_can_serve():
    indoors = {"path_loss": "uma", "shadowing_db": "3gpp", "indoor_share": 0.2, "periods": 1}
    env = gymnasium.make(GAINS, cells=2, users_per_cell=4, rf_chains=2, slots=8, **indoors)
    costs = [
        -env.step(nifgym.make_policy(name, env).predict(env.reset(seed=1)[0])[0])[1]
        for name in ("pretrained", "oracle")
    ]
    assert costs[0] < 1.05 * costs[1]


@pytest.mark.slow
def test_the_learned_temperatures_beat_the_frames():
    frame = "pretrained,weights=untrained"
    result = nifgym.benchmark(
        "pretrained", GAINS, settings={"periods": 1}, episodes=3000, seed=0, reference=frame
    )
    assert result.change("pretrained", "cost").high < 0


def test_fast_math_kernels_call_only_what_is_inlined():
    """A call that stays goes to another copy of its target when the kernel comes from the cache."""
    called = {
        (module, name): getattr(module, name)
        for module in (exchanges, fitting, settling, temperatures, water)
        for kernel in vars(module).values()
        for name in getattr(getattr(getattr(kernel, "py_func", None), "__code__", None), "co_names", ())
        if hasattr(getattr(module, name, None), "py_func")
    }
    assert len(called) > 10 and all(kernel.targetoptions.get("forceinline") for kernel in called.values())
