"""Results show their constants, and `tune` chooses them on the user's own network."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nifgym
from support import run_cli

SMALL = {"cells": 2, "periods": 4}
NOISY = SMALL | {"feedback_noise_db": 4}
MARGINS_DB = [0, 1, 2, 3, 4, 5, 6]


class Margin(nifgym.Policy):
    action_kind = "compact"

    def __init__(self, env, margin_db=0.0):
        super().__init__(env)
        self.tuning = nifgym.Tuning({"margin_db": margin_db}, ["NIFmmWave-v0"], {"margin_db": MARGINS_DB})

    def act(self, observations):
        demand = np.full(observations["power"].shape, 8)
        return nifgym.demand_action(self.settings, demand, self.tuning.constants["margin_db"])


def test_a_result_records_and_shows_what_was_played_and_what_it_was_tuned_for(tmp_path):
    result = nifgym.benchmark(["pf,discount=0.5", "pretrained", "is"], "NIFmmWaveZF-v0", episodes=2)
    assert (
        "pf,discount=0.5: discount=0.5, need_exponent=1, margin_db=0; the rest tuned for these settings."
        in str(result)
    )
    assert "pretrained: weights=interference-3; tuned for these settings." in str(result)
    assert "--tune" not in str(result)

    result = nifgym.benchmark(["pf", "pretrained"], settings=NOISY, episodes=2)
    for suffix in ("json", "md", "csv"):
        result.save(tmp_path / f"result.{suffix}")
    assert str(nifgym.BenchmarkResult.load(tmp_path / "result.json")) == str(result)
    assert "margin_db=2; tuned for other settings: NIFmmWaveDynamic-v0." in str(result) and "--tune" in str(
        result
    )
    assert "weights=dynamic-3; tuned for other settings" in (tmp_path / "result.md").read_text()
    assert "weights=dynamic-3,True" in (tmp_path / "result.csv").read_text()


@pytest.mark.parametrize("jobs", [1, 2])
def test_tuning_finds_what_brute_force_finds_on_the_validation_seeds(jobs):
    names = [f"test_tuning:Margin,margin_db={margin_db}" for margin_db in MARGINS_DB]
    trials = nifgym.benchmark(
        names, settings=SMALL | {"feedback_noise_db": 2}, episodes=8, seed=nifgym.VALIDATION_SEED
    )
    best = int(np.argmin([trials.mean(name, "cost") for name in names]))
    assert 0 < best < 6
    result = nifgym.benchmark(
        [Margin, names[best], names[0]], settings=trials.settings, episodes=8, tune=True, jobs=jobs
    )
    assert_array_equal(result.per_episode("Margin", "cost"), result.per_episode(names[best], "cost"))
    assert f"Margin: margin_db={best}; tuned for these settings." in str(result)
    assert result.policies[names[0]].tuning.constants == {"margin_db": 0}


def test_the_command_prints_names_that_play_as_tune_does(capsys):
    options = ["--set", "cells=2", "--set", "periods=4", "--set", "feedback_noise_db=4", "--episodes", 6]
    code, output, _ = run_cli(capsys, "tune", *options)
    rows = re.findall(r"^(\S+,\S+) +\| +([\d.]+) \| +([\d.]+)$", output, re.M)
    assert code == 0 and len(rows) == 5 and all(float(after) < float(before) for _, before, after in rows)
    named = {name.split(",")[0]: name for name, _, _ in rows}
    told = nifgym.benchmark(named, settings=NOISY, episodes=6)
    tuned = nifgym.benchmark(list(named), settings=NOISY, episodes=6, tune=True)
    for name in named:
        assert (told.mean(name, "cost") == tuned.mean(name, "cost")) == (name != "nif")
    assert tuned.mean("nif", "cost") == nifgym.benchmark("nif", settings=NOISY, episodes=6).mean(
        "nif", "cost"
    )
    code, _, errors = run_cli(capsys, "tune", "is")
    assert code == 2 and "is has no constants" in errors


def test_a_sweep_tunes_each_point_and_keeps_it(tmp_path, capsys):
    def swept(tune):
        vary = {"feedback_noise_db": [0, 2]}
        return nifgym.sweep(Margin, vary, settings=SMALL, episodes=8, tune=tune, out=tmp_path)

    plain, first, again = swept(False), swept(True), swept(True)
    assert capsys.readouterr().err.count("kept from") == 2 and str(again) == str(first)
    assert first.results[1].mean("Margin", "cost") < plain.results[1].mean("Margin", "cost")
    assert re.search(r"At feedback_noise_db=2: Margin: margin_db=[2-5]; tuned for these", str(first))
    with pytest.raises(nifgym.InputError, match="would undo each margin_db"):
        nifgym.sweep(Margin, {"margin_db": [0, 1]}, tune=True)
