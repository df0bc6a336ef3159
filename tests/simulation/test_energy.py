"""What the stations draw, against the report's worked values and a ledger that goes slot by slot."""

import dataclasses

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym import model
from support import assert_refused

ONE_CELL = {"cells": 1, "users_per_cell": 2, "rf_chains": 2, "action": "power", "power_model": "3gpp-cat1"}


def drawn_in_a_period(power_share, **keywords):
    """In the unit of category 1, for two users' powers over P_max, (2, 16)."""
    env = nifgym.NIFEnv(**ONE_CELL | keywords)
    env.reset(seed=0)
    power_w = np.broadcast_to(power_share, (2, 16)) * env.settings.max_power_w
    info = env.step(nifgym.power_action(env.settings, power_w))[4]
    assert_allclose(model.drawn(env.last_period, env.settings), info["cell_drawn"])
    return 152 * info["drawn"]


@pytest.mark.parametrize(
    ("shares", "expected"), [((1, 1), 152), ((1, 0), 95), ((0.5, 0.5), 117.8), ((0.5, 0), 77.9)]
)
def test_a_busy_slot_draws_the_worked_values(shares, expected):
    assert drawn_in_a_period(np.array(shares)[:, None]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("idle", "energy"), [(2, 38 * 5), (3, 277.5), (16, 25 * 40 + 90)])
@pytest.mark.parametrize("first", [0, 5, 16])
def test_a_run_of_idle_slots_takes_light_sleep_where_that_is_cheaper(idle, energy, first):
    busy, first = np.ones(16), min(first, 16 - idle)
    busy[first : first + idle] = 0
    assert 40 * drawn_in_a_period(busy) == pytest.approx(energy + 152 * 2.5 * (16 - idle))


def test_light_sleep_needs_its_time_and_must_pay():
    free = dataclasses.replace(model.POWER_MODELS["3gpp-cat1"], light_extra=0)
    assert drawn_in_a_period(0, period_ms=5.9, power_model=free) == pytest.approx(38)
    assert drawn_in_a_period(0, period_ms=6, power_model=free) == pytest.approx(25)
    assert drawn_in_a_period(0, period_ms=6.5) == pytest.approx(38)


def test_earth_gives_the_watts_that_the_benchmark_reports():
    keywords = {"cells": 3, "power_model": "earth", "periods": 3}
    result = nifgym.benchmark(["nif", "random"], settings=keywords, episodes=2)
    full_load_w = 3 * (56 + 2.6 * 4 * nifgym.Settings().max_power_w)
    for record in result.policies.values():
        assert_allclose(record.metrics["drawn"] * full_load_w, record.metrics["drawn_power_w"], 1e-6)


def test_a_function_sees_the_shares_of_chains_and_of_power():
    own = {"power_model": lambda chains, power: 1 + 2 * chains + 7 * power**2}
    assert drawn_in_a_period([[0.5], [0]], **own) / 152 == pytest.approx((1 + 1 + 7 / 16) / 10, rel=1e-6)


def test_a_power_model_alone_changes_no_reward_and_the_objective_replaces_only_the_power(env_id):
    # Full buffers demand no rate, so these two objectives refuse them.
    demands = {"traffic": None} if env_id == "NIFmmWaveFullBuffer-v0" else {}

    def step(**keywords):
        env = gymnasium.make(env_id, detailed_info=True, **demands, **keywords)
        env.reset(seed=0), env.action_space.seed(0)
        return env.step(env.action_space.sample())[1::3]

    reward, (metered, _) = step(objective="power")[0], step(objective="power", power_model="3gpp-cat1")
    cost, info = step(objective="energy")
    radiated = info["user_power_w"].mean() / gymnasium.make(env_id).unwrapped.settings.max_power_w
    assert metered == reward and info["cost_power"] == 0
    assert -cost == pytest.approx(-reward - radiated + info["drawn"])
    assert_allclose([info["cell_cost"].mean(), info["user_cost"].mean()], -cost)


@pytest.mark.parametrize(
    ("power_model", "message"),
    [
        ("cat1", "must be '3gpp-cat1'"),
        (lambda chains, power: chains * np.nan, "result of power_model"),
        (lambda chains, power: chains - 2, "result of power_model"),
        (lambda chains, power: "much", "result of power_model"),
        (lambda chains, power: chains.sum(), "result of power_model"),
        (lambda chains, power: 0 * chains, "0 at full load"),
        (lambda chains: chains, "must take two arrays"),
    ],
)
def test_a_power_model_that_makes_no_sense_is_refused(power_model, message):
    assert_refused(message, power_model=power_model)


def test_so_is_one_that_fails_only_under_a_light_load():
    with pytest.raises(nifgym.InputError, match="result of power_model"):
        drawn_in_a_period(0, power_model=lambda chains, power: chains - 0.5)


@pytest.mark.parametrize("change", [{"micro": 200}, {"deep_ms": -1}, {"full": np.inf}, {"light": "25"}])
def test_figures_of_ones_own_are_checked(change):
    with pytest.raises(nifgym.InputError, match="power model"):
        dataclasses.replace(model.POWER_MODELS["3gpp-cat1"], **change)


@pytest.mark.parametrize("kind", ["full", "compact", "adjust"])
def test_a_slot_that_is_given_to_a_user_with_nothing_to_send_stays_idle(kind):
    idle = {"cells": 1, "idle_probability": 1.0, "action": kind}
    env = nifgym.NIFEnv(**idle, power_model="3gpp-cat1")
    env.reset(seed=0)
    info = env.step(np.zeros(env.action_space.shape))[4]
    assert env.last_period.schedule.any() and info["utilization"] == 0
    assert 152 * info["drawn"] == pytest.approx(25 + 90 / 40)
    assert nifgym.benchmark("equal", settings=idle, episodes=1).mean("equal", "drawn_power_w") == 39


def test_the_energy_is_no_objective_under_a_trace_whose_spare_rows_would_thin_out_the_other_terms():
    walk = {"time": [0, 60], "id": ["a", "a"], "x": [50, 60], "y": [40, 40]}
    assert_refused("objective='energy' .* user_trace", user_trace=walk, objective="energy")


def test_tables_with_a_power_model_leave_out_the_bits_for_a_radiated_joule():
    result = nifgym.benchmark("nif", settings={"cells": 1, "power_model": "3gpp-cat1"}, episodes=2)
    assert "Gbit/J" not in result.details()
    with pytest.warns(nifgym.InputWarning, match="radiated"):
        result.mean("nif", "energy_efficiency")
