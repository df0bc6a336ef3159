"""The printed table fits a terminal and has what matters most. The rest is there on request."""

import numpy as np
import pytest

import nifgym
from support import DATA, fitted, lasting, run_cli


def widest(result):
    return max(map(len, str(result).splitlines()))


def test_the_default_table_fits_and_shows_the_service(env_id):
    policies = {
        "a long label, as a path to a model is: " + "x" * 80: "random",
        "pf": "pf",
        "both": ["is", "equal"],
    }
    result = nifgym.benchmark(
        policies, env_id, settings=lasting(env_id, 3) | fitted(env_id, {"cells": 2}), episodes=3
    )
    assert widest(result) <= 100
    if result.settings["traffic"]:  # Classes have other columns, and test_class_metrics.py reads them.
        return
    for metric, title in {
        "cost": "cost",
        "satisfied": "satisfied (%)",
        "tail_shortfall": "tail shortfall (%)",
    }.items():
        (block,) = [
            block
            for block in str(result).split("\n\n")
            if f" {title}" in block.splitlines()[0] and "|" in block
        ]
        header, *rows = ([cell.strip() for cell in line.split("|")] for line in block.splitlines())
        shown = next(row for row in rows if row[0] == "pf")[header.index(title)]
        scale, window = (1, "episode") if metric == "cost" else (100, "steady")
        assert float(shown) == pytest.approx(scale * result.mean("pf", metric, window), abs=scale / 2000)
    assert ("late files (%)" in str(result)) == bool(result.settings["file_rate_hz"])
    assert "drawn (W)" not in str(result) and ("drawn (W)" in result.details()) != ("Energy" in env_id)


def test_a_long_title_breaks_between_words():
    rival = "closed-loop,tuned=true"
    result = nifgym.benchmark([rival, "equal"], settings={"cells": 2}, episodes=2, reference=rival)
    assert {rival, "(points)"} <= set(str(result).split())


def test_a_sweep_fits_too_and_shows_what_its_points_share():
    swept = nifgym.sweep({"x" * 50: "random"}, {"file_rate_hz": [0, 5]}, settings={"cells": 2}, episodes=3)
    assert widest(swept) <= 100 and "satisfied (%)" in str(swept) and "late files" not in str(swept)
    assert "late files (%)" in swept.details()


@pytest.mark.parametrize(
    "command", [["benchmark"], ["sweep", "--vary", "slots=4,8"]], ids=lambda words: words[0]
)
def test_the_commands_print_the_rest_on_request(command, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for flag in ([], ["--details"]):
        output = run_cli(capsys, *command, "equal", "--episodes", 2, *flag)[1]
        assert ("decision (ms)" in output) == bool(flag)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_result_shows_every_figure_that_it_has(version):
    stored = nifgym.BenchmarkResult.load(DATA / "formats" / f"benchmark-{version}.json")
    assert widest(stored) <= 100 and "satisfied (%)" not in str(stored)
    for name in stored.policies:
        assert f"{stored.mean(name, 'cost'):.4f}" in str(stored)
        assert f"{stored.mean(name, 'energy_efficiency') / 1e9:.2f}" in stored.details()


@pytest.mark.parametrize("offset", [-1, 5])
def test_a_dearer_policy_shows_a_plus_whatever_the_rewards_sign(offset, tmp_path):
    settings = {"cells": 2, "periods": 3, "reward": lambda period: offset - period.power.mean() / 0.25}
    result = nifgym.benchmark("round-robin", settings=settings, episodes=5)
    more, size = result.difference("round-robin", "cost").value, abs(result.mean("nif", "cost"))
    change = result.change("round-robin", "cost")
    assert 0 < change.low < change.value < change.high and change.value == pytest.approx(more / size)
    result.save(tmp_path / "table.tex")
    assert (
        f"+{100 * more / size:.1f}" in str(result)
        and f"+{100 * more / size:.1f}" in (tmp_path / "table.tex").read_text()
    )


def test_energy_is_reported_beside_the_throughput_and_drawn_against_it(tmp_path):
    settings = {"cells": 3, "wrap_around": False, "periods": 14}
    options = {"settings": settings, "episodes": 2, "reference": "burst,sleep=never", "out": tmp_path}
    result = nifgym.sweep("burst", {"file_rate_hz": [3, 10]}, "NIFmmWaveEnergy-v0", **options)
    for title in ("drawn (% of full load)", "| UPT (Mbit/s)", "5% UPT", "resources in use"):
        assert title in str(result)
    line = result.plot().axes[-1].get_lines()[0]
    name = next(iter(result.results[0].policies))
    points = [[each.mean(name, "upt_bps") / 1e6, 100 * each.mean(name, "drawn")] for each in result.results]
    assert line.get_xydata() == pytest.approx(np.array(points))
