"""`nifgym.sweep` and its command."""

import csv
import json
import sys
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nifgym
from nifgym._evaluation.benchmark import Lineup
from support import run_cli

SMALL = {"cells": 2, "periods": 3}


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_point_is_the_benchmark(jobs):
    result = nifgym.sweep("is", {"users_per_cell": np.array([4, 6])}, settings=SMALL, episodes=3, jobs=jobs)
    assert result.values == [4, 6]
    for users, point in zip(result.values, result.results, strict=True):
        alone = nifgym.benchmark("is", settings=SMALL | {"users_per_cell": users}, episodes=3)
        assert_array_equal(point.per_episode("is", "cost"), alone.per_episode("is", "cost"))
    assert "not comparable" not in str(result) and "Changed from the id: cells=2, periods=3\n" in str(result)


@pytest.mark.parametrize("keyword", ["max_power_dbm", "shortfall_weight"])
def test_where_the_cost_changes_its_meaning_power_leads(keyword):
    result = nifgym.sweep("equal", {keyword: [20, 30]}, settings=SMALL, episodes=2)
    text, figure = str(result), result.plot()
    assert (
        f"not comparable across {keyword}" in text
        and f"not comparable across {keyword}" in figure.get_suptitle()
    )
    assert text.index("power (W)") < text.index("unmet (%)") < text.index(" cost |")
    assert [panel.get_ylabel() for panel in figure.axes[:2]] == ["power (W)", "unmet (%)"]


def test_a_margin_trades_power_against_unmet_users_for_any_policy():
    policies = {"function": lambda observation: np.zeros(32), "oracle": "oracle,effort=0.1"}
    result = nifgym.sweep(policies, {"margin_db": [1, -2, 0]}, settings=SMALL, episodes=10)
    curves = [container[0].get_xydata() for container in result.plot().axes[-1].containers]
    assert len(curves) == 3
    for unmet, power_w in map(np.transpose, curves):
        assert (np.diff(power_w) > 0).all() and unmet[0] > unmet[-1] + 10


def test_finished_points_survive_an_interruption_but_not_a_changed_policy(tmp_path, monkeypatch):
    played, margin, stop_at, play = [], 0, "users_per_cell=3", Lineup.play

    def watched_play(lineup, seeds, workers, label="again"):
        played.append((label, len(seeds)))
        if label == stop_at:
            raise KeyboardInterrupt
        return play(lineup, seeds, workers, label)

    def policy(observation):
        return np.repeat([0, margin], len(observation["power"]))

    def run():
        played.clear()
        return nifgym.sweep(policy, {"users_per_cell": [2, 3]}, settings=SMALL, episodes=5, out=tmp_path)

    monkeypatch.setattr(Lineup, "play", watched_play)
    with pytest.raises(KeyboardInterrupt):
        run()
    assert {
        row["users_per_cell"] for row in csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines())
    } == {"2"}
    stop_at = None
    first = run()
    assert played == [("again", 2), ("users_per_cell=3", 5)]
    margin = 0.5
    assert run().results[0].mean("policy", "power_w") > first.results[0].mean("policy", "power_w")


@pytest.mark.parametrize(
    ("vary", "cells"),
    [
        ("users_per_cell=4,8", ["4", "8"]),
        ("precoding=none, zf", ["none", "zf"]),
        ("spectral_efficiency=(1,2),[2, 3]", ["[1, 2]", "[2, 3]"]),
    ],
)
def test_the_command_gives_a_table_a_csv_and_a_figure(vary, cells, tmp_path, capsys):
    (tmp_path / "c.toml").write_text(f'users_per_cell = 3\n[sweep]\nvary = "{vary}"\nepisodes = 2')
    for given in (["--vary", vary, "--episodes", 2], ["--config", tmp_path / "c.toml"]):
        code, output, _ = run_cli(
            capsys, "sweep", "equal", *given, "--out", tmp_path, "--save", tmp_path / "t.tex"
        )
        rows = csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines())
        assert code == 0 and list(dict.fromkeys(row[vary.split("=")[0]] for row in rows)) == cells
        assert "vs nif" in output and (tmp_path / "sweep.png").exists() and (tmp_path / "t.tex").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "slots=4,0"], "At slots=0"),
        (["--vary", "slot=4,8"], "Did you mean 'slots'"),
        (["--vary", "slots=4,,8"], "lacks a value"),
        (["--vary", "slots=4", "--vary", "eta=1"], "one keyword"),
        (["--vary", "slots=4", "--set", "slots=8"], "both set and varied"),
    ],
)
def test_bad_input_is_named_before_any_point_is_played(arguments, message, tmp_path, capsys):
    code, _, errors = run_cli(capsys, "sweep", "equal", *arguments, "--out", tmp_path)
    assert code == 2 and message in errors and not list(tmp_path.iterdir())


class Outage(nifgym.Effect):
    """Rare, so that the first and the last episode need not show it."""

    def __init__(self, chance):
        self.chance = chance

    def link_loss_db(self, network, period, rng):
        return 30 * (rng.random() < self.chance)


class HiddenOutage(Outage):
    def __init__(self, chance):
        self._chance = np.array([chance])

    chance = property(lambda self: self._chance[0])


def penalty_above(limit_w):
    return lambda period: -float(period.power.mean(axis=1).sum() > limit_w)


@pytest.mark.parametrize(
    ("keyword", "values", "shown"),
    [
        ("effects", [[Outage(0)], [Outage(0.03)]], "['test_sweep:Outage(chance=0.03)']"),
        ("effects", [HiddenOutage(0), HiddenOutage(0.03)], "test_sweep:HiddenOutage #2"),
        ("reward", [penalty_above(9), penalty_above(0.3)], "test_sweep:<lambda> #2"),
    ],
)
def test_objects_of_one_class_are_points_of_their_own(keyword, values, shown, tmp_path):
    options = {"settings": SMALL, "episodes": 30, "reference": "equal", "progress": False}
    alone = [
        nifgym.benchmark("equal", **options | {"settings": SMALL | {keyword: value}}).per_episode(
            "equal", "cost"
        )
        for value in values
    ]
    assert (alone[0] != alone[1]).any()
    assert keyword == "reward" or (alone[0] == alone[1])[[0, -1]].all()
    for order in (slice(None), slice(None), slice(None, None, -1), slice(0, 1), slice(1, 2)):
        result = nifgym.sweep("equal", {keyword: values[order]}, out=tmp_path, **options)
        assert_array_equal([point.per_episode("equal", "cost") for point in result.results], alone[order])
        assert order != slice(None) or (shown in result.details() and len(list(tmp_path.glob("*.json"))) == 2)


LOSS_DB = 30


@pytest.mark.parametrize("changed", ["class attribute", "global"])
def test_a_change_to_an_effects_code_is_noticed_however_rarely_it_shows(
    changed, tmp_path, monkeypatch, capsys
):
    class Rare(nifgym.Effect):
        chance = 0.03

        def link_loss_db(self, network, period, rng):
            return LOSS_DB * (rng.random() < self.chance)

    def cost():
        options = {"settings": SMALL | {"effects": [Rare()]}, "episodes": 30, "out": tmp_path}
        return nifgym.sweep("nif", {"slots": [8]}, **options).results[0].mean("nif", "cost")

    before = cost()
    assert cost() == before and "kept from" in capsys.readouterr().err
    if changed == "global":
        monkeypatch.setitem(globals(), "LOSS_DB", 0)
    else:
        Rare.chance = 0
    assert cost() < before


class Chosen(Outage):
    def __init__(self, chances):
        self.chances = chances

    chance = property(lambda self: max(self.chances))


def test_an_effect_that_differs_only_in_a_set_gets_its_true_costs(tmp_path):
    def costs(chance, out):
        options = {"settings": SMALL | {"effects": [Chosen({chance})]}, "episodes": 30, "reference": "equal"}
        return (
            nifgym.sweep("equal", {"slots": [8]}, out=out, **options).results[0].per_episode("equal", "cost")
        )

    before, true = costs(0, tmp_path), costs(0.03, None)
    assert (before != true).any() and (before == true)[[0, -1]].all()
    assert_array_equal(costs(0.03, tmp_path), true)


@pytest.fixture
def sweep_says(tmp_path, capsys):
    def run(policies="equal", **settings):
        options = {"settings": SMALL | settings, "episodes": 3, "reference": "equal", "out": tmp_path / "out"}
        nifgym.sweep(policies, {"slots": [8]}, **options)
        return capsys.readouterr().err

    return run


@pytest.mark.parametrize("changed", ["function", "named code", "option", "file"])
def test_a_change_that_no_episode_shows_is_noticed(changed, sweep_says, tmp_path, monkeypatch):
    (tmp_path / "own_rule.py").write_text("UNUSED = 1\ndef act(observation):\n    return [0 * UNUSED] * 32")
    (sites := tmp_path / "sites.csv").write_text("x,y\n0,0\n200,0\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "own_rule", raising=False)
    rule = __import__("own_rule")
    forms = {"function": rule.act, "named code": "own_rule:act", "option": "oracle,effort=0.01"}
    policies = {"mine": forms.get(changed, "equal")}
    assert [sweep_says(policies, bs_positions=sites)[:13] for _ in range(2)] == ["", "slots=8: kept"]
    rule.UNUSED = 2
    if changed == "option":
        policies["mine"] = "oracle,effort=0.0100001"
    if changed == "file":
        sites.write_text("x,y\n0,0\n200.0000001,0\n")
    assert sweep_says(policies, bs_positions=sites) == ""


def test_what_cannot_be_described_is_played_again(sweep_says):
    lock = threading.Lock()

    def policy(observation):
        with lock:
            return np.zeros(32)

    sweep_says(policy)
    assert "played again. Whether it has changed cannot be told, because of a lock." in sweep_says(policy)


@pytest.mark.parametrize("damage", ["", "[]", "{", "policies", "settings", "metrics"])
def test_a_damaged_point_is_played_again(damage, sweep_says, tmp_path):
    sweep_says()
    (path,) = (tmp_path / "out").glob("*.json")
    record = json.loads(path.read_text())
    if damage == "metrics":
        record["policies"]["equal"]["metrics"]["unmet"].pop()
    elif damage in record:
        record[damage] = {}
    path.write_text(json.dumps(record) if damage.isalpha() else damage)
    assert f"slots=8: played again. {path} is " in sweep_says()
    assert "slots=8: kept" in sweep_says()


def test_a_varied_value_may_be_a_list_of_lists(capsys):
    beams = "beams=[(0,102)],[(-30,102),(30,102)]"
    arguments = ["sweep", "equal", "--env", "NIFmmWaveUrban-v0", "--episodes", 1, "--vary", beams]
    code, output, _ = run_cli(capsys, *arguments)
    assert code == 0 and "[[0, 102]]" in output and "[[-30, 102], [30, 102]]" in output
