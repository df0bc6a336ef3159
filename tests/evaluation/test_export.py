"""A result as a DataFrame, a table for a paper, a figure, and in a notebook."""

import csv
import hashlib
import html
import re
import shutil
import subprocess

import gymnasium
import numpy as np
import pytest

import nifgym
import nifgym_baselines
from support import DATA, run_cli

AWKWARD = [
    "=1+1",
    "-2",
    "@home",
    "1e5",
    "3-4",
    "<b>x</b> & y",
    r"a_b%c$d#{e}\f~^",
    "p|q",
    "[1]*",
    "Süd",
    "_z",
]


@pytest.fixture(scope="module")
def result():
    return nifgym.benchmark(dict.fromkeys(AWKWARD, "equal"), settings={"cells": 2, "periods": 2}, episodes=3)


def test_the_fields_metrics_are_those_of_a_plain_loop():
    result = nifgym.benchmark("equal", "NIFmmWaveDynamic-v0", episodes=1, seed=0)
    env, expected = gymnasium.make("NIFmmWaveDynamic-v0"), []
    env.reset(seed=0)
    for _ in range(20):
        env.step(np.zeros(env.action_space.shape))
        period = env.unwrapped.last_period
        active = period.rate_required > 0
        met = period.rate[active] / period.rate_required[active]
        expected.append(
            [period.rate.sum(), np.percentile(period.rate[active], 5), met.mean() ** 2 / (met**2).mean()]
        )
    found = [
        result.policies["equal"].metrics[name][0] for name in ("sum_rate_bps", "p5_rate_bps", "jain_index")
    ]
    np.testing.assert_allclose(np.transpose(found), expected)


def test_the_dataframe_holds_the_results_own_figures(result):
    pytest.importorskip("pandas")
    row = result.to_dataframe().set_index(["policy", "window", "metric"]).loc["1e5", "steady", "power_w"]
    assert row["mean"] == pytest.approx(result.mean("1e5", "power_w", "steady"))
    assert tuple(row[["change", "change_low", "change_high"]]) == result.change("1e5", "power_w", "steady")
    assert (row["changed_settings"], row["episodes"]) == ("cells=2, periods=2", 3)


def test_csv_labels_stay_text_in_a_spreadsheet(result, tmp_path):
    result.save(tmp_path / "r.csv")
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text(encoding="utf-8-sig").splitlines()))
    labels = list(dict.fromkeys(row["policy"] for row in rows))
    assert labels == ["nif", *(f"'{label}" for label in AWKWARD[:5]), *AWKWARD[5:]]
    assert float(rows[0]["mean"]) == pytest.approx(result.mean("nif", "cost"))
    assert min(float(row["difference"]) for row in rows) < 0
    with pytest.raises(nifgym.InputError, match=r"saved as \.json"):
        nifgym.BenchmarkResult.load(tmp_path / "r.csv")


def test_markdown_and_html_show_the_labels_as_they_are(result, tmp_path):
    from markdown_it import MarkdownIt  # Rich depends on it.

    result.save(tmp_path / "r.md"), result.save(tmp_path / "r.html")
    rendered = MarkdownIt().enable("table").render((tmp_path / "r.md").read_text(encoding="utf-8"))
    for page in (rendered, (tmp_path / "r.html").read_text(encoding="utf-8")):
        first_cells = re.findall(r"<tr>\s*<td[^>]*>([^<]*)</td>", page)
        assert list(map(html.unescape, first_cells)) == ["nif", *AWKWARD]
        assert f"{result.mean('nif', 'cost'):.4f}" in page


def test_latex_escapes_the_labels(result, tmp_path):
    result.save(tmp_path / "r.tex")
    rows = [line for line in (tmp_path / "r.tex").read_text(encoding="utf-8").splitlines() if " & " in line]
    assert len(rows) == 13 and len({row.count(" & ") for row in rows}) == 1
    assert rows[8].startswith(r"{a\_b\%c\$d\#\{e\}\textbackslash{}f\textasciitilde{}\textasciicircum{}} & ")
    if shutil.which("pdflatex"):
        (tmp_path / "paper.tex").write_text(r"\documentclass{article}\begin{document}\input{r}\end{document}")
        subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, check=True, capture_output=True)


def test_json_that_a_release_saved_as_csv_still_opens(tmp_path):
    shutil.copy(DATA / "formats/benchmark-1.json", tmp_path / "r.csv")
    stored = nifgym.BenchmarkResult.load(tmp_path / "r.csv")
    stored.save(tmp_path / "r.md")
    assert "Jain" not in str(stored) and "weights-1.npz" in (tmp_path / "r.md").read_text()


def test_the_command_saves_by_suffix_but_json_is_always_json(tmp_path, capsys):
    starts = {"t.md": b"NIFmmWave-v0", "t.tex": b"% NIF", "f.pdf": b"%PDF", "f.svg": b"<?xml", "r.json": b"{"}
    saves = [word for name in starts for word in ("--save", tmp_path / name)]
    assert (
        run_cli(capsys, "benchmark", "equal", "--episodes", 2, *saves, "--json", tmp_path / "j.csv")[0] == 0
    )
    for name, start in (starts | {"j.csv": b"{"}).items():
        assert (tmp_path / name).read_bytes().startswith(start)
    assert b"/Type3" not in (tmp_path / "f.pdf").read_bytes()
    code, output, errors = run_cli(capsys, "benchmark", "equal", "--save", tmp_path / "t.docx")
    assert code == 2 and "must end in" in errors and not output


def test_a_real_notebook_shows_tables_and_pictures(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    cells = {
        "import nifgym; result = nifgym.benchmark('equal', episodes=2); result": "text/html",
        "result.plot()": "image/png",
        "nifgym.play('equal', settings={'periods': 2})": "text/html",
        "swept = nifgym.sweep('equal', {'slots': [4, 8]}, episodes=2); swept": "text/html",
        "swept.plot()": "image/png",
    }
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(notebook, timeout=300).execute()
    assert [len(cell.outputs) for cell in notebook.cells] == [1] * 5
    shown = [cell.outputs[0].data[kind] for cell, kind in zip(notebook.cells, cells.values(), strict=True)]
    assert "<table>" in shown[0] and len(notebook.cells[0].outputs[0].data["text/plain"]) < 3000
    assert "data:image/gif;base64,R0lGOD" in shown[2] and shown[1].startswith("iVBOR")


def test_a_result_says_which_names_and_input_files_made_it(tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("x,y\n0,0\n200,0")
    policies = {"mine": "pf,margin_db=1", "object": nifgym_baselines.EqualPolicy}
    nifgym.benchmark(policies, settings={"bs_positions": sites, "periods": 2}, episodes=1).save(
        tmp_path / "r.json"
    )
    result = nifgym.BenchmarkResult.load(tmp_path / "r.json")
    assert [record.how.named for record in result.policies.values()] == ["nif", "pf,margin_db=1", None]
    assert result.input_sha256 == {str(sites): hashlib.sha256(sites.read_bytes()).hexdigest()}
