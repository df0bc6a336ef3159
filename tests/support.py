"""Helpers that several test files share."""

import importlib
import json
import re
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import nifgym
from nifgym import radio
from nifgym._commands.main import main

KINDS = ("full", "compact", "power", "adjust")
ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
INPUTS = DATA / "inputs"
WORKED = json.loads((DATA / "worked_cases.json").read_text())
# Gymnasium warns of every id that has a later version.
without_warnings = pytest.mark.filterwarnings("error", "ignore:.*is out of date")


class WorkedScenario(nifgym.Scenario):
    """A worked case's network, built from the public formulas."""

    def __init__(self, case):
        self.case = {name: np.array(value) for name, value in case.items()}
        self.users_per_cell = np.bincount(case["cell"])

    def draw(self, settings, rng):
        case = self.case
        offset = case["user_xy"][:, None] - case["bs_xy"]
        path_gain = 10 ** (-radio.path_loss_db(np.linalg.norm(offset, axis=-1), case["los"]) / 10)
        beams = radio.beam_gain(np.degrees(np.arctan2(offset[..., 1], offset[..., 0])))
        cell = case["cell"]
        beam = beams[np.arange(len(cell)), cell].argmax(axis=1)
        given = {name: case[name] for name in ("bs_xy", "user_xy", "cell", "los", "rate_required")}
        gain = path_gain[:, cell] * beams[:, cell, beam]
        return nifgym.Network(**given, gain=gain, path_gain=path_gain, beam=beam)


def worked_env(case, **keywords):
    return gymnasium.make("NIFmmWave-v0", scenario=WorkedScenario(case), **keywords)


def varied_actions(space, count, seed=0):
    """Uniform actions, corners, and the extremes."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        uniform = rng.uniform(-1, 1, space.shape)
        choices = (uniform, np.sign(uniform), np.ones(space.shape), -np.ones(space.shape), 0 * uniform)
        yield choices[index % 5].astype(np.float32)


def play(env, seed, steps=5):
    """Everything that a seeded episode with seeded actions returns."""
    return [env.reset(seed=seed), *(env.step(action) for action in varied_actions(env.action_space, steps))]


def same(first, second):
    return data_equivalence(first, second, exact=True)


def assert_nif(schedule, adjacency, cell, rf_chains):
    schedule = np.asarray(schedule, float)
    assert not ((adjacency @ schedule) * schedule).any(), "neighbours share a slot"
    for index, chains in enumerate(rf_chains):
        assert schedule[cell == index].sum(axis=0).max() <= chains, "too many RF chains"


def run_cli(capsys, *arguments):
    """Return the exit code, the output and the errors of a `nifgym` command."""
    try:
        main([str(argument) for argument in arguments])
    except SystemExit as stop:
        return stop.code, *capsys.readouterr()
    raise AssertionError("the command did not exit")


def public_objects():
    """Every public name of the three packages, and each public member of their classes."""
    found = {}
    modules = [
        "nifgym",
        "nifgym.fast",
        "nifgym.model",
        "nifgym.radio",
        "nifgym.toolkit",
        "nifgym.wrappers",
        "nifgym.multiagent",
        "nifgym_baselines",
        "nifgym_agents",
    ]
    for module in map(importlib.import_module, modules):
        for name in module.__all__:
            thing = found[f"{module.__name__}.{name}"] = getattr(module, name)
            ours = [base for base in getattr(thing, "__mro__", ()) if base.__module__.startswith("nifgym")]
            for member in (member for base in ours for member in vars(base)):
                if not member.startswith(("_", "model_")):
                    found[f"{module.__name__}.{name}.{member}"] = getattr(thing, member)
    return found


class Drizzle(nifgym.Effect):
    """A loss that builds up, on the first station's links alone."""

    total_db = 0.0

    def link_loss_db(self, network, period, rng):
        self.total_db += rng.uniform(0, 1)
        return self.total_db * (np.arange(len(network.bs_xy)) == 0)


def network_and_warnings(env_id="NIFmmWave-v0", seed=0, **keywords):
    """The first network, and the text of each `InputWarning` that making its environment gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        env = gymnasium.make(env_id, **keywords)
        env.reset(seed=seed)
    assert {warning.category for warning in caught} <= {nifgym.InputWarning}, caught
    return env.unwrapped.network, [str(warning.message) for warning in caught]


def quiet_network(**keywords):
    network, warned = network_and_warnings(**keywords)
    assert warned == []
    return network


def warned_network(message, **keywords):
    """The network of input that gives just one warning, which matches `message`."""
    network, warned = network_and_warnings(**keywords)
    assert len(warned) == 1 and re.search(message, warned[0]), warned
    return network


def assert_refused(message, env_id="NIFmmWave-v0", **keywords):
    with pytest.raises(nifgym.InputError, match=message):
        gymnasium.make(env_id, **keywords)


def saved(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def lasting(env_id, periods):
    """The keywords for a short episode, which a deadline must fit into."""
    own = gymnasium.spec(env_id).kwargs
    if "XR" in env_id:
        return {"periods": periods, "traffic": with_deadline(own, 2)}
    return {"periods": periods} | ({"deadline_periods": 2} if "file_rate_hz" in own else {})


def with_deadline(keywords, periods):
    return [each | {"deadline_ms": periods * keywords["period_ms"]} for each in keywords["traffic"]]


def fitted(env_id, keywords):
    """`keywords`, with the nearest sizes that an id of sectors can have. So few sites do not wrap."""
    own, periods = gymnasium.spec(env_id).kwargs, keywords.get("periods", 1000)
    if "file_rate_hz" in own and periods < own.get("deadline_periods", nifgym.Settings().deadline_periods):
        keywords = {"deadline_periods": periods // 2 + 1} | keywords
    if "XR" in env_id and periods < 50:
        keywords = {"traffic": with_deadline(own, periods // 2 + 1)} | keywords
    if "sectors" not in own or "cells" not in keywords:
        return keywords
    cells, users = -(-keywords["cells"] // 3) * 3, int(np.mean(keywords.get("users_per_cell", 5)))
    lengths = {"rf_chains": cells, "rate_required_bps": cells * users}
    lists = {name: np.resize(keywords[name], lengths[name]).tolist() for name in lengths.keys() & keywords}
    return keywords | lists | {"cells": cells, "users_per_cell": users, "wrap_around": False}


def slow_among(names, *parts):
    """`names` as parameters. Those that contain one of `parts` are left to `make test-slow`."""
    return [
        pytest.param(name, marks=[pytest.mark.slow] * any(part in name for part in parts)) for name in names
    ]


def id_for(policy):
    return {"wmmse": "NIFmmWaveGains-v0", "load-aware": "NIFmmWaveSteering-v0"}.get(policy, "NIFmmWave-v0")
