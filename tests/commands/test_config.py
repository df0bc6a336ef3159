"""`--config`, for every command."""

import json
import shutil

import pytest
from matplotlib.image import imread

from support import DATA, run_cli

CONFIG = """
format_version = 1
env = "NIFmmWaveZF-v0"
periods = 2

[settings]
channels = "paths.csv"
users_per_cell = [2, 3]
eta = 0.5

[benchmark]
episodes = 3
seed = 5

[reproduce]
quick = true
experiments = ["beams"]

[train]
steps = 0
episodes = 1
"""


@pytest.fixture
def config(tmp_path):
    shutil.copy(DATA / "paths.csv", tmp_path)
    (tmp_path / "run.toml").write_text(CONFIG, encoding="utf-16")
    return tmp_path / "run.toml"


def test_the_file_gives_defaults_and_the_command_line_wins(config, capsys):
    out = config.with_name("result.json")
    assert (
        run_cli(capsys, "benchmark", "nif", "--seed", 9, "--config", config, "--set", "eta=1", "--json", out)[
            0
        ]
        == 0
    )
    stored = json.loads(out.read_text())
    assert (stored["env_id"], stored["seeds"]) == ("NIFmmWaveZF-v0", [9, 10, 11])
    assert [stored["settings"][name] for name in ("users_per_cell", "eta", "periods")] == [[2, 3], 1, 2]


def test_play_and_reproduce_take_it(config, capsys):
    assert run_cli(capsys, "play", "nif", "--config", config, "--out", config.with_name("a.gif"))[0] == 0
    code, _, errors = run_cli(capsys, "reproduce", "--config", config, "--out", config.parent)
    assert code == 0 and "[1/1] beams: running on 40" in errors and "ignores" in errors


def test_train_takes_it(config, capsys):
    pytest.importorskip("stable_baselines3")
    assert run_cli(capsys, "train", "--config", config, "--out", config.parent)[0] == 0
    assert json.loads(config.with_name("run.json").read_text())["settings"]["eta"] == 0.5
    assert imread(config.with_name("curve.png")).std() > 0.02


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cells = ", "not valid TOML"),
        ("[setings]\ncells = 3", "Did you mean 'settings'"),
        ("[benchmark]\nepisode = 3", "Did you mean 'episodes'"),
        ("[benchmark]\nepisodes = 2.5", "episodes"),
        ("cels = 3", "Did you mean 'cells'"),
        ("cells = 3\n[settings]\ncells = 4", "twice"),
        ("format_version = 2", "format version 2"),
    ],
)
def test_a_wrong_file_is_named(text, message, tmp_path, capsys):
    (tmp_path / "bad.toml").write_text(text)
    code, _, errors = run_cli(capsys, "benchmark", "nif", "--config", tmp_path / "bad.toml")
    assert code == 2 and message in errors
