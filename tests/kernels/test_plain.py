"""On the paper's network, kernels run as plain Python until compiling pays, with the same bits."""

import math
import os
import subprocess
import sys

import gymnasium
import numpy as np
import pytest

import nifgym
from nifgym._jit import kernel as jit
from nifgym._jit import plain
from support import KINDS, same, varied_actions

SMALL = {"cells": 3, "users_per_cell": 12}  # More users than one block of lanes.
RIVALS = ["nif", "is", "is,split=proportional", "closed-loop", "pf", "max-weight", "random", "pretrained"]
CASES = [({}, "nif"), (SMALL | {"observation": "users"}, None)]
CASES += [(SMALL | {"action": kind}, None) for kind in KINDS] + [(SMALL, name) for name in RIVALS]
CASES += [
    (SMALL | keywords, "closed-loop")
    for keywords in (
        {"slots": 140, "users_per_cell": 4},
        {"slots": 1, "cells": 19, "users_per_cell": 7, "rf_chains": 7},
        {"threshold": 0.001},
        {"spectral_efficiency": 30},
    )
]


def episode(keywords, name, between_steps=lambda period: None):
    """All that three periods show, as doubles where the simulator has them."""
    env = gymnasium.make("NIFmmWave-v0", detailed_info=True, **keywords).unwrapped
    name, *options = (name or "").split(",")
    policy = name and nifgym.make_policy(name, env, **dict(option.split("=") for option in options))
    policy and policy.seed(0)
    observation, _ = env.reset(seed=3)
    seen = []
    for period, action in enumerate(varied_actions(env.action_space, 3)):
        between_steps(period)
        action = policy.predict(observation)[0] if policy else action
        observation, reward, _, _, info = env.step(action)
        seen.append([action, observation, reward, info, env.network.gain, env.last_period.power])
    return seen


@pytest.fixture
def cold(monkeypatch):
    """As in a new process with an empty cache and endless patience. It returns the kernels that compiled."""
    compiled, compile_and_run = [], jit.Kernel._compile_and_run

    def recorded(kernel, *arguments):
        compiled.append(kernel.__name__)
        return compile_and_run(kernel, *arguments)

    def start():
        monkeypatch.setattr(plain, "_seconds_left", math.inf)
        monkeypatch.setattr(jit.Kernel, "_compile_and_run", recorded)
        for kernel in found_kernels():
            monkeypatch.setitem(vars(kernel), "_was_cached", False)
            monkeypatch.setattr(kernel, "_run", kernel._run_plainly_if_it_pays)
        return compiled

    return start


def found_kernels():
    modules = [module for name, module in sys.modules.items() if name.startswith("nifgym")]
    return {each for module in modules for each in vars(module).values() if type(each) is jit.Kernel}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", CASES, ids=str)
def test_plain_kernels_give_the_compiled_bits(case, cold):
    expected = episode(*case)
    compiled = cold()
    assert same(episode(*case), expected)
    assert compiled == []


@pytest.mark.filterwarnings("ignore")
def test_a_switch_in_the_middle_of_a_call_changes_no_bit(cold, monkeypatch):
    expected, loops = episode(SMALL, "closed-loop"), []
    compiled = cold()

    class Clock:
        """It runs out inside a kernel of period 2, after that has written to its arrays."""

        @staticmethod
        def perf_counter():
            loops.append(None)
            return len(loops)

    def limit(period):
        if period == 1:
            monkeypatch.setattr(plain, "time", Clock)
            monkeypatch.setattr(plain, "_seconds_left", 500)

    assert same(episode(SMALL, "closed-loop", limit), expected)
    assert "score_rows" in compiled and len(loops) > 500


def _add_and_divide(values, divisor):
    for index in range(len(values)):
        values[index] += 1.0
    return 1.0 / divisor


def test_where_python_raises_the_call_is_undone_and_made_compiled(monkeypatch):
    monkeypatch.setattr(plain, "_seconds_left", math.inf)
    monkeypatch.setattr(jit.Cache, "files", lambda cache: [])
    kernel, values = jit.kernel(_add_and_divide), np.zeros(2)
    assert kernel(values, 2.0) == 0.5 and not kernel.for_python.signatures
    assert kernel(values, 0.0) == math.inf and values.tolist() == [2, 2]


@pytest.mark.parametrize(
    "start",
    [
        lambda: gymnasium.make_vec("NIFmmWave-v0", 2),
        lambda: nifgym.benchmark("nif", episodes=1),
        lambda: gymnasium.make("NIFmmWaveDynamic-v0"),
    ],
    ids=["a batch", "a benchmark", "another network"],
)
def test_large_work_compiles_at_once(start, monkeypatch):
    monkeypatch.setattr(plain, "_seconds_left", math.inf)
    start()
    assert not plain.has_time()


PROGRAM = """
import gymnasium, nifgym
from gymnasium.utils.env_checker import check_env
from nifgym._commands.main import main
from nifgym._jit import plain

plain._seconds_left = 1e9  # However busy the machine is.
check_env(gymnasium.make("NIFmmWave-v0").unwrapped, skip_render_check=True)
main(["inspect", "--episodes", "2"])
"""


def test_first_steps_compile_nothing(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    subprocess.run([sys.executable, "-c", PROGRAM], env=environment, cwd=tmp_path, check=True)
    assert not list(tmp_path.glob("cache/**/*.nbk"))
