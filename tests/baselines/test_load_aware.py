"""The hand-written rule for handover."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nifgym

STEERING, SMALL = "NIFmmWaveSteering-v0", {"users_per_cell": 3, "periods": 25}


@pytest.mark.parametrize("scheduler", ["nif-olla", "pf"])
def test_it_commands_what_its_formula_says_and_leaves_the_rest_to_the_scheduler(scheduler):
    env = gymnasium.make(STEERING, speed_kmh=100, **SMALL).unwrapped
    constants, settings = {"hysteresis_db": 1, "served_db": 5, "load_db": 4}, env.settings
    policy = nifgym.make_policy("load-aware", env, scheduler=scheduler, **constants)
    alone, (observation, _), state, seen = nifgym.make_policy(scheduler, env), env.reset(seed=0), None, set()
    for _ in range(25):
        action, state = policy.predict(observation, state)
        blocks, known = settings.action_layout.split(action), nifgym.to_physical(observation, settings)
        assert_array_equal(
            blocks["power"], settings.action_layout.split(alone.predict(observation)[0])["power"]
        )
        for user, cell in enumerate(known["cell"]):
            others = np.delete(known["cell"], user)[np.delete(known["rate_required"], user) > 0]
            cells = [cell, *known["neighbour_cell"][user]]
            gains = [known["serving_gain"][user], *known["neighbour_gain"][user]]
            scores = 10 * np.log10(gains) - 4 * np.bincount(others, minlength=21)[cells] / 2
            required = known["rate_required"][user]
            scores[0] += 1 + 5 * (min(known["rate_achieved"][user] / required, 1) if required else 0)
            assert blocks["handover"][user] == [-1, 0.5, 1][scores.argmax()]
            seen.add(scores.argmax())
        observation = env.step(action)[0]
    assert seen == {0, 1, 2}


def test_it_beats_a3_over_the_same_scheduler_and_load_alone_loses():
    by_load = "load-aware,load_db=100"
    a3 = "closed-loop,tuned=true"
    result = nifgym.benchmark(["load-aware", by_load], STEERING, reference=a3, episodes=10)
    assert result.change("load-aware", "cost").high < 0 < result.change(by_load, "cost").low
    assert "commanded a period" in str(result) and "no policy changes" not in " ".join(str(result).split())


def test_a_scheduler_that_cannot_play_in_batches_is_not_made_to():
    def costs(episodes):
        policy = {"it": "load-aware,scheduler=random"}
        result = nifgym.benchmark(policy, STEERING, settings=SMALL | {"periods": 3}, episodes=episodes)
        return result.per_episode("it", "cost")

    assert_array_equal(costs(40)[:2], costs(2))


def test_it_needs_steering():
    with pytest.raises(nifgym.InputError, match="steering=True"):
        nifgym.make_policy("load-aware", gymnasium.make("NIFmmWaveHandover-v0"))


@pytest.mark.parametrize("scheduler", ["equal", "closed-loop", "pf"])
def test_where_nobody_moves_it_scores_as_its_scheduler_does(scheduler):
    policy, settings = f"load-aware,scheduler={scheduler},hysteresis_db=200", SMALL | {"periods": 5}
    result = nifgym.benchmark([policy], STEERING, settings=settings, reference=scheduler, episodes=2)
    assert_array_equal(result.per_episode(policy, "cost"), result.per_episode(scheduler, "cost"))


def test_tuning_it_tunes_its_scheduler_too():
    policy = nifgym.make_policy("load-aware", gymnasium.make(STEERING), scheduler="pf")
    assert {"load_db", "margin_db", "discount"} <= policy.tuning.choices.keys()


def test_a_user_with_an_empty_queue_is_not_moved_as_if_it_were_idle():
    settings = SMALL | {"file_rate_hz": 1, "rate_change_hz": 0, "idle_probability": 0}
    eager, wary = (f"load-aware,hysteresis_db=0,served_db={served_db}" for served_db in (0, 200))
    result = nifgym.benchmark([wary], STEERING, settings=settings, reference=eager, episodes=1)
    assert result.mean(wary, "handovers") == 0 < result.mean(eager, "handovers")
