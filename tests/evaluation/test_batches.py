"""Playing episodes side by side gives the figures of playing them one by one."""

import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nifgym
from nifgym._evaluation import chunks
from nifgym._policies.registry import policy_factory
from nifgym_baselines import EqualPolicy
from support import fitted, slow_among

IN_BATCHES = [name for name in nifgym.policy_names() if vars(policy_factory(name, {})).get("plays_batches")]


@pytest.mark.parametrize("env_id", slow_among(nifgym.ENV_IDS, "Munich-v0", "Large", "Urban", "Handover"))
def test_the_figures_are_the_same(env_id):
    assert len(IN_BATCHES) == 14
    names = [name for name in IN_BATCHES if name != "load-aware" or "Steering" in env_id]
    alone = {f"{name} alone": type("Alone", (policy_factory(name, {}),), {}) for name in names}
    settings = fitted(env_id, {"periods": 6}) | ({"cells": 3} if "Large" in env_id else {})
    result = nifgym.benchmark({name: name for name in names} | alone, env_id, settings=settings, episodes=6)
    for name in names:
        together, apart = result.policies[name], result.policies[f"{name} alone"]
        assert_array_equal(together.ratio_counts, apart.ratio_counts)
        assert together.metrics.keys() == apart.metrics.keys()
        for metric in together.metrics.keys() - {"decision_s"}:
            assert_array_equal(together.metrics[metric], apart.metrics[metric], err_msg=f"{name} {metric}")


@pytest.mark.parametrize("promised", [True, False])
def test_only_a_promise_brings_batches_and_the_time_stays_one_observations(promised, monkeypatch):
    sizes, clock = [], [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    def act(self, observations):
        sizes.append(len(observations["power"]))
        clock[0] += 1 + sizes[-1]
        return EqualPolicy.act(self, observations)

    policy = type("Counting", (EqualPolicy,), {"act": act} | ({"plays_batches": True} if promised else {}))
    result = nifgym.benchmark({"it": policy}, settings={"periods": 2}, episodes=12, reference="it")
    assert max(sizes) == (10 if promised else 1) and sum(sizes) == 24
    assert_array_equal(result.policies["it"].metrics["decision_s"], np.full((12, 2), 2))


@pytest.mark.parametrize(
    ("promises", "settings", "threads"),
    [
        ({"thread_safe": True}, {}, 3),
        ({}, {}, 1),
        ({"thread_safe": True}, {"reward": lambda period: -period.power.sum()}, 1),
    ],
    ids=["promised", "not promised", "the user's code"],
)
def test_batches_share_the_cores_only_where_that_is_safe(promises, settings, threads, monkeypatch):
    monkeypatch.setattr(chunks, "available_cores", lambda: 3)
    together, seen = threading.Barrier(threads, timeout=60), set()

    def act(self, observations):
        if len(observations["power"]) > 1:
            seen.add(threading.get_ident())
            together.wait()
        return EqualPolicy.act(self, observations)

    policy = type("Noting", (EqualPolicy,), {"act": act, "plays_batches": True} | promises)
    policies = {"it": policy, "alone": type("Alone", (EqualPolicy,), {})}
    result = nifgym.benchmark(policies, settings={"periods": 2} | settings, episodes=152, reference="it")
    assert len(seen) == threads
    assert_array_equal(result.per_episode("it", "cost"), result.per_episode("alone", "cost"))


def test_ctrl_c_waits_for_no_other_thread_and_stops_it(monkeypatch):
    monkeypatch.setattr(chunks, "available_cores", lambda: 2)
    started, may_go_on, others = threading.Event(), threading.Event(), []

    def act(self, observations):
        if threading.current_thread() is not threading.main_thread():
            others.append(threading.current_thread())
            started.set()
            assert may_go_on.wait(60)
        elif len(observations["power"]) > 1 and started.wait(60):
            raise KeyboardInterrupt
        return EqualPolicy.act(self, observations)

    policy = type("Slow", (EqualPolicy,), {"act": act, "plays_batches": True, "thread_safe": True})
    with pytest.raises(KeyboardInterrupt):
        nifgym.benchmark({"it": policy}, settings={"cells": 1}, episodes=42, reference="it")
    assert others[0].is_alive()
    may_go_on.set()
    others[0].join()
    assert len(others) == 1
