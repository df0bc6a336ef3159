"""`PerUser`: one row for each user, correcting a base policy."""

import copy

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym.wrappers import PerUser
from support import fitted, play, same

SMALL = {"cells": 2, "periods": 4}


def costs(envs, decide):
    """(networks, periods), from the rows' rewards."""
    rows, _ = envs.reset(seed=0)
    found = []
    for _ in range(envs.settings.periods):
        assert rows in envs.observation_space
        rows, rewards, *_, info = envs.step(decide(rows))
        found.append(-(rewards + info.get("user_crowding", 0)).reshape(-1, envs.settings.users).mean(axis=1))
    return np.transpose(found)


def benchmarked(policy, env_id="NIFmmWave-v0", **settings):
    result = nifgym.benchmark(
        {"it": policy}, env_id, settings=fitted(env_id, SMALL) | settings, episodes=2, seed=0
    )
    return result.policies["it"].metrics["cost"]


def by_rate(observation):
    return np.concatenate([observation["rate_required"] / 4 - 0.3, np.zeros(16)])


@pytest.mark.parametrize(
    "base", ["nif", "is,split=proportional", "closed-loop", "equal", "oracle,effort=0.1"]
)
def test_no_correction_is_the_base(env_id, base):
    base = "max-rate" if "FullBuffer" in env_id and base.startswith("oracle") else base  # Which refuses it.
    expected, size = benchmarked(base, env_id), 1 + ("Steering" in env_id)
    assert_allclose(
        costs(PerUser(env_id, 2, base, **fitted(env_id, SMALL)), lambda rows: np.zeros((len(rows), size))),
        expected,
    )
    assert_allclose(
        costs(
            PerUser(env_id, 2, base, 5, **fitted(env_id, SMALL)),
            lambda rows: np.full(len(rows), 5**size // 2),
        ),
        expected,
    )


def test_a_function_can_be_the_base():
    envs = PerUser(num_envs=2, base=by_rate, action="compact", **SMALL)
    assert_allclose(costs(envs, lambda rows: np.zeros(len(rows))), benchmarked(by_rate))
    with pytest.raises(nifgym.InputError, match="Set `action`"):
        PerUser(base=by_rate, **SMALL).reset()


@pytest.mark.parametrize("action", ["full", "compact", "power"])
@pytest.mark.parametrize(("levels", "choice"), [(None, 0.5), (5, 3)])
def test_a_correction_adds_decibels(action, levels, choice):
    def power_w(choice):
        envs = PerUser(levels=levels, margin_range_db=3, action=action, max_power_dbm=33, **SMALL)
        envs.reset(seed=0)
        return envs.step(np.full(16, choice))[-1]["user_power_w"]

    assert_allclose(power_w(choice) / power_w(2 if levels else 0), 10**0.15, 1e-4)


def test_default_ranges_suit_the_id():
    for env_id, range_db in (("NIFmmWave-v0", 1.5), ("NIFmmWaveDynamic-v0", 6)):
        corrected = costs(PerUser(env_id, 2, **SMALL), lambda rows: np.ones(len(rows)))
        assert_allclose(corrected, benchmarked("nif", env_id, margin_db=range_db), 1e-4)


@pytest.mark.parametrize("base", ["equal", "closed-loop"])
@pytest.mark.parametrize(("levels", "none", "fewer", "more"), [(None, [0, 0], [0, -1], [0, 1]), (3, 4, 1, 7)])
def test_a_correction_moves_slots_also_where_the_base_states_its_schedule(base, levels, none, fewer, more):
    def slots(first, other):
        envs = PerUser(base=base, levels=levels, demand_range=2, cells=1, threshold=1e9)
        envs.reset(seed=0)
        envs.step(np.array([first, other] + [none] * 6))
        return envs.native.last_periods[0].schedule[0].sum()

    assert slots(fewer, more) < slots(none, none) < slots(more, fewer)


@pytest.mark.parametrize(
    "options", [{}, {"demand_range": 1, "base": "closed-loop", "action": "full"}], ids=str
)
def test_the_benchmark_plays_what_training_played_on_any_size(env_id, options):
    def model(rows):
        return np.tanh(rows[:, ([0, -1] if options else [18]) + [1] * ("Steering" in env_id)])

    if "XR" in env_id and options:  # The margin that is tuned there is more than `full` can state.
        options = options | {"base": "closed-loop,kept_margin_db=2"}
    policy = PerUser(env_id, **fitted(env_id, {"cells": 1}), **options).policy(model)
    assert_allclose(
        benchmarked(policy, env_id),
        costs(PerUser(env_id, 2, **options, **fitted(env_id, SMALL)), model),
        1e-4,
    )


def test_both_autoreset_modes_give_the_same_episodes():
    later, at_once = (PerUser(num_envs=2, autoreset_mode=mode, **SMALL) for mode in ("NextStep", "SameStep"))
    *_, last, fresh = play(later, 0, steps=5)
    rows, rewards, terminated, truncated, infos = play(at_once, 0, steps=4)[-1]
    assert truncated.all() and last[3].all() and not (terminated.any() or fresh[1].any() or fresh[3].any())
    assert same(
        (infos["final_obs"], rewards, infos["final_info"], rows), (last[0], last[1], last[4], fresh[0])
    )
    assert_array_equal(last[4]["user_cost"], -rewards)


def test_it_takes_a_vector_environment_and_can_be_copied_and_wrapped():
    envs = PerUser(gymnasium.make_vec("NIFmmWaveZF-v0", 2, **SMALL))
    assert same(play(copy.deepcopy(envs), 0), play(PerUser("NIFmmWaveZF-v0", 2, **SMALL), 0))
    assert (
        play(gymnasium.wrappers.vector.RecordEpisodeStatistics(envs), 0, 4)[-1][-1]["episode"]["l"][31] == 4
    )


def test_a_privileged_base_stays_marked():
    policy = PerUser(base="oracle,effort=0", cells=1).policy(lambda rows: np.zeros(len(rows)))
    assert nifgym.benchmark({"it": policy}, settings=SMALL, episodes=1).policies["it"].privileged


def test_misuse_is_named():
    for message, options in {
        "levels=1": {"levels": 1},
        "margin_range_db": {"margin_range_db": -1},
        "states demands": {"base": "oracle", "demand_range": 1},
        "reward would have no effect": {"reward": lambda period: 0},
        "Did you mean 'nif'": {"base": "niff"},
        "by its id": {"env_id": gymnasium.make_vec("NIFmmWave-v0", 2, "sync")},
    }.items():
        with pytest.raises(nifgym.InputError, match=message):
            PerUser(**options)
    envs = PerUser(levels=3, **SMALL)
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step(np.zeros(16))
    envs.reset(seed=0)
    for message, actions in {
        "between 0 and 2": np.full(16, 3),
        "whole": np.full(16, 0.5),
        "shape": [0],
    }.items():
        with pytest.raises(nifgym.InputError, match=message):
            envs.step(actions)


@pytest.mark.parametrize(
    ("env_id", "base", "options"),
    [
        ("NIFmmWaveTraffic-v0", "nif,margin_db=6", {}),
        ("NIFmmWaveDynamic-v0", "nif,margin_db=2.5", {}),
        ("NIFmmWave-v0", "nif,margin_db=-3", {"margin_range_db": 5}),
        ("NIFmmWave-v0", "is", {"margin_range_db": 10}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_whole_range_acts_whatever_margin_the_base_takes(env_id, base, options):
    def total_db(choice):
        envs = PerUser(env_id, base=base, max_power_dbm=36, **options, **SMALL)
        envs.reset(seed=0)
        return 10 * np.log10(np.median([w for w in envs.step(np.full(16, choice))[-1]["user_power_w"] if w]))

    steps_db = np.diff([total_db(choice) for choice in (-1, -0.5, 0, 0.5, 1)])
    assert_allclose(steps_db, options.get("margin_range_db", 6) / 2, atol=0.01)
    zero = costs(PerUser(env_id, 2, base, **options, **SMALL), lambda rows: np.zeros(len(rows)))
    assert_allclose(zero[:, 0], benchmarked(base, env_id)[:, 0], 1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"base": "nif,margin_db=6", "action": "full"},
        {"base": "nif,margin_db=6", "demand_range": 1},
        {"base": "equal", "margin_range_db": 12},
    ],
)
def test_a_range_that_cannot_act_is_announced(options):
    with pytest.warns(nifgym.InputWarning, match="the last 6.0 dB of margin_range_db=.* do nothing"):
        assert PerUser("NIFmmWaveTraffic-v0", **options, **SMALL).settings.action == "full"


@pytest.mark.parametrize(("noise_db", "range_db"), [(1e-9, 1.5), (0.4, 3.5), (3, 6)])
def test_the_default_range_grows_with_the_reports_error(noise_db, range_db):
    policy = PerUser(feedback_noise_db=noise_db).policy(lambda rows: np.zeros(len(rows)))
    result = nifgym.benchmark({"it": policy}, settings=SMALL, episodes=1)
    assert result.policies["it"].tuning.constants == {
        "base": "nif",
        "margin_range_db": pytest.approx(range_db, 0.03),
    }
