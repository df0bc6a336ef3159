"""On a real local Ray. `make test-ray` runs these where only loopback exists."""

import os
import secrets
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nifgym
from support import ROOT, run_cli

os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(32)  # For the clusters that these tests start.
ADDRESS = "127.0.0.1:26379"


def assert_same_figures(first, second):
    for name, record in first.policies.items():
        for metric in set(record.metrics) - {"decision_s"}:
            assert_array_equal(record.metrics[metric], second.policies[name].metrics[metric])


@pytest.fixture(scope="class")
def cluster():
    """A head node in a process of its own, as a user would start it."""
    options = ["--head", "--block", "--node-ip-address=127.0.0.1", "--port=26379", "--num-cpus=2"]
    options += ["--include-dashboard=false", "--disable-usage-stats"]
    ray = Path(sys.executable).with_name("ray")
    environment = os.environ | {"PYTHONUNBUFFERED": "1"}
    with subprocess.Popen(
        [ray, "start", *options], stdout=subprocess.PIPE, text=True, env=environment, cwd="/"
    ) as head:
        assert any("Ray runtime started" in line for line in head.stdout)
        yield
        head.terminate()


@pytest.mark.usefixtures("cluster")
class TestOnACluster:
    def test_benchmark_gives_the_local_figures(self, tmp_path, capsys, monkeypatch):
        monkeypatch.chdir(ROOT)
        arguments = ["benchmark", "random", "pretrained", "examples.own_policy:ByNeed", "--episodes", 25]
        arguments += ["--set", "channels=tests/data/paths.csv", "--set", "users_per_cell=3"]
        for name, where in (("local", []), ("ray", ["--ray", ADDRESS])):
            assert run_cli(capsys, *arguments, *where, "--json", tmp_path / f"{name}.json")[0] == 0
        assert_same_figures(*(nifgym.BenchmarkResult.load(path) for path in tmp_path.glob("*.json")))

    def test_reproduce_gives_the_local_figures(self, tmp_path, capsys):
        for name, where in (("local", []), ("ray", ["--ray", ADDRESS])):
            assert (
                run_cli(
                    capsys, "reproduce", "cycles", "convergence", "--quick", *where, "--out", tmp_path / name
                )[0]
                == 0
            )
        for name in ("cycles.csv", "convergence.csv", "claims.md"):
            assert (tmp_path / "local" / name).read_text() == (tmp_path / "ray" / name).read_text()

    def test_a_worker_that_dies_costs_a_retry(self, tmp_path):
        driver, mark = os.getpid(), tmp_path / "died"

        def dies_once(observation):
            if os.getpid() != driver and observation["schedule"].any() and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)
                time.sleep(10)
            return np.zeros(112)

        assert_same_figures(*(nifgym.benchmark(dies_once, episodes=30, ray=ray) for ray in (None, ADDRESS)))
        assert mark.exists()

    def test_a_workers_input_error_arrives_plainly(self):
        with pytest.raises(nifgym.InputError, match=r"^Policy <lambda>.*NaN"):
            nifgym.benchmark(lambda observation: np.full(112, np.nan), episodes=1, ray=ADDRESS)


def test_local_starts_a_cluster():
    assert_same_figures(*(nifgym.benchmark("equal", episodes=2, ray=ray) for ray in (None, "local")))


@pytest.mark.parametrize("address", ["127.0.0.1:1", "no port"])
def test_a_wrong_address_is_named(address, capsys):
    code, _, errors = run_cli(capsys, "benchmark", "nif", "--ray", address)
    assert code == 2 and f"Cannot reach Ray at {address!r}" in errors


@pytest.mark.parametrize("name", ["rllib_single.py", "rllib_multiagent.py"])
def test_rllib_examples_train(name, tmp_path):
    command = [sys.executable, ROOT / "examples" / name, "2"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr[-3000:]
    assert "iteration 2: mean return -" in done.stdout and "rllib_ppo" in done.stdout
