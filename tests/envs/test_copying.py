"""An environment continues exactly, however it was copied."""

import copy
import pickle

import cloudpickle
import gymnasium
import joblib
import numpy as np
import pytest

from support import fitted, play, same, varied_actions


def through_joblib(env, folder, mmap_mode):
    joblib.dump(env, folder / "env.joblib")
    return joblib.load(folder / "env.joblib", mmap_mode=mmap_mode)


def through_buffers(env, convert):
    """Protocol 5 with the arrays out of band, as Ray sends them."""
    buffers = []
    data = pickle.dumps(env, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(data, buffers=[convert(buffer) for buffer in buffers])


WAYS = {
    "deepcopy": lambda env, folder: copy.deepcopy(env),
    "pickle": lambda env, folder: pickle.loads(pickle.dumps(env)),
    "cloudpickle": lambda env, folder: pickle.loads(cloudpickle.dumps(env)),
    "joblib": lambda env, folder: through_joblib(env, folder, None),
    "joblib, read-only map": lambda env, folder: through_joblib(env, folder, "r"),
    "joblib, writable map": lambda env, folder: through_joblib(env, folder, "r+"),
    "shared buffers": lambda env, folder: through_buffers(env, lambda buffer: buffer),
    "read-only buffers": lambda env, folder: through_buffers(env, bytes),
}


def go_on(env):
    steps = [env.step(action) for action in varied_actions(env.action_space, 7, seed=1)]
    return [steps, play(env, None, steps=2)]


@pytest.mark.pairwise
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("vector", [False, True], ids=["single", "vector"])
def test_a_copy_continues_identically_and_apart(env_id, kind, vector, way, tmp_path):
    keywords = fitted(env_id, {"action": kind, "periods": 8, "cells": 3})
    env, untouched = (
        gymnasium.make_vec(env_id, 2, **keywords) if vector else gymnasium.make(env_id, **keywords)
        for _ in range(2)
    )
    play(env, 0, steps=3), play(untouched, 0, steps=3)
    expected = go_on(untouched)
    assert same(go_on(WAYS[way](env, tmp_path)), expected)
    assert same(go_on(env), expected)


def first_rewards(envs):
    return envs.step(np.zeros(envs.action_space.shape))[1]


def test_a_large_vector_environment_goes_through_joblib_workers(env_id):
    envs = gymnasium.make_vec(env_id, 256, **fitted(env_id, {"cells": 4, "users_per_cell": 8}))
    envs.reset(seed=0)
    (rewards,) = joblib.Parallel(2)([joblib.delayed(first_rewards)(envs)])
    assert same(rewards, first_rewards(envs))
