"""Playing a stored result again."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import nifgym
from nifgym_agents._shipped import SHIPPED
from support import DATA, run_cli

SMALL = {"cells": 2, "users_per_cell": 3, "periods": 4}
MODULE = """
import pathlib, numpy
pathlib.Path("imported").touch()
def act(observation): return numpy.zeros(12)
def reward(period): return -period.power.sum()
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def edited(change, path="r.json"):
    stored = json.loads(Path(path).read_text())
    change(stored)
    Path(path).write_text(json.dumps(stored))


def verified(capsys, *more, path="r.json"):
    code, output, errors = run_cli(capsys, "verify", path, *more)
    assert ("is verified" in output) == (code == 0), output + errors
    return code, " ".join((output + errors).replace("|", " ").split())


def test_a_benchmark_with_labels_runs_tuning_and_files_agrees_from_another_folder(
    capsys, tmp_path, monkeypatch
):
    Path("sites.csv").write_text("x,y\n0,0\n200,0")
    shutil.copy(SHIPPED / "static-2.npz", "mine.npz")
    policies = {"ours": "mine.npz", "runs": ["is", "equal"], "pf": "pf", "too": "pretrained,weights=mine.npz"}
    nifgym.benchmark(policies, settings=SMALL | {"bs_positions": "sites.csv"}, episodes=3, tune=True).save(
        "r.json"
    )
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    code, output = verified(capsys, path="../r.json")
    assert code == 0 and output.count("figures agree") == 5 and "versions agree" in output

    shutil.copy(SHIPPED / "dynamic-2.npz", "../mine.npz")
    Path("../sites.csv").write_text("x,y\n0,0\n200,0\n")
    code, output = verified(capsys, path="../r.json")
    assert code == 1 and "pf figures agree" in output
    assert all(f"{found} DIFFER" in output for found in ("settings files", "ours files", "ours figures"))


def scaled(values, factor):
    values[:] = (np.array(values) * factor).tolist()


@pytest.mark.parametrize(
    ("change", "found"),
    [
        (lambda stored: scaled(stored["policies"]["is"]["metrics"]["cost"], 0.995), "is figures DIFFER"),
        (lambda stored: scaled(stored["policies"]["is"]["metrics"]["satisfied"], 1.01), "satisfied was"),
        (
            lambda stored: stored["policies"]["is"]["summary"]["episode"]["cost"].update(mean=0),
            "summary DIFFER",
        ),
        (lambda stored: stored["policies"]["is"]["metrics"]["power_w"].reverse(), "power_w are not the same"),
        (lambda stored: stored["policies"]["is"]["metrics"]["power_w"][0].reverse(), "is figures DIFFER"),
        (
            lambda stored: stored["policies"]["is"]["summary"]["steady"]["satisfied"].update(mean=2),
            "summary DIFFER",
        ),
        (lambda stored: stored["settings"].update(threshold=0.01), "figures DIFFER"),
        (lambda stored: stored["seeds"].reverse(), "do not follow each other"),
        (lambda stored: stored["policies"]["oracle,effort=0.01"].update(privileged=False), "has no star"),
    ],
)
def test_an_edited_benchmark_is_found_out(change, found, capsys):
    nifgym.benchmark(["is", "oracle,effort=0.01"], settings=SMALL, episodes=4).save("r.json")
    edited(change)
    code, output = verified(capsys)
    assert code == 1 and found in output


def test_other_versions_and_noise_within_rounding_are_told_but_do_not_fail(capsys):
    nifgym.benchmark("nif", settings=SMALL, episodes=30).save("r.json")

    def as_on_another_machine(stored):
        stored["versions"]["numpy"] = "1.0"
        del stored["policies"]["nif"]["summary"]
        scaled(stored["policies"]["nif"]["metrics"]["cost"], 1 + 1e-3 * (-1.0) ** np.arange(30)[:, None])

    edited(as_on_another_machine)
    code, output = verified(capsys)
    assert code == 0 and "numpy 1.0, now" in output and "figures close" in output and "rounding" in output


@pytest.mark.parametrize("nudge", [1 - 1e-5, 1 + 1e-5])
def test_one_episode_that_rounds_otherwise_is_close_but_excuses_nothing_else(nudge, capsys):
    nifgym.benchmark("nif", settings=SMALL, episodes=30).save("r.json")
    edited(lambda stored: stored["policies"]["nif"].pop("summary"))
    edited(lambda stored: scaled(stored["policies"]["nif"]["metrics"]["cost"][0], nudge))
    code, output = verified(capsys)
    assert code == 0 and "1 of 30 episodes differ" in output
    edited(lambda stored: scaled(stored["policies"]["nif"]["metrics"]["satisfied"], 1.01))
    assert "satisfied was" in verified(capsys)[1]


def test_it_says_what_a_label_was_played_as(capsys):
    nifgym.benchmark({"closed-loop": "equal"}, settings=SMALL, episodes=2).save("r.json")
    assert "closed-loop figures agree As equal." in verified(capsys)[1]


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("imported"),)


@pytest.mark.parametrize(
    "change",
    [
        lambda stored: stored["policies"]["nif"]["how"].update(named="trap:act"),
        lambda stored: stored["policies"]["nif"]["how"].update(named="trap:act.npz"),
        lambda stored: stored["policies"]["nif"]["how"].update(named="trap.pkl"),
        lambda stored: stored["policies"]["nif"]["how"].update(named="pickled.npz"),
        lambda stored: stored["policies"]["nif"]["how"].update(named="pretrained,weights=pickled.npz"),
        lambda stored: stored["policies"]["nif"]["how"].update(named="load-aware,scheduler=trap:act"),
        lambda stored: stored["policies"].update(
            {"trap:act": {**stored["policies"]["nif"], "how": {"played_as": ""}}}
        ),
        lambda stored: stored.update(env_id="trap:NIFmmWave-v0"),
        lambda stored: stored["settings"].update(reward="trap:reward"),
        lambda stored: stored["settings"].update(effects=["trap:act"]),
        lambda stored: stored["settings"].update(channels="pickled.npz"),
    ],
)
def test_nothing_that_a_result_names_is_imported_or_unpickled(change, capsys):
    Path("trap.py").write_text(MODULE)
    Path("trap.pkl").write_bytes(pickle.dumps(Trap()))
    np.savez("pickled.npz", header=np.array(Trap(), object), gain=np.array(Trap(), object))
    nifgym.benchmark("nif", settings=SMALL | {"handover": True, "steering": True}, episodes=1).save("r.json")
    edited(change)
    code, output = verified(capsys)
    assert code == 1 and "NOT CHECKED" in output and not Path("imported").exists()


def test_code_that_the_user_names_is_played(capsys):
    Path("own_agent.py").write_text(MODULE)
    command = [
        "benchmark",
        "own_agent:act",
        "--episodes",
        2,
        "--json",
        "r.json",
        "--set",
        "reward=own_agent:reward",
    ]
    assert run_cli(capsys, *command, "--set", "cells=2", "--set", "users_per_cell=3")[0] == 0
    assert "pass --set reward=" in verified(capsys)[1]
    assert "pass --policy own_agent:act=" in verified(capsys, "--set", "reward=own_agent:reward")[1]
    named = "--set", "reward=own_agent:reward", "--policy", "own_agent:act=own_agent:act"
    assert verified(capsys, *named)[0] == 0
    assert verified(capsys, *named, "--policy", "nif=is")[0] == 1


def test_a_suite_agrees_until_it_is_edited(tiny_suite, capsys):
    nifgym.suite({"*": "nif", "small": ["pf", "equal"]}).save("r.json")
    assert verified(capsys)[0] == 0 and verified(capsys, "--policy", "precoded=is")[0] == 1
    shutil.copy("r.json", "s.json")
    edited(lambda stored: stored["scores"].insert(0, stored["scores"][0] | {"value": 500}))
    assert "summary DIFFER" in verified(capsys)[1]
    edited(lambda stored: scaled(stored["tasks"]["changing"]["cost"], 0.9), "s.json")
    assert "changing figures DIFFER" in verified(capsys, path="s.json")[1]
    edited(lambda stored: stored.update(settings={"cells": 1}))
    assert "cells cannot be set" in verified(capsys)[1]
    edited(lambda stored: stored["tasks"]["small"]["cost"][0].pop())
    assert verified(capsys)[0] == 2


def test_a_benchmark_of_the_first_release_still_agrees(capsys):
    output = verified(capsys, path=next(DATA.rglob("benchmark*.json")))[1]
    assert "nif figures agree" in output and "nif files not stored" in output
