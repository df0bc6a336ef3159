"""The benchmark along one keyword."""

import contextlib
import dataclasses
import hashlib
import json
import os
import re
import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nifgym._evaluation.benchmark import Lineup, episode_seeds, input_files
from nifgym._evaluation.seeds import BENCHMARK_SEED
from nifgym._evaluation.workers import Workers
from nifgym._policies.naming import is_registered, labelled
from nifgym._policies.registry import entry_points
from nifgym._policies.training_seeds import runs_of
from nifgym._policies.wrapped import Wrapped
from nifgym._results.result import BenchmarkResult
from nifgym._results.sweep_result import SweepResult
from nifgym._settings import Settings
from nifgym._support.describing import Digest, described_value, digest_of, is_a_librarys
from nifgym._support.errors import InputError, InputWarning
from nifgym._support.files import check_writable, files_at
from nifgym._support.references import import_object


def sweep(
    policies: Any,
    vary: Mapping[str, Iterable[Any]],
    env_id: str | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    episodes: int = 100,
    seed: int = BENCHMARK_SEED,
    reference: str = "nif",
    tune: bool = False,
    jobs: int = 1,
    ray: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> SweepResult:
    """Run the benchmark for each value of one keyword. Arguments not listed are those of `benchmark`.

    Args:
        vary: `{keyword: values}`. Varying `margin_db` traces each policy's power against its unmet users.
        tune: Choose the rivals' constants anew for each value.
        out: A folder that gets each point as it finishes, and `sweep.csv` with all points so far. The same
            call then goes on after an interruption.

    Example:
        >>> result = sweep(["equal"], {"users_per_cell": [4, 8]}, episodes=2)
        >>> result.values
        [4, 8]
    """
    keyword, values = _checked_variation(vary, settings or {})
    if tune and keyword == "margin_db":
        raise InputError("Tuning would undo each margin_db. Run `nifgym tune` once, and pass its options.")
    seeds, workers, named = episode_seeds(seed, episodes), Workers(jobs, ray, progress), labelled(policies)
    table = None if out is None else check_writable(Path(out) / "sweep.csv")

    def lineup_at(value: Any) -> Lineup:
        try:
            return Lineup(named, env_id, {**(settings or {}), keyword: value}, reference)
        except InputError as error:
            raise InputError(f"At {keyword}={value!r}: {error}") from None

    with warnings.catch_warnings(record=True) as caught:  # Each point reads the same files.
        warnings.simplefilter("always")
        lineups = [lineup_at(value) for value in values]  # A wrong value fails before any point is played.
    for warning in {str(each.message): each.message for each in caught}.values():
        warnings.warn(warning, stacklevel=2)
    digests = [_digest(lineup) if table else None for lineup in lineups]  # Playing may change an object.
    result = SweepResult(keyword, [], [])
    with workers:
        for value, lineup, digest in zip(_shown_values(values, lineups), lineups, digests, strict=True):
            label, point = f"{keyword}={value}", None
            path = table and _point_file(table.parent, label, lineup, digest, list(named), seeds, tune)
            if path and path.exists():
                try:
                    point, note = _kept_point(path, lineup, digest, seeds, tune), f"kept from {path}"
                except _Unusable as cause:
                    note = f"played again. {cause}"
                if progress:
                    print(f"{label}: {note}", file=sys.stderr)
            if not point:
                if tune:
                    lineup.tune(len(seeds), workers)
                point = lineup.play(seeds, workers, label)
                _save_or_warn(point, path)
            result.values.append(value)
            result.results.append(point)
            _save_or_warn(result, table)
    return result


def _checked_variation(vary: Any, settings: Mapping[str, Any]) -> tuple[str, list[Any]]:
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError(f"vary={vary!r} must be one keyword and its values, such as {{'slots': [8, 16]}}.")
    ((keyword, values),) = vary.items()
    if isinstance(values, str) or not isinstance(values, Iterable) or not (values := list(values)):
        raise InputError(f"vary needs a list of values for {keyword}, not {values!r}.")
    if keyword in settings:
        raise InputError(f"{keyword} is both set and varied.")
    if keyword == "action":
        raise InputError("Varying action would change nothing: each policy gets the kind that it needs.")
    return keyword, values


def _shown_values(values: list[Any], lineups: list[Lineup]) -> list[Any]:
    """The values for tables and files. Objects and functions that would read alike are numbered."""
    shown = [described_value(value) for value in values]
    return [
        f"{value} #{place}" if lineup.code_digest and shown.count(value) > 1 else value
        for place, (value, lineup) in enumerate(zip(shown, lineups, strict=True), 1)
    ]


def _save_or_warn(result: BenchmarkResult | SweepResult, path: Path | None) -> None:
    """An error would lose the points that only memory holds."""
    try:
        if path:
            result.save(path)
    except InputError as error:
        warnings.warn(f"{error} The sweep goes on without that file.", InputWarning, stacklevel=3)


def _digest(lineup: Lineup) -> Digest | None:
    """Of all that a point depends on and that its settings and labels do not show. None if they show all."""
    recipe = lineup._recipe
    hidden: list[Any] = [*input_files(lineup.settings)]
    hidden += [entry for entry in recipe.keywords.items() if entry[0] not in lineup.settings]
    hidden += [recipe.env_class] * (not is_a_librarys(recipe.env_class))
    for label, policy in lineup._named.items():
        parts = [part for run in runs_of(policy) for part in _behind(run)]
        if not (isinstance(policy, str) and parts == [label]):
            hidden.append(parts)
    if lineup.code_digest and lineup.code_digest.gap:
        return lineup.code_digest
    return digest_of([lineup.code_digest, hidden]) if hidden else lineup.code_digest


def _behind(policy: Any) -> list[Any]:
    """A policy, and the files and the user's code that it only names."""
    if isinstance(policy, Wrapped):
        return [policy, *_behind(policy.policy)]
    if not isinstance(policy, str | os.PathLike):
        return [policy]
    text = os.fspath(policy)
    name, *options = re.split(r",\s*(?=\w+=)", text)
    files = [file for option in options for file in files_at(option.partition("=")[2].strip())]
    if not is_registered(policy) and (saved := files_at(text) or files_at(name)):
        return [text, *files, *saved]
    name = text.partition(",")[0]
    code = entry_points("policies")[name].load() if is_registered(policy) else import_object(name)
    return [text, *files] if is_a_librarys(code) else [text, *files, code]


def _point_file(
    folder: Path,
    point: str,
    lineup: Lineup,
    digest: Digest | None,
    labels: list[str],
    seeds: range,
    tune: bool,
) -> Path:
    """A file of its own for each distinct `point`, so that no other's is taken or replaced."""
    keyword = point.partition("=")[0]

    def path_for(settings: dict[str, Any]) -> Path:
        played = [lineup.env_id, settings, lineup.reference, labels, seeds[0], len(seeds)]
        played += [point, digest.text] if digest else []
        played += ["tuned"] * tune
        return folder / f"{keyword}-{hashlib.sha256(json.dumps(played).encode()).hexdigest()[:12]}.json"

    own, defaults = path_for(lineup.settings), described_value(dict(Settings()))
    for path in () if own.exists() else folder.glob(f"{keyword}-*.json"):
        # An earlier release named it after the keywords that it had.
        with contextlib.suppress(InputError, TypeError):
            earlier = BenchmarkResult.load(path).settings
            if defaults | earlier == lineup.settings and path == path_for(earlier):
                return path
    return own


class _Unusable(Exception):
    """Why a stored point must be played again."""


def _kept_point(
    path: Path, lineup: Lineup, digest: Digest | None, seeds: range, tune: bool
) -> BenchmarkResult:
    """The stored point. No digest sees into a library, so its first and last episodes are played again."""
    if digest and digest.gap:
        raise _Unusable(f"Whether it has changed cannot be told, because of {digest.gap}.")
    stored, step = _whole_point(path, lineup, seeds), max(len(seeds) - 1, 1)
    if tune:
        lineup.tune_as_in(stored)
    again = lineup.play(seeds[::step], Workers(progress=False))
    for name, record in again.policies.items():
        for metric in ("cost", "unmet"):
            before, now = stored.per_run(name, metric)[:, ::step], again.per_run(name, metric)
            if before.shape != now.shape or not np.allclose(before, now, rtol=1e-7, atol=0, equal_nan=True):
                raise _Unusable(f"{name} no longer gives the figures in {path}.")
        # An earlier release may have stored neither.
        stored.policies[name] = dataclasses.replace(
            stored.policies[name], tuning=record.tuning, how=record.how
        )
    return stored


def _whole_point(path: Path, lineup: Lineup, seeds: range) -> BenchmarkResult:
    try:
        stored = BenchmarkResult.load(path)
    except InputError as error:
        raise _Unusable(error) from None
    records = [record for policy in stored.policies.values() for record in (policy, *policy.runs)]
    shapes = {values.shape for record in records for values in record.metrics.values()}
    if not (
        (stored.seeds, list(stored.policies)) == (list(seeds), list(lineup._named))
        and isinstance(stored.settings, dict)
        and described_value(dict(Settings())) | stored.settings == lineup.settings
        and [shape[:-1] for shape in shapes] == [(len(seeds),)]
    ):
        raise _Unusable(f"{path} is damaged: it lacks some of the point's settings, policies or episodes.")
    return stored
