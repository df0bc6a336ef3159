"""One score over a fixed list of tasks."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nifgym._evaluation.benchmark import Lineup
from nifgym._evaluation.resuming import hidden_digest, kept_or_played, point_file, save_or_warn
from nifgym._evaluation.workers import Workers
from nifgym._policies.naming import resolve
from nifgym._policies.training_seeds import runs_of
from nifgym._results.result import BenchmarkResult
from nifgym._results.suite_result import SuiteResult, TaskRecord
from nifgym._results.suite_tasks import LATEST_VERSION, SERVICE, TRACKS, SuiteTask, check_track, suite_tasks
from nifgym._support.errors import InputError, InputWarning, check_count, suggestion
from nifgym._support.files import check_writable
from nifgym._support.references import label_of
from nifgym._support.versions import versions

ANY_TASK, _LABEL = "*", "entry"
_OPEN_SETTINGS = ("observation", "action", "detailed_info")  # They change neither the task nor what is known.


def suite(
    policy: Any,
    track: str | None = None,
    *,
    name: str | None = None,
    settings: Mapping[str, Any] | None = None,
    training_steps: int | None = None,
    version: int = LATEST_VERSION,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    progress: bool = True,
) -> SuiteResult:
    """Play `policy` on the tasks of `nifgym.suite_tasks`, and score it against their frozen rivals.

    Args:
        policy: In any form that `benchmark` takes; a list is several training runs. Or a dict by task,
            where `"*"` stands for all other tasks. A task that such a general policy refuses is missing.
        track: `"paper"` or `"lookahead"`. By default both.
        name: The entry's, for tables.
        settings: Only `observation`, `action` and `detailed_info`, for a policy that needs them.
        training_steps: The periods that all its training played, of one run. Tables show them.
        version: Of the suite. Scores of different versions do not compare.
        out: A folder that gets each task as it finishes, and `suite.json`. The same call then goes on after
            an interruption.
        jobs: Worker processes.
        progress: Show a progress bar if standard error is a terminal.
    """
    tasks, settings = suite_tasks(version), checked_settings(settings or {})
    by_task = dict(policy) if isinstance(policy, Mapping) else {ANY_TASK: policy}
    chosen = _chosen_tasks(tasks, by_task, track)
    steps = None if training_steps is None else check_count("training_steps", training_steps, 0)
    path = None if out is None else check_writable(Path(out) / "suite.json")
    name = name or ", ".join(dict.fromkeys(label_of(runs_of(each)[0]) for each in by_task.values()))
    result = SuiteResult(
        name, version, settings, steps, versions(), dict.fromkeys(chosen, "no policy was given."), {}
    )

    def note_refusal(task: str, error: InputError) -> None:
        if task in by_task:
            raise InputError(f"On the task {task}: {error}") from None
        result.missing[task] = str(error)

    lineups = {}
    for task in (task for task in chosen if by_task.keys() & {task, ANY_TASK}):
        try:  # A wrong policy fails before any task is played.
            lineups[task] = lineup_for(by_task.get(task, by_task.get(ANY_TASK)), tasks[task], settings)
            result.missing[task] = "the run was cut short."
        except InputError as error:
            note_refusal(task, error)
    _check_runs_match(lineups, tasks)
    digests = {
        task: hidden_digest(each) if path else None for task, each in lineups.items()
    }  # Before any play.
    with Workers(jobs, None, progress) as workers:
        for task, lineup in lineups.items():
            seeds, digest = tasks[task].seeds, digests[task]
            file = path and point_file(path.parent, task, lineup, digest, [_LABEL], seeds, False)
            try:
                result.tasks[task] = task_record(
                    kept_or_played(lineup, task, file, digest, seeds, False, workers)
                )
            except InputError as error:
                note_refusal(task, error)
            else:
                del result.missing[task]
                save_or_warn(result, path, "suite")
    if not result.tasks:
        raise InputError(f"No task could be played. On {chosen[0]}: {result.missing[chosen[0]]}")
    if refused := [task for task in result.missing if ANY_TASK in by_task]:
        warnings.warn(
            f"The policy cannot play {', '.join(refused)}: a track without them has no total.",
            InputWarning,
            2,
        )
        save_or_warn(result, path, "suite")
    return result


def checked_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    for name in settings.keys() - _OPEN_SETTINGS:
        raise InputError(
            f"The suite's tasks are fixed, so {name} cannot be set: only {', '.join(_OPEN_SETTINGS)}."
        )
    return dict(settings)


def lineup_for(policy: Any, task: SuiteTask, settings: Mapping[str, Any]) -> Lineup:
    return Lineup({_LABEL: policy}, task.env_id, {**task.settings, **settings}, _LABEL, is_watched=True)


def task_record(result: BenchmarkResult) -> TaskRecord:
    record = result.policies[_LABEL]
    how = tuple(run.how for run in record.runs or [record] if run.how)
    service = {metric: result.mean(_LABEL, metric) for metric in SERVICE}
    return TaskRecord(result.per_run(_LABEL, "cost"), service, record.privileged, how)


def _chosen_tasks(tasks: Mapping[str, SuiteTask], by_task: Mapping[str, Any], track: str | None) -> list[str]:
    """All of each track that is asked for, or else of each that has a policy."""
    if track is not None:
        check_track(track)
    if not by_task:
        raise InputError("policy is empty: name at least one.")
    for name, policy in by_task.items():
        if name != ANY_TASK and name not in tasks:
            raise InputError(f"Unknown task {name!r}. {suggestion(str(name), tasks)}")
        if name != ANY_TASK and track not in (None, tasks[name].track):
            raise InputError(f"The task {name} is not in the track {track}.")
        for run in runs_of(policy):
            resolve(run)  # An unknown name is an error, and not a refusal of each task.
    named = TRACKS if ANY_TASK in by_task else {tasks[name].track for name in by_task}
    return [name for name, task in tasks.items() if task.track in ([track] if track else named)]


def _check_runs_match(lineups: Mapping[str, Lineup], tasks: Mapping[str, SuiteTask]) -> None:
    for track in TRACKS:
        counts = {len(each._players[_LABEL]) for name, each in lineups.items() if tasks[name].track == track}
        if len(counts - {1}) > 1:
            raise InputError(
                f"The tasks of the track {track} have {sorted(counts)} training runs. Give each the same "
                "number, or one."
            )
