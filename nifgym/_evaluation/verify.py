"""Playing a stored benchmark or suite again, and comparing."""

import dataclasses
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nifgym._evaluation.benchmark import Lineup, input_files
from nifgym._evaluation.suite import checked_settings, lineup_for, task_record
from nifgym._evaluation.trusted import located, trusted_id, trusted_policy, trusted_settings
from nifgym._evaluation.workers import Workers
from nifgym._policies.forms import HowPlayed
from nifgym._results.columns import percent
from nifgym._results.measurements import THESE_SETTINGS, without_caveats
from nifgym._results.result import BenchmarkResult
from nifgym._results.result_file import summaries
from nifgym._results.statistics import Estimate, difference_estimate
from nifgym._results.suite_result import SUITE_FORMAT, SuiteResult
from nifgym._results.suite_tasks import SERVICE, suite_tasks
from nifgym._settings import keywords_with
from nifgym._support.errors import InputError, suggestion
from nifgym._support.files import read_text, sha256_of
from nifgym._support.keyword_types import Role
from nifgym._support.versions import versions

AGREES, CLOSE, DIFFERS, UNCHECKED, UNKNOWN = "agree", "close", "DIFFER", "NOT CHECKED", "not stored"
_ROUNDING = 1e-6
_CLOSE = 0.01  # Another processor rounds otherwise, and a search then takes another path.


class Finding(NamedTuple):
    subject: str
    aspect: str
    verdict: str
    detail: str = ""


class Named(NamedTuple):
    """What the user has named, and so trusts."""

    policies: Mapping[str, Any]
    env_id: str | None
    settings: Mapping[str, Any]


def findings_for(path: Path, named: Named, workers: Workers) -> list[Finding]:
    try:
        stored = json.loads(read_text(path))
    except (ValueError, RecursionError):
        stored = None  # Loading it says why.
    is_suite = isinstance(stored, dict) and stored.get("format") == SUITE_FORMAT.name
    result: Any = (SuiteResult if is_suite else BenchmarkResult).load(path)
    keys = [*result.tasks, "*"] if is_suite else list(result.policies)
    for key in (key for key in named.policies if key not in keys):
        raise InputError(f"{path} has no {'task' if is_suite else 'policy'} {key!r}. {suggestion(key, keys)}")
    if is_suite and (named.env_id or named.settings):
        raise InputError("The suite's tasks are fixed, so --env and --set would have no effect.")
    check: Any = _suite_findings if is_suite else _benchmark_findings
    try:
        with without_caveats():
            return [_versions(result.versions), *check(result, stored, path.parent, named, workers)]
    except (KeyError, TypeError, AttributeError, IndexError) as error:
        if named.policies or named.settings:  # It may as well come from the user's own code.
            raise
        raise InputError(f"{path} is damaged: {error!r}.") from None


def _suite_findings(
    result: SuiteResult, stored: dict[str, Any], folder: Path, named: Named, workers: Workers
) -> Iterator[Finding]:
    following = {each["name"]: [each["value"], each["low"], each["high"]] for each in result._scores()}
    stated = [(each["name"], [each["value"], each["low"], each["high"]]) for each in stored["scores"]]
    yield _summary(stated, following)
    tasks, settings = suite_tasks(result.version), checked_settings(result.settings)
    for name, before in result.tasks.items():
        try:
            given = named.policies.get(name, named.policies.get("*"))
            policy = given or trusted_policy([how.named for how in before.how], name, folder)
            now = task_record(
                lineup_for(policy, tasks[name], settings).play(tasks[name].seeds, workers, name)
            )
        except InputError as error:
            yield Finding(name, "figures", UNCHECKED, str(error))
            continue
        yield _files(name, _digests(before.how), _digests(now.how))
        others = {metric: (before.service[metric], now.service[metric]) for metric in SERVICE}
        yield _figures(name, before.cost, now.cost, others, now.privileged and not before.privileged)


def _benchmark_findings(
    result: BenchmarkResult, stored: dict[str, Any], folder: Path, named: Named, workers: Workers
) -> Iterator[Finding]:
    stated: dict[str, Any] = {}
    following: dict[str, Any] = {}
    for label, record in result.policies.items():
        own = dict(_numbers(stored["policies"][label].get("summary", {}), label))
        if not (record.how and record.how.named):  # How most are averaged has been corrected since 0.1.
            own = {key: own[key] for key in own if key.endswith((" cost mean", " power_w mean"))}
        stated |= own
        following |= dict(_numbers(summaries(result, label), label))
    yield _summary(stated.items(), following)
    seeds = range(result.seeds[0], result.seeds[0] + len(result.seeds))
    try:
        if list(seeds) != result.seeds:
            raise InputError("Its seeds do not follow each other, as a benchmark's do.")
        env_id = trusted_id(result.env_id, named.env_id)
        settings = trusted_settings(_with_files_found(result.settings, folder), named.settings)
    except InputError as error:
        yield Finding("all", "figures", UNCHECKED, str(error))
        return
    if result.input_sha256 or input_files(settings):
        yield _files("settings", result.input_sha256, sha256_of(input_files(settings)))
    for label, record in result.policies.items():
        runs = record.runs or [record]
        try:
            names = [run.how.named if run.how else label for run in runs]  # 0.3 kept only the label.
            policy = named.policies.get(label) or trusted_policy(names, label, folder)
            lineup = Lineup({label: policy}, env_id, settings, label)
            if record.tuning and THESE_SETTINGS in record.tuning.tuned_for:
                lineup.tune_as_in(result)
            again = lineup.play(seeds, workers, label)
        except InputError as error:
            yield Finding(label, "figures", UNCHECKED, str(error))
            continue
        now = again.policies[label]
        hows = ([run.how for run in each.runs or [each] if run.how] for each in (record, now))
        yield _files(label, *(_digests(how) if how else None for how in hows))
        found = _benchmark_figures(label, result, again)
        is_its_name = label in named.policies or policy == [label]
        yield found if is_its_name else found._replace(detail=f"As {', '.join(policy)}. {found.detail}")


def _benchmark_figures(label: str, result: BenchmarkResult, again: BenchmarkResult) -> Finding:
    before, now = result.policies[label], again.policies[label]
    as_stored = dataclasses.replace(result, policies={label: dataclasses.replace(before, runs=())})
    shared = (before.metrics.keys() & now.metrics.keys()) - {"decision_s"}
    others: dict[str, tuple[Any, Any]] = {}
    for metric in sorted(shared):
        others[metric] = as_stored.mean(label, metric), again.mean(label, metric)
        steady = as_stored.mean(label, metric, "steady"), again.mean(label, metric, "steady")
        others[f"The steady {metric}"] = steady
        if before.runs:
            others[f"{metric} by run"] = result.mean(label, metric), others[metric][1]
    others |= {f"The periods' {name}": (before.metrics[name], now.metrics[name]) for name in sorted(shared)}
    costs = result.per_run(label, "cost"), again.per_run(label, "cost")
    return _figures(label, *costs, others, now.privileged and not before.privileged)


def _with_files_found(settings: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    def found(value: Any) -> Any:
        return located(value, folder) if isinstance(value, str) else value

    files = {name: settings[name] for name in keywords_with(Role.FILE) if name in settings}
    return {**settings} | {
        name: list(map(found, value)) if isinstance(value, list) else found(value)
        for name, value in files.items()
    }


def _digests(how: Sequence[HowPlayed]) -> dict[str, str]:
    return {file: digest for run in how for file, digest in run.sha256.items()}


def _versions(stored: Mapping[str, str]) -> Finding:
    now = versions()
    others = [
        f"{name} {then}, now {now.get(name, 'absent')}"
        for name, then in stored.items()
        if now.get(name) != then
    ]
    return Finding("all", "versions", "other" if others else AGREES, "; ".join(others))


def _numbers(tree: Any, place: str) -> Iterator[tuple[str, Any]]:
    if isinstance(tree, Mapping):
        for key, branch in tree.items():
            yield from _numbers(branch, f"{place} {key}")
    else:
        yield place, tree


def _summary(stated: Iterable[tuple[str, Any]], following: Mapping[str, Any]) -> Finding:
    """The file repeats its headline figures for readers, and nothing else reads those."""

    def follows(key: str, figures: Any) -> bool:
        given, due = np.array(figures, float), np.array(following.get(key, np.inf), float)
        return np.allclose(given, due, rtol=1e-4, atol=1e-12, equal_nan=True)

    wrong = [key for key, figures in stated if not follows(key, figures)]
    detail = f"What it states for {wrong[0]} does not follow from its episodes." if wrong else ""
    return Finding("all", "summary", DIFFERS if wrong else AGREES, detail)


def _files(subject: str, before: Mapping[str, str] | None, now: Mapping[str, str] | None) -> Finding:
    """By their content, since a second person keeps them elsewhere."""
    if before is None or now is None or (now and not before):
        return Finding(
            subject, "files", UNKNOWN, "It has no digests, as results before nifgym 0.4 have none."
        )
    lacking = [file for file, digest in before.items() if digest not in now.values()]
    if lacking:
        return Finding(subject, "files", DIFFERS, f"No file that was played has the SHA-256 of {lacking[0]}.")
    return Finding(subject, "files", AGREES, "" if before else "It has none.")


def _figures(
    subject: str, before: np.ndarray, now: np.ndarray, others: Mapping[str, tuple[Any, Any]], lacks_star: bool
) -> Finding:
    """`before` and `now` are the costs (runs, episodes), and `others` the other metrics, as stored and now.

    Arrays among those count only if the costs are the same.
    """
    if lacks_star:
        return Finding(subject, "figures", DIFFERS, "It reads the true network, but has no star.")
    if before.shape != now.shape:
        return Finding(
            subject, "figures", DIFFERS, f"It had {len(before)} training runs, and now has {len(now)}."
        )
    differing = int((~np.isclose(before, now, _ROUNDING, 0)).sum())
    spread = abs(now - before).mean() / max(abs(now).mean(), 1e-300) if differing else 0.0
    for name, (then, again) in others.items():
        if np.ndim(again) == 0 and not np.isclose(then, again, 0, _leeway(again, spread), equal_nan=True):
            return Finding(subject, "figures", DIFFERS, f"{name} was {then:.6g}, and is {again:.6g}.")
        if not (differing or np.ndim(again) == 0 or _are_same(then, again)):
            return Finding(subject, "figures", DIFFERS, f"{name} are not the same.")
    if not differing:
        return Finding(subject, "figures", AGREES)
    difference = difference_estimate(now.mean(axis=0)[None], before.mean(axis=0)[None])
    change = Estimate(*(figure / max(abs(before.mean()), 1e-300) for figure in difference))
    # Rounding leans neither way. A few dear episodes would hide a lean of all the others from the mean.
    sizes = np.maximum(abs(before) + abs(now), 1e-300).mean(axis=0)
    lean = Estimate.of_mean((now - before).mean(axis=0) / sizes)
    is_close = abs(change.value) < _CLOSE and change.low <= 0 <= change.high and lean.low <= 0 <= lean.high
    detail = f"The cost is now {percent(change)}; {differing:,} of {now.size:,} episodes differ."
    return Finding(subject, "figures", CLOSE if is_close else DIFFERS, detail)


def _leeway(mean: float, spread: float) -> float:
    """How far a metric's mean may move, if each episode's cost has moved by the share `spread`."""
    if not (spread and np.isfinite(mean)):
        return 1e-12 + _ROUNDING * abs(np.nan_to_num(mean, posinf=0, neginf=0))
    size = min(mean, 1 - mean) if 0 <= mean <= 1 else abs(mean)  # A share near 1 is as firm as one near 0.
    return min(1e-3 + 2 * spread, 10 * _CLOSE) * size + min(1e-3 + spread / 2, _CLOSE / 2)


def _are_same(then: Any, now: Any) -> bool:
    return np.shape(then) == np.shape(now) and np.allclose(then, now, _ROUNDING, 1e-12, equal_nan=True)
