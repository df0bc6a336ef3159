"""The paper's experiments: their files, their verdicts, and going on after an interruption."""

import csv

import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose

import nifgym
from nifgym._results.statistics import Estimate
from nifgym_baselines import reproduce
from nifgym_baselines._paper.calibration import CASES, _users_figures_db
from nifgym_baselines._paper.claims import claim
from nifgym_baselines._paper.runner import EXPERIMENTS
from support import ROOT, run_cli, slow_among

# How many claims of each experiment 40 networks settle. The rest need the full run.
SETTLED = {
    "beams": 2,
    "network": 0,
    "cycles": 1,
    "unfulfilled": 5,
    "zero-bound": 5,
    "single-period": 11,
    "convergence": 3,
    "consecutive": 9,
    "zf": 3,
    "calibration": 3,
}


def documented_verdicts():
    lines = [
        line for page in ("paper", "urban") for line in (ROOT / f"docs/{page}.md").read_text().splitlines()
    ]
    rows = [line.strip("| ").split(" | ") for line in lines]
    return {row[0]: row[-1] for row in rows}


@pytest.mark.parametrize("name", slow_among(EXPERIMENTS, "unfulfilled"))
def test_a_quick_run_gives_the_documented_verdicts_a_picture_and_its_data(name, tmp_path):
    claims, documented = reproduce([name], tmp_path, networks=40), documented_verdicts()
    settled = {entry.subject: entry.verdict for entry in claims if entry.verdict in ("holds", "differs")}
    assert len(settled) >= SETTLED[name]
    assert settled == {subject: documented[subject] for subject in settled}
    assert imread(tmp_path / f"{name}.png").std() > 0.02
    assert len(list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))) > 10
    assert all(entry.subject in (tmp_path / "claims.md").read_text() for entry in claims)


@pytest.mark.slow  # The quick run above checks its verdicts.
def test_the_calibration_holds_at_every_percentile(tmp_path):
    reproduce("calibration", tmp_path, networks=200)  # 114,000 users in each scenario.
    rows = list(csv.DictReader((tmp_path / "calibration.csv").read_text().splitlines()))
    assert len(rows) == 2 * 3 * 19
    for row in rows:
        tolerance_db = {"sir": 0.3, "gain": 1.5, "sinr": 1.2}[row["quantity"]]
        assert float(row["ours_db"]) == pytest.approx(float(row["companies_mean_db"]), abs=tolerance_db), row


def test_a_step_gives_the_sinr_that_the_calibration_reads_off_the_network():
    env = nifgym.NIFEnv(**CASES["UMi"], action="power", slots=1)
    sinr_db = _users_figures_db(env, 0)["sinr"]
    assert len(set(env.network.cell)) == 57
    env.step(np.ones(570))
    served = env.last_period.schedule[:, 0]
    assert_allclose(env.last_period.rate[served], 1e8 * np.log2(1 + 10 ** (sinr_db[served] / 10)), 1e-6)


def test_power_figures_are_those_of_the_benchmark(tmp_path):
    reproduce("zf", tmp_path, networks=2)
    rows = csv.DictReader((tmp_path / "zf.csv").read_text().splitlines())
    curve = [float(row["y"]) for row in rows if (row["run"], row["quantity"]) == ("IS with ZF", "power_w")]
    result = nifgym.benchmark("is", "NIFmmWaveZF-v0", settings={"eta": 0.8}, episodes=2, seed=0)
    assert curve == pytest.approx(result.policies["is"].metrics["power_w"].mean(axis=0))


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [(0.06, 0.07, "holds"), (0.04, 0.06, "borderline"), (0.09, 0.1, "differs"), (0.01, 0.04, "differs")],
)
def test_the_verdict_follows_the_interval(low, high, verdict):
    assert claim("", "", Estimate((low + high) / 2, low, high), 5, 8).verdict == verdict


def test_finished_experiments_survive_an_interruption(tmp_path, monkeypatch):
    def interrupt(sampler):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setitem(EXPERIMENTS, "network", interrupt)
        reproduce(["cycles", "network"], tmp_path, networks=3)
    monkeypatch.setitem(EXPERIMENTS, "cycles", interrupt)
    assert reproduce(["cycles", "network"], tmp_path, networks=3) == reproduce("cycles", tmp_path, networks=2)
    assert (tmp_path / "network.png").exists()
    with pytest.raises(KeyboardInterrupt):  # A smaller run never stands in for a larger one.
        reproduce("cycles", tmp_path, networks=4)


def test_workers_give_the_same_data(tmp_path):
    for jobs in (1, 2):
        reproduce("cycles", tmp_path / str(jobs), networks=30, jobs=jobs)
    assert (tmp_path / "1/cycles.csv").read_text() == (tmp_path / "2/cycles.csv").read_text()


def test_command(capsys, tmp_path):
    code, output, _ = run_cli(capsys, "reproduce", "beams", "--quick", "--out", tmp_path)
    assert code == 0 and output.count("holds") == 2
    code, _, errors = run_cli(capsys, "reproduce", "cycle", "--out", tmp_path)
    assert code == 2 and "Did you mean 'cycles'" in errors
    usage = run_cli(capsys, "reproduce", "--help")[1]
    assert all(name in usage for name in EXPERIMENTS)
