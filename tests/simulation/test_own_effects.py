"""`effects=`: a change of the user's own."""

import copy
import inspect

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym._kernels import streams
from nifgym._settings import PARTS
from nifgym._simulation.parts.base import runner_of
from support import Drizzle, fitted, play, run_cli, same


class Outage(nifgym.Effect):
    """The last station is off from the third period."""

    def start(self, network, settings, rng):
        self.is_last = np.arange(settings.cells) == settings.cells - 1

    def link_loss_db(self, network, period, rng):
        return np.where(self.is_last & (period >= 2), np.inf, 0)


class Returning(nifgym.Effect):
    def __init__(self, loss_db):
        self.loss_db = loss_db

    def link_loss_db(self, network, period, rng):
        return self.loss_db


def test_losses_add_up_and_leave_the_rest_of_the_world_alone(env_id):
    plain, lossy = (
        gymnasium.make(env_id, effects=effects, **fitted(env_id, {"cells": 3}))
        for effects in ([], [Returning(3), Returning([0, 7, 0])])
    )
    play(plain, 0), play(lossy, 0)
    before, after, factor = plain.unwrapped.network, lossy.unwrapped.network, 10 ** -np.array([0.3, 1, 0.3])
    assert_allclose(after.path_gain, before.path_gain * factor)
    assert_allclose(after.gain, before.gain * factor[before.cell])
    assert plain.unwrapped.settings.queued or np.array_equal(after.rate_required, before.rate_required)
    assert not lossy.unwrapped.settings.static


def test_an_outage_cuts_off_its_cell_from_its_period_on():
    env = gymnasium.make("NIFmmWave-v0", cells=2, effects=Outage(), refresh_periods=10, detailed_info=True)
    env.reset(seed=0)
    rates = np.array([env.step(np.zeros(env.action_space.shape))[-1]["user_rate_bps"] for _ in range(6)])
    assert rates[:2].all() and rates[:, :8].all() and not rates[2:, 8:].any()


def test_each_episode_and_network_has_its_own_copy():
    drizzle = Drizzle()
    sync, native = (
        gymnasium.make_vec("NIFmmWave-v0", 3, mode, effects=[drizzle], periods=3) for mode in ("sync", None)
    )
    expected = play(sync, 0, steps=9)
    assert same(play(native, 0, steps=9), expected) and same(play(native, 0, steps=9), expected)
    assert drizzle.total_db == 0
    twin, action = copy.deepcopy(native), native.action_space.sample()
    assert same(twin.step(action), native.step(action))


def test_effects_by_name_on_the_command_line(capsys):
    names = "effects=support:Drizzle,test_own_effects:Outage"
    code, output, _ = run_cli(capsys, "benchmark", "nif", "--set", names, "--episodes", 1)
    assert code == 0 and "effects=['support:Drizzle', 'test_own_effects:Outage']" in output


@pytest.mark.parametrize(
    ("effect", "message"),
    [
        (Returning(None), "Returning.link_loss_db must be an array of real numbers"),
        (Returning(np.nan), "is nan"),
        (Returning(np.zeros(56)), r"does not broadcast to \(56, 7\)"),
        (Drizzle, "not an instance"),
    ],
)
def test_a_wrong_effect_is_named(effect, message):
    with pytest.raises(nifgym.InputError, match=message):
        gymnasium.make("NIFmmWave-v0", effects=[effect]).reset()


def test_no_two_parts_share_random_numbers():
    modules = {inspect.getmodule(runner_of(part)) for part in PARTS if part.runner}
    purposes = [module._PURPOSE for module in modules if hasattr(module, "_PURPOSE")]
    assert len(set(purposes)) == len(purposes) >= 6 and min(purposes) > streams.PHASES
