"""Handover that the agent commands: what it is told, what a command does, and what it costs."""

import runpy

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import model
from support import ROOT, assert_nif, assert_refused

STEERING = "NIFmmWaveSteering-v0"
HOLD, A3, BEST, SECOND = (model.HANDOVER_COMMANDS[name] for name in ("hold", "a3", "best", "second"))
QUICK = {"handover": True, "steering": True, "time_to_trigger_ms": 40, "handover_margin_db": 1, "periods": 45}
BLOCKED = QUICK | {"blockage_rate_hz": 2, "blockage_loss_db": 30, "users_per_cell": 3}
CASES = {
    "urban": (STEERING, QUICK | {"users_per_cell": 2, "speed_kmh": 150}),
    "short periods, late reports": ("NIFmmWave-v0", BLOCKED | {"period_ms": 15, "feedback_delay": 3}),
    "two cells": ("NIFmmWave-v0", BLOCKED | {"cells": 2, "users_per_cell": 10, "fading": True}),
    "sleep": ("NIFmmWave-v0", BLOCKED | {"sleep": True, "cells": 4}),
    "ray-traced": ("NIFmmWaveMunich-v1", BLOCKED),
}


def made(case, **keywords):
    env_id, own = CASES[case]
    return gymnasium.make(env_id, **own | keywords).unwrapped


def steering_actions(settings, seed=0):
    """Any scheduling, with every command, but so few that A3 gets its turns too."""
    rng, layout = np.random.default_rng(seed), settings.action_layout
    actions = rng.uniform(-1, 1, (settings.periods, layout.size)).astype(np.float32)
    blocks = layout.split(actions)
    blocks["handover"] *= rng.random(blocks["handover"].shape) < 0.08
    if settings.sleep:
        blocks["sleep"] -= 0.8
    return actions


@pytest.mark.parametrize("case", CASES)
def test_users_change_cell_as_the_model_says_and_info_counts_it(case):
    env = made(case)
    settings, actions = env.settings, steering_actions(env.settings)
    for seed in (1, 0):  # Nothing of the first episode may reach the second.
        env.reset(seed=seed)
        networks, periods, infos = [env.network], [], []
        for action in actions:
            infos.append(env.step(action)[-1])
            networks.append(env.network)
            periods.append(env.last_period)
    cells, gains = np.array([each.cell for each in networks]), np.array([each.cell_gain for each in networks])
    asleep = np.array([each.slept for each in periods]) if settings.sleep else None
    commands = settings.action_layout.split(actions)["handover"]
    assert_array_equal(cells, model.serving_cells(gains[:-1], cells[0], settings, asleep, commands))

    moved = np.diff(cells, axis=0) != 0
    commanded = moved & (commands >= 0.25)
    assert commanded.sum() > 3 and (moved & ~commanded).any()
    assert [info["handovers"] for info in infos] == moved.sum(axis=1).tolist()
    assert [info["commanded_handovers"] for info in infos] == commanded.sum(axis=1).tolist()

    waits, period_s = round(np.ceil(40 / settings.period_ms)), settings.period_ms / 1e3
    interrupted, ping_pongs, last = np.zeros((len(moved) + waits, settings.users)), [0] * len(moved), {}
    for period, user in np.argwhere(moved):
        start = period + (not commanded[period, user])
        interrupted[start : start + waits, user] += 1
        earlier, left = last.get(user, (-1e9, -1))
        ping_pongs[period] += left == cells[period + 1, user] and (start - earlier) * period_s <= 1
        last[user] = start, cells[period, user]
    assert interrupted.max() == 1
    assert [info["ping_pongs"] for info in infos] == ping_pongs
    assert_allclose([info["interrupted_s"] for info in infos], period_s * interrupted[:-waits].sum(axis=1))
    assert not np.array([each.rate for each in periods])[interrupted[:-waits] > 0].any()


@pytest.mark.parametrize("case", CASES)
def test_the_reports_are_the_late_filtered_gains_of_the_two_best_cells_that_are_awake(case):
    env = made(case, idle_probability=0.3, rate_change_hz=3)
    settings, (observation, _) = env.settings, env.reset(seed=0)
    filtered_db, kept = [10 * np.log10(env.network.cell_gain.clip(1e-20))], 0.5 ** (settings.period_ms / 200)
    for action in steering_actions(settings):
        assert observation in env.observation_space
        seen, network = nifgym.to_physical(observation, settings), env.network
        reported = 10 ** (filtered_db[max(len(filtered_db) - 1 - settings.feedback_delay, 0)] / 10)
        slept = env.last_period.slept if settings.sleep and env.last_period else np.zeros(settings.cells)
        active = np.bincount(network.cell, network.rate_required > 0, settings.cells)
        assert_allclose(seen["cell_load"], active / settings.rf_chains)
        assert_allclose(seen["neighbour_load"], seen["cell_load"][seen["neighbour_cell"]])
        for user, cell in enumerate(network.cell):
            others = [each for each in np.argsort(-reported[user], kind="stable") if each != cell]
            others = [each for each in others if not slept[each]][:2]
            assert seen["neighbour_cell"][user].tolist() == [*others, cell, cell][:2]
            assert_allclose(seen["neighbour_gain"][user], [*reported[user, others], 0, 0][:2], 1e-4, 1e-20)
            assert_allclose(seen["serving_gain"][user], reported[user, cell], 1e-4)
        filtered_db.append(kept * filtered_db[-1] + (1 - kept) * 10 * np.log10(network.cell_gain.clip(1e-20)))
        observation = env.step(action)[0]


def test_the_zero_command_plays_the_handover_id_bit_for_bit(kind):
    steered, plain = (gymnasium.make_vec(name, 2, action=kind) for name in (STEERING, "NIFmmWaveHandover-v0"))
    rng, ours, theirs = np.random.default_rng(0), steered.reset(seed=3), plain.reset(seed=3)
    for _ in range(40):
        for own, other in zip(ours, theirs, strict=True):
            for name, values in other.items() if isinstance(other, dict) else ():
                assert_array_equal(own[name], values)
        action = rng.uniform(-1, 1, plain.action_space.shape).astype(np.float32)
        blocks = plain.settings.action_layout.split(action)
        ours, theirs = steered.step(steered.settings.action_layout.join(**blocks)), plain.step(action)
        assert_array_equal(ours[1], theirs[1])


@pytest.mark.parametrize("case", ["urban", "sleep"])
def test_no_action_serves_a_leaving_user_or_breaks_a_limit_of_the_new_cell(kind, case):
    env = made(case, action=kind, rf_chains=1, periods=25)
    observation, _ = env.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-1, 1, (25, env.settings.action_size)):
        network, (schedule, power_w) = env.network, model.decode_action(action, observation, env.settings)
        observation = env.step(action)[0]
        played, after = env.last_period, env.network
        assert_array_equal(played.schedule, schedule)
        assert_allclose(played.power, power_w, 1e-4)
        assert_nif(schedule, network.adjacency * (kind != "power"), network.cell, env.settings.rf_chains)
        commanded = (after.cell != network.cell) & (
            env.settings.action_layout.split(action)["handover"] > 0.25
        )
        assert not played.power[commanded].any()
        moved = np.flatnonzero(commanded)
        assert_allclose(after.gain[moved, moved], after.cell_gain[moved, after.cell[moved]], 1e-9)
        if len(moved):
            assert_array_equal(after.adjacency, model.interference_graph(after.gain, 0.08))


def walk(commands, **keywords):
    """From 50 m to 250 m at 10 m/s, between masts at 0 and 300 m that both beam along the road."""
    env = gymnasium.make(
        "NIFmmWave-v0",
        bs_positions=[[0, 0], [300, 0]],
        user_trace={"time": [0, 20], "id": ["walker"] * 2, "x": [50, 250], "y": [0, 0]},
        path_loss=lambda distance_m, los: 60 + 20 * np.log10(distance_m),
        **{"handover": True, "steering": True, "periods": 501, "action": "power"} | keywords,
    ).unwrapped
    env.reset(seed=0)
    steps, periods = [], []
    for period in range(500):
        steps.append(env.step(env.settings.action_layout.join(power=1, handover=commands(period))))
        periods.append(env.last_period)
    return env.settings, steps, periods


def test_a_commanded_walk_gets_the_rates_worked_out_by_hand():
    """Commanded at 90 m, where the far cell is 7 dB worse, and held there."""
    settings, steps, periods = walk(lambda period: BEST if period == 100 else HOLD)
    x_m = 50 + 0.4 * np.arange(500)
    distance_m = np.where(np.arange(500) <= 100, x_m, 300 - x_m)
    antenna = 16  # The peak of a beam.
    snr = settings.max_power_w * antenna / (1e6 * distance_m**2 * settings.noise_w)
    expected_bps = settings.bandwidth_hz * np.log2(1 + snr) * (np.arange(500) != 100)
    assert_allclose([each.rate.item() for each in periods], expected_bps, 1e-6)
    assert [each.cell.item() for each in periods] == [0] * 101 + [1] * 399
    assert sum(step[-1]["interrupted_s"] for step in steps) == pytest.approx(0.04)
    reported = nifgym.to_physical(steps[100][0], settings)["channel_gain"].item()
    assert reported == pytest.approx(antenna / (1e6 * 210**2), 1e-4)  # Of the new cell, as after event A3.


def test_a3_takes_a_commanded_user_back_only_after_a_second():
    _, steps, periods = walk(lambda period: BEST if period == 10 else A3)
    assert [each.cell.item() for each in periods[:60]] == [0] * 11 + [1] * 25 + [0] * 24
    assert_allclose([step[0]["a3_pause_s"].item() for step in steps[9:13]], [0, 0.96, 0.92, 0.88], 1e-6)
    assert not any(step[-1]["ping_pongs"] for step in steps)


@pytest.mark.parametrize("command", [HOLD, -0.51, SECOND])  # With two cells there is no second neighbour.
def test_a_held_user_stays_and_a3_acts_as_soon_as_it_is_let_go(command):
    _, _, periods = walk(lambda period: command if period < 450 else A3)
    assert [each.cell.item() for each in periods] == [0] * 451 + [1] * 49


def test_a_sleeping_cell_gives_up_commanded_users_and_takes_none():
    env = made("sleep")
    observation, _ = env.reset(seed=0)
    first, best = observation["cell"], observation["neighbour_cell"][:, 0]
    observation = env.step(env.settings.action_layout.join(sleep=[1, 0, 0, 0], handover=BEST))[0]
    assert (first == 0).any() and (best == 0).any()
    assert_array_equal(observation["cell"], np.where(best == 0, first, best))
    assert observation["cell_load"][0] == 0 and not (observation["neighbour_cell"] == 0).any()


def test_steering_needs_handover():
    assert_refused("steering needs handover=True", steering=True)
    with pytest.raises(nifgym.InputError, match="steering=True"):
        model.serving_cells(np.ones((1, 1, 2)), [0], nifgym.Settings(handover=True), handover=np.ones((1, 1)))


def test_users_at_rest_can_be_steered():
    env = gymnasium.make("NIFmmWaveUrban-v0", handover=True, steering=True).unwrapped
    second = env.reset(seed=0)[0]["neighbour_cell"][:, 1]
    assert_array_equal(env.step(env.settings.action_layout.join(handover=SECOND))[0]["cell"], second)


def test_the_picture_tells_commanded_handovers_apart():
    env = made("short periods, late reports", render_mode="rgb_array")
    env.reset(seed=0)
    magenta = []
    for command in (BEST * (np.arange(21) == 4), HOLD, HOLD, HOLD):
        env.step(env.settings.action_layout.join(handover=command))
        magenta.append(int((env.render() == (255, 0, 255)).all(axis=-1).sum()))
        assert np.flatnonzero(env.network.commanded).tolist() == [4] * (len(magenta) < 3)
    assert min(magenta[:2]) > 1.5 * max(magenta[2:])  # The legend keeps its own mark.


def test_emptying_cells_lets_more_of_them_sleep_and_saves_energy():
    example = runpy.run_path(str(ROOT / "examples/switch_off_cells.py"))
    policies, night = {"it": example["SwitchOff"]}, example["NIGHT"] | {"periods": 100}
    result = nifgym.benchmark(
        policies, "NIFmmWaveUrban-v0", settings=night, reference=example["NoSteering"], episodes=5
    )
    assert result.difference("it", "share_asleep").low > 0 > result.change("it", "drawn", "steady").high
    assert result.mean("it", "unmet", "steady") == 0
