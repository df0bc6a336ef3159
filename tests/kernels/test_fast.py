"""`nifgym.fast` gives what `nifgym.model` does."""

import dataclasses

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import fast, model
from support import varied_actions

CASES = [(env_id, {}) for env_id in nifgym.ENV_IDS] + [
    ("NIFmmWave-v0", {"cells": 3, "users_per_cell": [1, 9, 4], "rf_chains": [2, 1, 3], "slots": 70}),
    ("NIFmmWave-v0", {"threshold": 0.001, "slots": 1, "max_power_dbm": -30}),
    ("NIFmmWaveTraffic-v0", {"precoding": "zf", "max_power_dbm": 60}),
]


def limits(settings):
    return settings.rf_chains, settings.max_power_w, settings.noise_w


def layout(settings):
    return settings.user_cell, *limits(settings)


def assert_same_features(observation, *arguments):
    found, expected = (each.user_features(observation, *arguments) for each in (fast, model))
    assert found.dtype == expected.dtype
    assert_allclose(found, expected, atol=5e-5, rtol=0)


@pytest.mark.parametrize(("env_id", "keywords"), CASES, ids=str)
def test_features_and_transmission_equal_the_model(env_id, keywords, kind):
    env = gymnasium.make(env_id, action=kind, **keywords).unwrapped
    observation, _ = env.reset(seed=1)
    for action in varied_actions(env.action_space, 6):
        assert_same_features(observation, nifgym.cells_of(observation, env.settings), *limits(env.settings))
        network, previous = env.network, env.last_period
        observation = env.step(action)[0]
        arguments = network, env.last_period.power, env.settings
        found, expected = (each.transmit(*arguments, previous=previous) for each in (fast, model))
        for name, values in dataclasses.asdict(expected).items():
            if values is not None:
                assert_allclose(getattr(found, name), values, rtol=1e-6, atol=1e-300, err_msg=name)


def test_features_take_any_order_of_users_any_batch_and_any_array():
    envs = gymnasium.make_vec("NIFmmWaveTraffic-v0", 6)
    envs.reset(seed=0)
    batch, (cell, *others) = envs.step(envs.action_space.sample())[0], layout(envs.settings)
    order = np.random.default_rng(0).permutation(len(cell))
    mixed = {name: values[:, order].reshape(2, 3, *values.shape[1:]) for name, values in batch.items()}
    mixed["graph"] = mixed["graph"][..., order]
    assert_same_features(mixed, cell[order], *others)
    assert_same_features({name: values.astype(float) for name, values in mixed.items()}, cell[order], *others)
    assert_same_features(batch | {"graph": batch["graph"] / 2}, cell, *others)
    assert_same_features(batch | {"graph": np.triu(batch["graph"])}, cell, *others)
    assert_same_features(batch | {"rate_required": batch["rate_required"] - 0.1}, cell, *others)
    assert_same_features({name: values[:0] for name, values in batch.items()}, cell, *others)
    assert_same_features(batch, cell, [2.5] * 7, *others[1:])
    alone = fast.user_features({name: values[4] for name, values in batch.items()}, cell, *others)
    assert_array_equal(alone, fast.user_features(batch, cell, *others)[4])


def test_wrong_shapes_are_refused_before_a_kernel_reads_them():
    env = gymnasium.make("NIFmmWave-v0").unwrapped
    observation, (cell, *others) = env.reset(seed=0)[0], layout(env.settings)
    with pytest.raises(nifgym.InputError, match="has shape"):
        fast.user_features(observation, cell[1:], *others)
    with pytest.raises(nifgym.InputError, match="one of the 7 cells"):
        fast.user_features(observation, cell + 1, *others)
    network = dataclasses.replace(env.network, gain=np.ones((56, 60)))
    with pytest.raises(nifgym.InputError, match="gain has shape"):
        fast.transmit(network, np.zeros((56, 16)), env.settings)
