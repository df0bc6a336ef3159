import json

import pytest

import nifgym
from nifgym._results import suite_tasks

TINY = {"cells": 2, "users_per_cell": 3, "rf_chains": 2, "periods": 5}
TINY_TASKS = {
    "small": ("paper", "NIFmmWave-v0", TINY),
    "precoded": ("paper", "NIFmmWaveZF-v0", TINY),
    "changing": ("lookahead", "NIFmmWaveDynamic-v0", TINY | {"users_per_cell": 4}),
}


@pytest.fixture(scope="session")
def tiny_suite_file(tmp_path_factory):
    tasks = {}
    for place, (name, (track, env_id, settings)) in enumerate(TINY_TASKS.items()):
        result = nifgym.benchmark(
            "is", env_id, settings=settings, episodes=16, seed=100 * place, reference="is"
        )
        tasks[name] = {"track": track, "env_id": env_id, "settings": settings, "first_seed": 100 * place}
        tasks[name] |= {"rival": "is", "rival_cost": result.per_episode("is", "cost").tolist()}
        tasks[name]["rival_service"] = {metric: result.mean("is", metric) for metric in suite_tasks.SERVICE}
    path = tmp_path_factory.mktemp("suite") / "suite.json"
    path.write_text(json.dumps(tasks))
    return path


@pytest.fixture
def tiny_suite(tiny_suite_file, monkeypatch, tmp_path):
    """A suite that plays in a moment, whose rival is `is`, and an empty folder to work in."""
    monkeypatch.setattr(suite_tasks, "task_file", lambda version: tiny_suite_file)
    monkeypatch.chdir(tmp_path)
    return nifgym.suite_tasks()
