"""What an entry scored on the suite."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nifgym._policies.forms import HowPlayed
from nifgym._results.export import TABLE_SUFFIXES, write_table
from nifgym._results.result_file import how_played
from nifgym._results.statistics import Estimate, geometric_mean_of_ratios
from nifgym._results.suite_tasks import SERVICE, TRACKS, SuiteTask, check_track, suite_tasks
from nifgym._results.tables import Table
from nifgym._support.errors import InputError, suggestion
from nifgym._support.files import RecordFormat, replacing

SUITE_FORMAT = RecordFormat("nifgym-suite", 1)
_HEADER = ("name", "version", "settings", "training_steps", "versions", "missing")


class TaskRecord(NamedTuple):
    cost: np.ndarray
    """(training runs, episodes)."""
    service: dict[str, float]
    privileged: bool
    how: tuple[HowPlayed, ...]
    """Of each run."""


@dataclass(frozen=True, eq=False, repr=False)
class SuiteResult:
    """The result of `nifgym.suite`. Print it for its table. A score is 100 at the rival; more is better."""

    name: str
    version: int
    """Of the suite."""
    settings: dict[str, Any]
    """The kinds of observation and action that the entry asked for."""
    training_steps: int | None
    """As the entry states them. Nothing checks that."""
    versions: dict[str, str]
    missing: dict[str, str]
    """Why each of the other tasks of its tracks was not played."""
    tasks: dict[str, TaskRecord]

    @cached_property
    def _suite(self) -> dict[str, SuiteTask]:
        return suite_tasks(self.version)

    @property
    def tracks(self) -> list[str]:
        """Those of which it played any task."""
        return [track for track in TRACKS if any(self._suite[name].track == track for name in self.tasks)]

    def _names_in(self, track: str) -> list[str]:
        check_track(track)
        return [name for name, task in self._suite.items() if task.track == track]

    def score(self, name: str) -> Estimate | None:
        """A task's or a track's, with its 95% interval over episodes and training runs.

        A task's is 100 times the rival's mean cost over the entry's, and a track's is the geometric mean of
        its tasks'. It is None unless all of those were played.
        """
        if name not in self._suite and name not in TRACKS:
            raise InputError(f"Unknown task or track {name!r}. {suggestion(name, [*self._suite, *TRACKS])}")
        names = self._names_in(name) if name in TRACKS else [name]
        if not self.tasks.keys() >= set(names):
            return None
        pairs = [(self._suite[each].rival_cost, self.tasks[each].cost) for each in names]
        return Estimate(*(100 * figure for figure in geometric_mean_of_ratios(pairs)))

    def score_matrix(self, track: str) -> np.ndarray:
        """Each training run's score on each task, (runs, tasks), as rliable takes it."""
        if lacking := [name for name in self._names_in(track) if name not in self.tasks]:
            raise InputError(f"The track {track!r} lacks the task {lacking[0]!r}, so it has no matrix.")
        columns = (
            100 * self._suite[name].rival_cost.mean() / self.tasks[name].cost.mean(axis=1)
            for name in self._names_in(track)
        )
        return np.column_stack(np.broadcast_arrays(*columns))

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def summary(self, track: str) -> dict[str, str]:
        """A track's line of a leaderboard, as text by title."""
        played = [name for name in self._names_in(track) if name in self.tasks]
        scores = {name: self.score(name) for name in played}
        worst = min(played, key=lambda name: getattr(scores[name], "value", 0))
        is_starred = any(self.tasks[name].privileged for name in played)
        service = {
            metric: [
                np.mean([self.tasks[name].service[metric] for name in played]),
                np.mean([self._suite[name].rival_service[metric] for name in played]),
            ]
            for metric in SERVICE
        }
        total = self.score(track)
        return {
            "Score": (_shown(total) if total else "no total") + "*" * is_starred,
            "Worst task": f"{worst}, {getattr(scores[worst], 'value', 0):.1f}",
            **_service_cells(service),
            "Training steps": "" if self.training_steps is None else f"{self.training_steps:,}",
        }

    def _table(self) -> Table:
        rows, notes = [], []
        for track in self.tracks:
            for name in self._names_in(track):
                rows.append([name + "+" * bool(self._suite[name].settings), *self._cells_of(name)])
            summary = self.summary(track)
            is_whole = self.score(track) is not None
            service = (summary[title] * is_whole for title in _SERVICE_TITLES)
            rows.append([f"TRACK {track}", summary["Score"], *service])
            notes += [f"The worst task of the track {track} is {summary['Worst task']}."] * is_whole
        for reason in dict.fromkeys(self.missing.values()):
            names = [name for name, own in self.missing.items() if own == reason]
            notes.append(f"{', '.join(names)} {'were' if names[1:] else 'was'} not played: {reason}")
        notes += [
            "A score is 100 at the best hand-written rival, and more is better. Brackets: 95% intervals over "
            "episodes and training runs. The service is the entry's, and then the rival's.",
            "+ has settings that no shipped agent trained on.",
        ]
        notes += ["* read the true network, which the observation does not hold."] * any(
            task.privileged for task in self.tasks.values()
        )
        runs = max(len(task.cost) for task in self.tasks.values())
        heading = f"{self.name}: version {self.version} of the suite, {runs} training run{'s' * (runs > 1)}"
        heading += (
            "" if self.training_steps is None else f", {self.training_steps:,} training steps as stated"
        )
        return Table(["task", "score", *map(str.lower, _SERVICE_TITLES)], rows, [heading], notes)

    def _cells_of(self, name: str) -> list[str]:
        if (score := self.score(name)) is None:
            return ["missing", "", ""]
        own, rival = self.tasks[name], self._suite[name].rival_service
        service = _service_cells({metric: [own.service[metric], rival[metric]] for metric in SERVICE})
        return [_shown(score) + "*" * own.privileged, *service.values()]

    def _scores(self) -> list[dict[str, Any]]:
        scores = {name: self.score(name) for name in (*self.tasks, *self.tracks)}
        return [{"name": name, **score._asdict()} for name, score in scores.items() if score]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result in the format that the suffix names.

        `.npz` has `score_matrix` under the name of each whole track, `.csv` the scores, and `.md`, `.tex` and
        `.html` the table. Any other name gets JSON with every figure, which `load` and `nifgym verify` read.
        """
        suffix = Path(path).suffix.lower()
        if suffix in TABLE_SUFFIXES:
            write_table(path, self._table, self._scores)
        elif suffix == ".npz":
            matrices: dict[str, Any] = {
                track: self.score_matrix(track) for track in self.tracks if self.score(track)
            }
            if not matrices:
                raise InputError(f"Cannot write {path}: no track is whole.")
            with replacing(path) as scratch, scratch.open("wb") as file:
                np.savez(file, **matrices)
        else:
            tasks = {
                name: task._asdict() | {"how": [how._asdict() for how in task.how]}
                for name, task in self.tasks.items()
            }
            header = {name: getattr(self, name) for name in _HEADER}
            SUITE_FORMAT.write(path, header | {"scores": self._scores(), "tasks": tasks})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "SuiteResult":
        """Read the JSON that `save` or `nifgym suite` wrote."""
        stored = SUITE_FORMAT.read(path)
        try:
            suite = suite_tasks(stored["version"])
            tasks = {name: _task_record(entry, suite[name]) for name, entry in stored["tasks"].items()}
            if not (tasks and isinstance(stored["settings"], dict) and isinstance(stored["versions"], dict)):
                raise ValueError("it lacks tasks, settings or versions")
            return cls(**{name: stored[name] for name in _HEADER}, tasks=tasks)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{path} is damaged: {error!r}.") from None


def _task_record(stored: Mapping[str, Any], task: SuiteTask) -> TaskRecord:
    cost, how = np.array(stored["cost"], float), tuple(map(how_played, stored["how"]))
    if cost.shape != (len(how), len(task.seeds)) or not (np.isfinite(cost).all() and cost.min() >= 0):
        raise ValueError("a task lacks some of its episodes")
    service = {metric: float(stored["service"][metric]) for metric in SERVICE}
    return TaskRecord(cost, service, bool(stored["privileged"]), how)


_SERVICE_TITLES = ("Satisfied (%)", "Tail shortfall (%)")


def _service_cells(service: Mapping[str, list[Any]]) -> dict[str, str]:
    return {
        title: " / ".join(f"{100 * share:.1f}" for share in service[metric])
        for title, metric in zip(_SERVICE_TITLES, SERVICE, strict=True)
    }


def _shown(score: Estimate) -> str:
    return f"{score.value:.1f}" + ("" if math.isnan(score.low) else f" [{score.low:.1f}, {score.high:.1f}]")
