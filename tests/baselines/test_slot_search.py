"""`improve_schedules`, against brute force."""

import itertools

import gymnasium
import numpy as np
import pytest

import nifgym
from nifgym_baselines import improve_schedules
from support import assert_nif


def test_it_ends_near_the_best_schedule_of_a_tiny_network():
    keywords = {"cells": 1, "users_per_cell": 5, "rf_chains": 2, "slots": 4, "threshold": 0.019}
    envs = gymnasium.make_vec("NIFmmWave-v0", 20, **keywords)
    observations, _ = envs.reset(seed=0)
    cost = np.random.default_rng(0).uniform(0.2, 2, (20, 5, 1)) / (np.arange(5) + 0.5)
    schedules, ratios = improve_schedules(observations, cost, 0, envs.settings), []
    for graph, table, schedule in zip(observations["graph"], cost, schedules, strict=True):
        assert_nif(schedule, graph, envs.settings.user_cell, [2])
        slots = [
            x
            for x in map(np.array, itertools.product([0, 1], repeat=5))
            if x.sum() <= 2 and not x @ graph @ x
        ]
        best = min(
            table[range(5), sum(chosen)].sum() for chosen in itertools.combinations_with_replacement(slots, 4)
        )
        ratios.append(table[range(5), schedule.sum(axis=1)].sum() / best)
    assert min(ratios) > 1 - 1e-9 and np.mean(ratios) < 1.01


def test_a_high_bar_keeps_the_schedule_and_bad_costs_are_refused():
    envs = gymnasium.make_vec("NIFmmWave-v0", 2)
    envs.reset(seed=0)
    observations = envs.step(np.zeros(envs.action_space.shape))[0]
    cost = np.random.default_rng(0).uniform(0.2, 2, (2, 56, 1)) / (np.arange(17) + 0.5)
    moved = improve_schedules(observations, cost, [0, 9], envs.settings) != observations["schedule"]
    assert moved.any(axis=(1, 2)).tolist() == [True, False]
    for wrong in (cost[..., :-1], cost * np.nan):
        with pytest.raises(nifgym.InputError, match="slot_cost"):
            improve_schedules(observations, wrong, 0, envs.settings)
