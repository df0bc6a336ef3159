"""Keeping the finished points of a sweep or a suite, so that the same call goes on after an interruption."""

import contextlib
import dataclasses
import hashlib
import json
import os
import re
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from nifgym._evaluation.benchmark import Lineup, input_files
from nifgym._evaluation.workers import Workers
from nifgym._policies.naming import is_registered
from nifgym._policies.registry import entry_points
from nifgym._policies.training_seeds import runs_of
from nifgym._policies.wrapped import Wrapped
from nifgym._results.result import BenchmarkResult
from nifgym._settings import Settings
from nifgym._support.describing import Digest, described_value, digest_of, is_a_librarys
from nifgym._support.errors import InputError, InputWarning
from nifgym._support.files import files_at
from nifgym._support.references import import_object


def kept_or_played(
    lineup: Lineup,
    label: str,
    path: Path | None,
    digest: Digest | None,
    seeds: range,
    tune: bool,
    workers: Workers,
) -> BenchmarkResult:
    """The point in `path` if it still holds. Otherwise it is played, and saved there."""
    point = None
    if path and path.exists():
        try:
            point, note = _kept_point(path, lineup, digest, seeds, tune), f"kept from {path}"
        except _Unusable as cause:
            note = f"played again. {cause}"
        if workers.progress:
            print(f"{label}: {note}", file=sys.stderr)
    if not point:
        if tune:
            lineup.tune(len(seeds), workers)
        point = lineup.play(seeds, workers, label)
        save_or_warn(point, path, "suite" if lineup.is_watched else "sweep")
    return point


def save_or_warn(result: Any, path: Path | None, run: str) -> None:
    """An error would lose the points that only memory holds."""
    try:
        if path:
            result.save(path)
    except InputError as error:
        warnings.warn(f"{error} The {run} goes on without that file.", InputWarning, stacklevel=3)


def hidden_digest(lineup: Lineup) -> Digest | None:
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


def point_file(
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
