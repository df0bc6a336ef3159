"""What no release may break: seeded episodes and stored files.

`python tests/test_promises.py` adds new ids to the stored data, and changes nothing already there.
"""

import gzip
import json
import pickle
import shutil

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
import nifgym_agents
import nifgym_baselines
from nifgym._results import measurements
from nifgym._simulation.parts import draws
from support import DATA, KINDS, run_cli

EPISODES, FORMATS = DATA / "episodes.json", DATA / "formats"


def episode_figures(env_id, kind):
    """Two seeded episodes, as a few numbers a step that any change to them would move."""
    env = gymnasium.make(env_id, action=kind)
    figures = []
    for seed in (2024, None):
        observation, _ = env.reset(seed=seed)
        for step in range(20):
            action = np.sin(np.arange(env.action_space.shape[0]) * 1.7 + step).astype(np.float32)
            observation, reward, _, _, info = env.step(action)
            if step in (0, 9, 19):
                sums = [
                    values.ravel() @ np.sqrt(1 + np.arange(values.size)) for values in observation.values()
                ]
                figures.append([reward, *map(np.mean, info.values()), *sums])
    return {"spaces": repr((env.observation_space, env.action_space)), "figures": figures}


@pytest.fixture
def chains_busy_without_power(monkeypatch):
    """The Energy id's episodes were stored while a chain counted as busy for any user, even a silent one."""
    load_rows = draws._load_rows

    def as_stored(rows, periods, *others):
        return load_rows(rows, periods._replace(power_w=periods.power_w + 1e-300 * periods.schedule), *others)

    monkeypatch.setattr(draws, "_load_rows", as_stored)


@pytest.mark.usefixtures("chains_busy_without_power")
def test_seeded_episodes_stay(env_id, kind):
    stored, now = json.loads(EPISODES.read_text())[f"{env_id} {kind}"], episode_figures(env_id, kind)
    assert now["spaces"] == stored["spaces"]
    assert_allclose(now["figures"], stored["figures"], rtol=1e-6, atol=1e-4)


def test_ids_and_policies_stay():
    assert {key.split()[0] for key in json.loads(EPISODES.read_text())} <= set(nifgym.ENV_IDS)
    released = {"closed-loop", "equal", "is", "nif", "oracle", "pretrained", "random"}
    released |= {"max-weight", "nif-olla", "pf", "round-robin", "wmmse"}
    assert released <= set(nifgym.policy_names())


def test_stored_benchmark_opens_and_its_policies_still_score_the_same(monkeypatch, tmp_path):
    monkeypatch.chdir(FORMATS)
    stored = nifgym.BenchmarkResult.load("benchmark-1.json")
    assert "weights-1.npz" in str(stored) and stored.versions["nifgym"] == "0.1.0"
    now = nifgym.benchmark(list(stored.policies), stored.env_id, settings=stored.settings, episodes=2)
    for name, record in stored.policies.items():
        assert_allclose(now.policies[name].metrics["cost"], record.metrics["cost"], rtol=1e-3, err_msg=name)


def test_a_stored_entry_of_the_suite_opens_with_its_scores():
    entry = nifgym.SuiteResult.load(FORMATS / "suite-1.json")
    assert entry.score("default").value == pytest.approx(73.7, abs=0.05) and entry.score("paper") is None
    assert entry.tasks["files"].how[0].named == "edf" and entry.training_steps == 0


def test_stored_training_seeds_and_a_per_user_model_open_and_score_the_same(monkeypatch):
    pytest.importorskip("stable_baselines3")
    monkeypatch.chdir(FORMATS)
    stored = nifgym.BenchmarkResult.load("benchmark-2.json")
    now = nifgym.benchmark({"both": ["correction-1.zip", "equal"]}, settings=stored.settings, episodes=2)
    assert_allclose(now.per_run("both", "cost"), stored.per_run("both", "cost"), rtol=1e-3)


@pytest.mark.parametrize(("wrapper", "cost"), [("UserByUser", 0.27557), ("SlotBySlot", 0.19465)])
def test_a_stored_model_of_small_choices_scores_the_same(wrapper, cost):
    pytest.importorskip("stable_baselines3")
    stored = {"it": FORMATS / f"choices-1-{wrapper}.zip"}
    now = nifgym.benchmark(stored, settings={"cells": 2, "periods": 3}, episodes=2)
    assert now.mean("it", "cost") == pytest.approx(cost, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "env_id", "settings", "cost"),
    [
        ("cells", "NIFmmWaveEnergy-v0", {"cells": 3, "wrap_around": False, "periods": 20}, 0.19478),
        (
            "offsets",
            "NIFmmWave-v0",
            {"cells": 2, "periods": 10, "rate_model": "mcs", "outer_loop": "agent"},
            2.20724,
        ),
    ],
)
def test_a_stored_model_of_rows_that_set_a_block_scores_the_same(name, env_id, settings, cost, monkeypatch):
    pytest.importorskip("stable_baselines3")
    # The second was scored on features that lacked the link's gap.
    monkeypatch.setattr("nifgym._simulation.user_features.link_allowance", lambda observation: 0.0)
    now = nifgym.benchmark(
        {"it": FORMATS / f"correction-2-{name}.zip"}, env_id, settings=settings, episodes=2
    )
    assert now.mean("it", "cost") == pytest.approx(cost, rel=1e-3)


def test_a_new_metric_leaves_stored_benchmarks_whole(monkeypatch, tmp_path):
    expected = str(nifgym.BenchmarkResult.load(FORMATS / "benchmark-1.json"))
    monkeypatch.setattr(measurements, "METRICS", (*measurements.METRICS, "latency"))
    nifgym.BenchmarkResult.load(FORMATS / "benchmark-1.json").save(tmp_path / "again.json")
    stored = nifgym.BenchmarkResult.load(tmp_path / "again.json")
    assert str(stored) == expected
    with pytest.raises(nifgym.InputError, match="did not measure 'latency'"):
        stored.mean("nif", "latency")


@pytest.mark.parametrize("name", ["paths", "positions"])
def test_stored_configs_and_the_csv_files_they_name_open(name, tmp_path, capsys):
    config = FORMATS / f"config-1-{name}.toml"
    assert run_cli(capsys, "benchmark", "equal", "--config", config, "--json", tmp_path / "r.json")[0] == 0
    expected = float(config.read_text().splitlines()[0].removeprefix("# The cost of `equal`: "))
    assert nifgym.BenchmarkResult.load(tmp_path / "r.json").mean("equal", "cost") == pytest.approx(expected)


def test_a_sweep_of_a_release_with_fewer_keywords_is_kept(tmp_path, capsys):
    shutil.copytree(FORMATS / "sweep-2", tmp_path, dirs_exist_ok=True)
    nifgym.sweep(["equal"], {"slots": [8, 4]}, settings={"cells": 1, "periods": 2}, episodes=2, out=tmp_path)
    said = capsys.readouterr().err
    assert "slots=8: kept" in said and "slots=4: kept" not in said


def test_stored_reproduction_is_kept(tmp_path):
    shutil.copy(FORMATS / "reproduction-1.json", tmp_path / "cycles.json")
    (tmp_path / "cycles.png").touch(), (tmp_path / "cycles.csv").touch()
    claims = nifgym_baselines.reproduce("cycles", tmp_path, networks=2)
    assert (claims[1].value, claims[1].verdict) == (0.111, "borderline")


@pytest.mark.parametrize("algo", ["ppo", "sac"])
@pytest.mark.usefixtures("blank_curves")
def test_stored_runs_resume(algo, tmp_path):
    pytest.importorskip("stable_baselines3")
    shutil.copytree(FORMATS / f"run-1-{algo}", tmp_path, dirs_exist_ok=True)
    steps = json.loads((tmp_path / "run.json").read_text())["steps"]
    rows = nifgym_agents.train(tmp_path, resume=True, steps=2 * steps, validation_episodes=2, progress=False)
    assert [row["steps"] for row in rows if row["steps"] % steps == 0] == [0, steps, 2 * steps]
    result = nifgym.benchmark(
        tmp_path / "checkpoint.zip", settings={"cells": 1}, episodes=2, seed=nifgym.VALIDATION_SEED
    )
    assert result.mean(str(tmp_path / "checkpoint.zip"), "cost") == pytest.approx(rows[-1]["cost"], rel=1e-3)


@pytest.mark.parametrize("algo", ["hindsight", "unrolled", "estimator", "annealing"])
@pytest.mark.usefixtures("blank_curves")
def test_stored_runs_of_version_2_score_the_same_and_resume(algo, tmp_path):
    shutil.copytree(FORMATS / f"run-2-{algo}", tmp_path, dirs_exist_ok=True)
    steps, cost = map(float, (tmp_path / "validation.csv").read_text().splitlines()[-1].split(",")[:2])
    result = nifgym.benchmark(tmp_path, episodes=2, seed=nifgym.VALIDATION_SEED)
    assert result.mean(str(tmp_path), "cost") == pytest.approx(cost, rel=5e-3)
    pytest.importorskip("stable_baselines3")
    rows = nifgym_agents.train(
        tmp_path, resume=True, steps=int(steps) + 1, validation_episodes=2, progress=False
    )
    assert rows[-2]["steps"] == steps < rows[-1]["steps"]


@pytest.mark.filterwarnings("ignore::nifgym.InputWarning")
def test_policies_that_were_pickled_in_mid_episode_play_on_in_their_environments():
    for env, policy, observation, rewards in pickle.loads(
        gzip.decompress((FORMATS / "policies-0.3.pickle.gz").read_bytes())
    ):
        for expected in rewards:
            observation, reward, _, truncated, _ = env.step(policy.predict(observation)[0])
            observation = env.reset()[0] if truncated else observation
            assert reward == pytest.approx(expected, rel=1e-3)


def test_stations_that_were_pickled_play_on():
    pytest.importorskip("pettingzoo")
    for env, rewards in pickle.loads(gzip.decompress((FORMATS / "stations-0.3.pickle.gz").read_bytes())):
        actions = {agent: 0 * env.action_space(agent).low + 0.3 for agent in env.agents}
        assert env.step(actions)[1] == pytest.approx(rewards)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("nifgym._errors", "InputError"),
        ("nifgym._network", "Network"),
        ("nifgym._network", "Period"),
        ("nifgym._policy", "Policy"),
        ("nifgym._settings", "Settings"),
        ("nifgym._scenarios.base", "Scenario"),
        ("nifgym._simulation.effects.own", "Effect"),
        ("nifgym._evaluation.per_station", "PerStation"),
        ("nifgym._evaluation.result", "BenchmarkResult"),
        ("nifgym._evaluation.result", "PolicyRecord"),
        ("nifgym._evaluation.statistics", "Estimate"),
        ("nifgym._evaluation.measurements", "PolicyRecord"),
        ("nifgym._evaluation.sweep_result", "SweepResult"),
    ],
)
def test_a_pickle_finds_a_public_class_where_a_release_had_it(module, name):
    assert pickle.loads(f"c{module}\n{name}\n.".encode()).__name__ == name


if __name__ == "__main__":
    episodes = {
        f"{env_id} {kind}": episode_figures(env_id, kind) for env_id in nifgym.ENV_IDS for kind in KINDS
    }
    merged = episodes | json.loads(EPISODES.read_text())
    lines = (f"{json.dumps(key)}: {json.dumps(figures)}" for key, figures in merged.items())
    EPISODES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
