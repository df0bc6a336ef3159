"""The suite's tasks, with the rivals that were frozen with them."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nifgym._support.errors import InputError, suggestion

LATEST_VERSION = 1
TRACKS = ("paper", "lookahead")
SERVICE = ("satisfied", "tail_shortfall")


class SuiteTask(NamedTuple):
    """One task. `gymnasium.make(task.env_id, **task.settings)` makes its environment."""

    track: str
    env_id: str
    settings: dict[str, Any]
    """No shipped agent has trained on a task that has any."""
    seeds: range
    rival: str
    """The best hand-written policy, with its constants."""
    rival_cost: np.ndarray
    """In each episode."""
    rival_service: dict[str, float]


def task_file(version: int) -> Path:
    return Path(__file__).parents[1] / f"_data/suite_{version}.json"


def suite_tasks(version: int = LATEST_VERSION) -> dict[str, SuiteTask]:
    """The tasks of that version of the suite, by their names.

    Example:
        >>> suite_tasks()["energy"].env_id
        'NIFmmWaveEnergy-v0'
    """
    if type(version) is not int or not 1 <= version <= LATEST_VERSION:
        raise InputError(
            f"This nifgym has no version {version!r} of the suite. Its latest is {LATEST_VERSION}."
        )
    tasks = {}
    for name, own in json.loads(task_file(version).read_text(encoding="utf-8")).items():
        first, cost = own.pop("first_seed"), np.array(own.pop("rival_cost"))
        tasks[name] = SuiteTask(**own, seeds=range(first, first + len(cost)), rival_cost=cost)
    return tasks


def check_track(track: str) -> None:
    if track not in TRACKS:
        raise InputError(f"Unknown track {track!r}. {suggestion(str(track), TRACKS)}")
