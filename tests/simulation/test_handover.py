"""Handover: when it happens, what it costs, and what stays with the user."""

from itertools import pairwise

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import fast, model
from support import WORKED, WorkedScenario, assert_nif, assert_refused, varied_actions

QUICK = {"handover": True, "time_to_trigger_ms": 40, "handover_margin_db": 1, "periods": 30}
BLOCKED = QUICK | {"blockage_rate_hz": 2, "blockage_loss_db": 30}
CASES = {
    "urban": ("NIFmmWaveHandover-v0", QUICK | {"users_per_cell": 2, "speed_kmh": 150}),
    "the paper's cells, at rest": ("NIFmmWave-v0", BLOCKED | {"users_per_cell": 4, "period_ms": 15}),
    "the paper's cells, moving": ("NIFmmWave-v0", QUICK | {"cells": 3, "speed_kmh": 400, "fading": True}),
    "ray-traced": ("NIFmmWaveMunich-v1", BLOCKED | {"users_per_cell": 4}),
}


def made(case, **keywords):
    env_id, own = CASES[case]
    return gymnasium.make(env_id, **own | keywords).unwrapped


def episode(env, seed=0):
    """The networks of periods 0 to T, and the steps between them."""
    env.reset(seed=seed)
    networks, steps = [env.network], []
    for action in varied_actions(env.action_space, env.settings.periods):
        steps.append(env.step(action))
        networks.append(env.network)
    return networks, steps


@pytest.mark.parametrize("case", CASES)
def test_users_change_cell_as_the_model_says_and_info_counts_it(case):
    env = made(case)
    episode(env, seed=1)  # Nothing of it may reach the next.
    (networks, steps), period_s = episode(env), env.settings.period_ms / 1e3
    cells, gains = np.array([each.cell for each in networks]), np.array([each.cell_gain for each in networks])
    assert_array_equal(cells, model.serving_cells(gains[:-1], cells[0], env.settings))
    assert_array_equal(cells[0], made(case).reset(seed=0)[0]["cell"])

    moved, waits = np.diff(cells, axis=0) != 0, round(np.ceil(0.04 / period_s))
    assert moved.sum() > 3
    last = {}
    for period, (observation, *_, info) in enumerate(steps):
        assert_array_equal(observation["cell"], cells[period + 1])
        assert_array_equal(
            observation["reachable"], ~moved[max(period + 1 - waits, 0) : period + 1].any(axis=0)
        )
        returns = 0
        for user in np.flatnonzero(moved[period]):
            when, left = last.get(user, (-1e9, -1))
            returns += left == cells[period + 1, user] and (period - when) * period_s <= 1
            last[user] = period, cells[period, user]
        assert (info["handovers"], info["ping_pongs"]) == (moved[period].sum(), returns)
        assert info["interrupted_s"] == pytest.approx((~networks[period].reachable).sum() * period_s)


@pytest.mark.parametrize("case", CASES)
def test_the_beam_and_the_graph_are_right_until_the_user_is_served_again(case):
    networks, _ = episode(made(case, refresh_periods=1000))
    for before, network in pairwise(networks):
        fresh = np.flatnonzero(~before.reachable | ~network.reachable)
        assert_allclose(network.gain[fresh, fresh], network.cell_gain[fresh, network.cell[fresh]], 1e-9)
        expected = model.interference_graph(network.gain, 0.08) if len(fresh) else before.adjacency
        assert_array_equal(network.adjacency, expected)
        assert_array_equal(np.delete(network.beam, fresh), np.delete(before.beam, fresh))


@pytest.mark.parametrize("precoding", ["none", "zf"])
def test_no_action_serves_an_interrupted_user_or_breaks_a_limit_of_the_new_cell(kind, precoding):
    env, missed = made("urban", action=kind, precoding=precoding, rf_chains=1, detailed_info=True), []
    observation, _ = env.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-1, 1, (30, env.settings.action_size)):
        network, (schedule, power_w) = env.network, model.decode_action(action, observation, env.settings)
        observation, *_, info = env.step(action)
        played = env.last_period
        assert_array_equal(played.cell, network.cell)
        assert_array_equal(played.schedule, schedule)
        assert_allclose(
            played.rate, fast.transmit(network, power_w, env.settings, schedule=schedule).rate, 1e-3, atol=1
        )
        assert_nif(
            played.schedule, network.adjacency * (kind != "power"), network.cell, env.settings.rf_chains
        )
        assert not played.power[~network.reachable].any()
        missed += info["user_shortfall"][~network.reachable & (network.rate_required > 0)].tolist()
    assert set(missed) == {1}


@pytest.mark.parametrize("name", sorted({*nifgym.policy_names()} - {"equal", "random", "load-aware"}))
def test_every_policy_mends_its_schedule_and_leaves_the_world_alone(name):
    env = made("urban", action="power", cross_gains=True, rf_chains=1, idle_probability=0, periods=12)
    policy = nifgym.make_policy(name, env, **{"effort": 0.05} if name == "oracle" else {})
    networks, served_again = episode(env)[0], []
    observation, _ = env.reset(seed=0)
    for period in range(12):
        action = policy.predict(observation)[0]
        observation = env.step(action)[0]
        assert_array_equal(env.last_period.schedule.ravel(), action > -1)
        assert_array_equal(observation["cell"], networks[period + 1].cell)
        is_back = ~networks[max(period - 1, 0)].reachable & networks[period].reachable
        served_again += env.last_period.schedule[is_back].any(axis=1).tolist()
    assert np.mean(served_again) > (0 if name == "max-rate" else 0.5)  # It serves the best links alone.


def test_a_row_keeps_its_queue_its_rate_and_its_name():
    with_it, without = (
        episode(gymnasium.make("NIFmmWave-v0", file_rate_hz=10, blockage_rate_hz=2, **more).unwrapped)[0]
        for more in (QUICK, {"periods": 30})
    )
    assert any((each.cell != with_it[0].cell).any() for each in with_it)
    for ours, theirs in zip(with_it, without, strict=True):
        assert_array_equal(ours.backlog_bits[:, -1], theirs.backlog_bits[:, -1])
        assert_array_equal(ours.path_gain, theirs.path_gain)
    for before, after in pairwise(with_it):
        assert_array_equal(
            after.backlog_bits[~before.reachable, :-1], before.backlog_bits[~before.reachable, 1:]
        )


@pytest.mark.parametrize(("margin_db", "trigger_ms"), [(3, 256), (0, 0), (6, 1000)])
def test_a_straight_walk_hands_over_at_the_place_worked_out_by_hand(margin_db, trigger_ms):
    """Both beams point along the road, so the lead of the far cell is 20 log10(x / (300 - x)) dB."""
    env = gymnasium.make(
        "NIFmmWave-v0",
        bs_positions=[[0, 0], [300, 0]],
        user_trace={"time": [0, 20], "id": ["walker"] * 2, "x": [50, 250], "y": [0, 0]},
        path_loss=lambda distance_m, los: 60 + 20 * np.log10(distance_m),
        **{
            "handover": True,
            "handover_margin_db": margin_db,
            "time_to_trigger_ms": trigger_ms,
            "periods": 501,
        },
    ).unwrapped
    networks, steps = episode(env)
    cells = [network.cell.item() for network in networks]
    assert cells == sorted(cells) and sum(step[-1]["handovers"] for step in steps) == 1
    margin_met_m = 300 / (1 + 10 ** (-margin_db / 20))
    filter_lag_s, trigger_s = 0.04 / (2 ** (40 / 200) - 1), 0.04 * np.ceil(trigger_ms / 40)
    expected_m = margin_met_m + 10 * (filter_lag_s + trigger_s + 0.04)  # The next period is the first there.
    assert -0.02 < networks[cells.index(1)].user_xy[0, 0] - expected_m < 0.42


def test_handovers_and_ping_pongs_fall_as_the_margin_grows():
    def counts(margin_db):
        envs = gymnasium.make_vec("NIFmmWaveHandover-v0", 8, handover_margin_db=margin_db, action="compact")
        envs.reset(seed=0)
        infos = [envs.step(np.zeros(envs.action_space.shape))[-1] for _ in range(100)]
        return [sum(info[key].sum() for info in infos) for key in ("handovers", "ping_pongs")]

    assert (np.diff([counts(margin_db) for margin_db in (0, 3, 9)], axis=0) < 0).all()


def test_on_the_papers_cells_line_of_sight_goes_with_the_hexagon_that_a_user_stands_in():
    networks, _ = episode(made("the paper's cells, moving", speed_kmh=600))
    nearest = [
        np.linalg.norm(each.user_xy[:, None] - each.bs_xy, axis=-1).argmin(axis=1) for each in networks
    ]
    assert all(each.los[np.arange(24), site].all() for each, site in zip(networks, nearest, strict=True))
    assert not networks[-1].los[np.arange(24), nearest[0]].all()


def test_a_user_flees_an_outage():
    class Outage(nifgym.Effect):
        def link_loss_db(self, network, period, rng):
            return np.where((np.arange(7) == 0) & (period >= 5), np.inf, 0)

    networks, _ = episode(gymnasium.make("NIFmmWave-v0", handover=True, effects=Outage()).unwrapped)
    assert (networks[11].cell == 0).sum() >= 6 and not (networks[-1].cell == 0).any()


def test_tables_and_stations_follow_the_cells():
    env_id, keywords = CASES["ray-traced"]
    result = nifgym.benchmark("pf", env_id, settings=keywords, episodes=1, seed=0)
    infos = [step[-1] for step in episode(made("ray-traced"))[1]]
    assert result.mean("pf", "handovers") == np.mean([info["handovers"] for info in infos])
    assert all(title in str(result) for title in ("handovers a period", "ping-pongs", "interrupted (ms"))

    stations = pytest.importorskip("nifgym.multiagent").NIFParallelEnv(
        env_id, rewards="cell", detailed_info=True, **keywords
    )
    views, _ = stations.reset(seed=0)
    while stations.agents:
        own = views["bs_2"]["mask"] > 0
        views, rewards, *_, infos = stations.step(
            stations.split_action(np.zeros(stations.settings.action_size))
        )
        assert rewards["bs_2"] == pytest.approx(-infos["bs_2"]["user_cost"][own].sum() / max(own.sum(), 1))


def test_what_cannot_hand_over_is_refused():
    assert_refused(
        "handover would have no effect.*other cells",
        handover=True,
        scenario=WorkedScenario(WORKED["networks"][0]),
    )
    assert_refused("handover would have no effect.*no gain changes", "NIFmmWaveUrban-v0", handover=True)
    assert_refused("handover_margin_db would have no effect", handover_margin_db=5)
    with pytest.raises(nifgym.InputError, match="or handover"):
        _ = nifgym.Settings(handover=True).user_cell
