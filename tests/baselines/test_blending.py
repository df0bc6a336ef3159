"""Constants and weights move smoothly with the settings, and are each id's own on that id."""

import functools
import json

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym_baselines._policies.tuning import TUNED_FILE

TUNED = json.loads(TUNED_FILE.read_text())
RIVALS = ["pf", "nif-olla", "max-weight", "closed-loop", "closed-loop,tuned=true"]


class Nothing(nifgym.Effect):
    def link_loss_db(self, network, period, rng):
        return 0


def constants(name, env_id="NIFmmWave-v0", **keywords):
    env = gymnasium.make(env_id, **keywords | {"action": "power", "cross_gains": True})
    name, *given = name.split()[0].split(",")
    options = dict(option.split("=") for option in given) | ({"tuned": True} if name == "closed-loop" else {})
    return nifgym.make_policy(name, env, **options).tuning.constants


@pytest.mark.parametrize(
    ("name", "env_id"),
    [(name, key) for name in TUNED if name != "nif" for key in TUNED[name] if " " not in key],
)
def test_an_id_gets_its_own_constants(name, env_id):
    chosen = list(constants(name, env_id).items())
    assert (
        dict(chosen[:3] if "load-aware" in name else chosen) == TUNED[name][env_id]
    )  # Then its scheduler's.


def benchmarked(env_id, *policies, **change):
    return nifgym.benchmark(list(policies), env_id, settings={"cells": 3, "periods": 8} | change, episodes=3)


unchanged = functools.cache(benchmarked)


@pytest.mark.parametrize(
    "change",
    [{"feedback_noise_db": 1e-9}, {"effects": [Nothing()]}, {"speed_kmh": 1e-9}, {"blockage_rate_hz": 1e-9}],
    ids=lambda change: next(iter(change)),
)
@pytest.mark.parametrize(
    ("env_id", "policies"),
    [
        ("NIFmmWave-v0", [*RIVALS, "pretrained", "pretrained,version=1"]),
        ("NIFmmWaveGains-v0", ["pretrained", "wmmse", "oracle,effort=0.1"]),
    ],
)
def test_a_negligible_change_changes_no_cost(change, env_id, policies):
    plain, changed = unchanged(env_id, *policies), benchmarked(env_id, *policies, **change)
    for name in policies:
        assert_allclose(changed.mean(name, "cost"), plain.mean(name, "cost"), 1e-3, err_msg=name)


@pytest.mark.parametrize(
    ("keyword", "values", "last"),
    [("users_per_cell", range(8, 17), 0.5), ("feedback_noise_db", np.linspace(0, 1, 9), 2)],
)
def test_a_sweep_meets_no_step(keyword, values, last):
    margins_db = [constants("pf", **{keyword: value})["margin_db"] for value in values]
    assert (margins_db[0], margins_db[-1]) == (0, last)
    assert 0 < np.diff(margins_db).min() <= np.diff(margins_db).max() < last / 6


@pytest.mark.parametrize("eta", [0.2, 0])  # With 0, the first I_tilde is the same on every network.
def test_several_sets_of_weights_share_the_networks_between_them(eta):
    def costs(policy):
        settings = {"feedback_noise_db": 0.25, "cells": 2, "periods": 2, "eta": eta}
        return nifgym.benchmark({"it": policy}, settings=settings, episodes=150, reference="it").per_episode(
            "it", "cost"
        )

    shared = costs("pretrained")
    static, dynamic = (shared == costs(f"pretrained,weights={name}") for name in ("static-2", "dynamic-3"))
    estimated = shared == costs("pretrained,weights=interference-3")
    assert (1 * static + dynamic + estimated == 1).all()
    assert [dynamic.mean(), estimated.mean()] == pytest.approx([0.28, 0.21], abs=0.1)
    assert "or dynamic-3 (chance 28." in constants("pretrained", feedback_noise_db=0.25)["weights"]
