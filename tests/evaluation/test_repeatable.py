"""On one machine, a figure depends neither on threads, nor on workers, nor on what ran before."""

import random
import threading

import numpy as np
import pytest
import threadpoolctl
from numpy.testing import assert_array_equal

import nifgym
from nifgym.toolkit import one_blas_thread


def blas_threads():
    return {each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"}


def test_the_limit_holds_until_the_last_thread_leaves_and_is_then_lifted():
    entered, may_leave, seen = threading.Event(), threading.Event(), []

    def second():
        with one_blas_thread():
            entered.set()
            may_leave.wait(60)
            seen.append(blas_threads())

    with threadpoolctl.threadpool_limits(2, "blas"):
        thread, before = threading.Thread(target=second), blas_threads()
        with one_blas_thread():
            thread.start()
            entered.wait(60)
        may_leave.set()
        thread.join()
        seen.append(blas_threads())
        thread = threading.Thread(target=second)
        thread.start(), thread.join()
        assert 2 in before and [*seen, blas_threads()] == [{1}, before, {1}, before]


def test_a_policy_that_draws_from_global_generators_repeats_and_leaves_them_alone():
    torch = pytest.importorskip("torch")

    def noisy(observation):
        assert torch.get_num_threads() == 1 and blas_threads() == {1}
        return (np.random.rand(16) + torch.rand(16).numpy() + random.random()) / 3

    def costs(**options):
        result = nifgym.benchmark(noisy, settings={"cells": 1, "periods": 2, "network_seed": 0}, **options)
        return result.per_episode("noisy", "cost")

    def next_draws(between):
        random.seed(0), np.random.seed(0), torch.manual_seed(0)
        between()
        return random.random(), np.random.rand(), torch.rand(1).item()

    with threadpoolctl.threadpool_limits(2, "blas"):
        whole = costs(episodes=3, seed=5)
    assert len(set(whole)) == 3
    assert_array_equal(costs(episodes=1, seed=7), whole[2:])
    assert next_draws(lambda: costs(episodes=1)) == next_draws(lambda: None)
