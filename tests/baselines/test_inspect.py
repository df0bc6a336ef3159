"""`nifgym inspect`."""

import io
import re
import sys

import gymnasium
import numpy as np
from matplotlib.image import imread

from support import INPUTS, run_cli


def test_it_says_what_was_read_and_draws_the_map(tmp_path, capsys):
    (tmp_path / "c.toml").write_text(f"[settings]\nbs_positions = '{INPUTS / 'sectors.csv'}'")
    options = ["--config", tmp_path / "c.toml", "--set", "users_per_cell=3", "--out", tmp_path / "map.png"]
    code, output, errors = run_cli(capsys, "inspect", *options, "--episodes", 1)
    assert (code, errors) == (0, "") and imread(tmp_path / "map.png").std() > 0.02
    assert "3 stations, from the columns 'bs', 'x', 'y'" in output
    assert len(re.findall("Warning: .*row 3, 4: .*merged", output)) == 1

    env = gymnasium.make("NIFmmWave-v0", cells=1, users_per_cell=3)
    env.reset(seed=0)
    network = env.unwrapped.network
    snr_db = 10 * np.log10(np.median(network.gain.diagonal())) + 24 - (-174 + 6 + 10 * np.log10(250e6))
    cells = re.search(r"^A1 .*", output, re.MULTILINE)[0].replace(" ", "").split("|")
    assert [cells[1], cells[3], cells[5]] == ["3", f"{snr_db:.1f}", f"{network.adjacency.sum() / 3:.1f}"]


def test_how_often_nif_is_feasible(tmp_path, capsys):
    for rate_bps, share in ((1e6, "100%"), (1e11, "0%")):
        options = ["--set", f"rate_required_bps={rate_bps}", "--episodes", 3, "--out", tmp_path / "map.png"]
        assert f"feasible in period 1 on {share} of" in run_cli(capsys, "inspect", *options)[1]


def test_other_commands_print_each_warning_once_and_plainly(capsys):
    options = ["--set", f"bs_positions={INPUTS / 'sectors.csv'}", "--episodes", 1]
    errors = run_cli(capsys, "benchmark", "is", "equal", *options)[2]
    assert errors.startswith("nifgym: warning: ") and errors.count("\n") == 1


def test_any_name_can_be_shown_on_a_legacy_console_and_on_the_map(tmp_path, capsys, monkeypatch):
    (tmp_path / "sites.csv").write_text("name,x,y\nŁódź,0,0\n$a_1_2$,200,0\n", encoding="utf-8")
    options = ["--set", f"bs_positions={tmp_path / 'sites.csv'}", "--out", tmp_path / "map.png"]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
        assert run_cli(capsys, "inspect", *options, "--episodes", 1)[0] == 0
    assert r"\u0141ód\u017a" in console.buffer.getvalue().decode("cp1252")
