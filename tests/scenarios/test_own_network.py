"""Channel files, coordinates, and the user's own code."""

import re
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import radio
from nifgym._support import files as _files
from support import DATA, WORKED, WorkedScenario, play, same

CLEAN = (DATA / "paths.csv").read_text()
HEADER, *ROWS = CLEAN.splitlines()


def make(tmp_path, content, **keywords):
    path = tmp_path / "paths.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return gymnasium.make("NIFmmWave-v0", **{"channels": path, "users_per_cell": 3, **keywords})


def lines(*rows):
    return "\n".join(rows)


def with_cell(row, column, value):
    cells = ROWS[row].split(",")
    cells[column] = value
    return lines(HEADER, *ROWS[:row], ",".join(cells), *ROWS[row + 1 :])


NAMED = lines(
    HEADER,
    *(re.sub(r"^(\d),(\d)", lambda m: f"{['Süd', '=Nord'][int(m[1])]},Gerät {m[2]}", row) for row in ROWS),
)
SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": NAMED.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": NAMED.encode("cp1252"),
    "Mac code page and line ends": NAMED.replace("\n", "\r").encode("mac_roman"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n"),
    "header as typed": lines(
        ' BS , User,BS X (m),bs-y,"User X",UserY,Path Gain [dB],AoD azimuth (deg)', *ROWS
    ),
    "column order": lines(*(",".join(row.split(",")[::-1]) for row in (HEADER, *ROWS))),
    "row order": lines(HEADER, *ROWS[::-1]),
    "extra columns": lines(f"note,{HEADER},delay,", *(f'"a, b",{row},1e-7,' for row in ROWS)),
    "title and empty rows": lines(
        "Paths, traced in May", "", HEADER, "", *ROWS[:4], ",,,,,,,", " ", *ROWS[4:], ""
    ),
    "joined files": lines(HEADER, *ROWS[:9], HEADER, *ROWS[7:]),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "names": NAMED,
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them_give_the_same_episode(form, tmp_path):
    assert same(play(make(tmp_path, SAVED_AS[form]), 0), play(make(tmp_path, CLEAN), 0))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_cell(2, 6, "95.2"), "row 4: path_gain_db is 95.2.*Negate"),
        (with_cell(2, 6, "1e-9"), "row 4: .*linear gain"),
        (with_cell(2, 6, ""), "row 4: path_gain_db is missing"),
        (with_cell(2, 1, " "), "row 4: user is missing"),
        (with_cell(2, 7, "n/a"), "row 4: aod_azimuth_deg is 'n/a', not a number"),
        (with_cell(2, 7, "NaN"), "row 4: .*not a finite number"),
        (with_cell(2, 7, "12 5"), "row 4: .*not a number"),
        (with_cell(2, 7, "1000"), "row 4: .*beyond 360"),
        (with_cell(2, 7, "12,5"), "row 4: it has 9 values"),
        (with_cell(2, 7, '"12,5"'), "row 4: .*other decimal mark"),
        (with_cell(2, 4, '"1,234"'), "row 4: .*decimals or thousands"),
        (with_cell(2, 4, "5"), r"row 4: user '1' is at \(5.0, .* in row 3"),
        (with_cell(2, 2, "5"), r"row 4: bs '0' is at \(5.0, .* in row 2"),
        (with_cell(2, 1, '"1'), "row 4: a quotation mark"),
        (CLEAN.replace("path_gain_db", "path_loss_db"), "row 1: .*lacks path_gain_db; a path loss"),
        (CLEAN.replace("user_y", "user_y,User Y"), "row 1: .*both mean user_y"),
        (lines(HEADER, *(row.rsplit(",", 1)[0] + ",1.5" for row in ROWS)), "radians"),
        (lines(HEADER, *ROWS[:-4]), "row 14: station '1' is the best server of 2 covered users"),
        (lines(*ROWS), "no header row"),
        (HEADER, "no rows"),
        (b"PK\x03\x04", "workbook"),
    ],
    ids=lambda value: value[:30] if len(value) < 70 else "",
)
def test_a_wrong_file_gets_the_row_and_the_cause(content, message, tmp_path):
    with pytest.raises(nifgym.InputError, match=message):
        make(tmp_path, content)


def test_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(_files, "MAX_BYTES", 100)
    with pytest.raises(nifgym.InputError, match="larger than the limit"):
        make(tmp_path, CLEAN)


def test_names_stay_text(tmp_path):
    env = make(
        tmp_path,
        NAMED.replace("Süd", r"$\broken{$").replace("Gerät ", "00"),
        users_per_cell=4,
        render_mode="rgb_array",
    )
    env.reset(seed=0)
    network = env.unwrapped.network
    assert network.bs_names == (r"$\broken{$", "=Nord")
    places = {f"00{row.split(',')[1]}": [float(x) for x in row.split(",")[4:6]] for row in ROWS}
    assert dict(zip(network.user_names, network.user_xy.tolist(), strict=True)) == places
    assert env.render().shape[2] == 3


def test_coordinates_reproduce_a_worked_case():
    case = WORKED["networks"][2]
    env = gymnasium.make(
        "NIFmmWave-v0", bs_positions=np.array(case["bs_xy"]), user_positions=case["user_xy"][::-1]
    )
    env.reset(seed=0)
    network = env.unwrapped.network
    order = len(case["cell"]) - 1 - np.array(network.user_names, int)
    assert_array_equal(network.cell, case["cell"])
    assert_array_equal(network.beam, np.array(case["beam"])[order])
    assert_allclose(network.gain.diagonal(), np.array(case["alpha"])[order], 1e-9)


def test_coordinates_from_files(tmp_path):
    stations, users = DATA / "stations.csv", (DATA / "users.csv").read_text(encoding="utf-8")
    env = gymnasium.make("NIFmmWaveDynamic-v0", bs_positions=stations, user_positions=DATA / "users.csv")
    play(env, 0)
    network = env.unwrapped.network
    assert network.bs_names == ("Nord", "Süd") and network.user_names[:5] == ("u3", "u2", "u1", "u0", "u7")
    for content, message in {
        users.replace("Süd", "West", 1): "row 2: there is no station 'West'",
        users.replace("u5", "u7"): "row 4: user 'u7' is already in row 2",
        "x,y\n0.6,0.3\n": "row 2: .*must be in metres",
    }.items():
        (tmp_path / "users.csv").write_text(content, encoding="utf-8")
        with pytest.raises(nifgym.InputError, match=message):
            gymnasium.make("NIFmmWave-v0", bs_positions=stations, user_positions=tmp_path / "users.csv")


@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [
        ("NIFmmWaveDynamic-v0", {"path_loss": radio.path_loss_db}),
        ("NIFmmWaveDynamic-v0", {"beam_pattern": radio.beam_gain}),
        ("NIFmmWaveMunich-v0", {"beam_pattern": radio.beam_gain}),
    ],
)
def test_replacing_a_formula_by_itself_changes_nothing(env_id, keywords):
    own, stock = gymnasium.make(env_id, **keywords), gymnasium.make(env_id)
    assert [step[1] for step in play(own, 0)[1:]] == pytest.approx([step[1] for step in play(stock, 0)[1:]])
    assert_allclose(own.unwrapped.network.gain, stock.unwrapped.network.gain, 1e-6)


class Altered(WorkedScenario):
    def __init__(self, **changes):
        super().__init__(WORKED["networks"][0])
        self.changes = changes

    def draw(self, settings, rng):
        return replace(super().draw(settings, rng), **self.changes)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"path_loss": lambda distance_m, los: -distance_m}, "path_loss, a positive loss"),
        ({"path_loss": lambda distance_m, los: 80.0}, r"path_loss.*shape \(\)"),
        ({"beam_pattern": lambda azimuth_deg: azimuth_deg}, "beam_pattern.*shape"),
        ({"scenario": Altered(gain=np.full((56, 56), np.nan))}, r"gain is nan at index \[0, 0\]"),
        ({"scenario": Altered(path_gain=np.full((56, 7), -90))}, "path_gain is -90"),
        ({"scenario": Altered(cell=np.zeros(56))}, "cell must list"),
        ({"scenario": Altered(), "cells": 3}, "users_per_cell"),
    ],
)
def test_wrong_results_of_the_users_code_are_named(keywords, message):
    with pytest.raises(nifgym.InputError, match=message):
        gymnasium.make("NIFmmWave-v0", **keywords).reset()
