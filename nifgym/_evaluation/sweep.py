"""The benchmark along one keyword."""

import contextlib
import dataclasses
import hashlib
import json
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nifgym._evaluation.benchmark import Lineup, episode_seeds
from nifgym._evaluation.result import BenchmarkResult
from nifgym._evaluation.seeds import BENCHMARK_SEED
from nifgym._evaluation.sweep_result import SweepResult
from nifgym._evaluation.workers import Workers
from nifgym._policies.naming import labelled
from nifgym._settings import Settings
from nifgym._support.describing import described_value
from nifgym._support.errors import InputError
from nifgym._support.files import check_writable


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
    result = SweepResult(keyword, [], [])
    with workers:
        for value, lineup in zip(_shown_values(values, lineups), lineups, strict=True):
            label = f"{keyword}={value}"
            path = table and _point_file(table.parent, label, lineup, list(named), seeds, tune)
            point = _kept_point(path, lineup, seeds, tune) if path else None
            if point and progress:
                print(f"{label}: kept from {path}", file=sys.stderr)
            if not point:
                if tune:
                    lineup.tune(len(seeds), workers)
                point = lineup.play(seeds, workers, label)
                if path:
                    point.save(path)
            result.values.append(value)
            result.results.append(point)
            if table:
                result.save(table)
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


def _point_file(
    folder: Path, point: str, lineup: Lineup, labels: list[str], seeds: range, tune: bool
) -> Path:
    """A file of its own for each distinct `point`, so that no other's is taken or replaced."""
    keyword = point.partition("=")[0]

    def path_for(settings: dict[str, Any]) -> Path:
        played = [lineup.env_id, settings, lineup.reference, labels, seeds[0], len(seeds)]
        played += [point, lineup.code_digest] if lineup.code_digest else []
        played += ["tuned"] * tune
        return folder / f"{keyword}-{hashlib.sha256(json.dumps(played).encode()).hexdigest()[:12]}.json"

    own, defaults = path_for(lineup.settings), described_value(dict(Settings()))
    for path in () if own.exists() else folder.glob(f"{keyword}-*.json"):
        with contextlib.suppress(InputError):  # An earlier release named it after the keywords that it had.
            earlier = BenchmarkResult.load(path).settings
            if defaults | earlier == lineup.settings and path == path_for(earlier):
                return path
    return own


def _kept_point(path: Path, lineup: Lineup, seeds: range, tune: bool) -> BenchmarkResult | None:
    """The stored point, unless a model, a file or some code has changed under the same name since.

    Only playing can show that, so its first and last episodes are played again.
    """
    if not path.exists():
        return None
    stored, step = BenchmarkResult.load(path), max(len(seeds) - 1, 1)
    if tune:
        lineup.tune_as_in(stored)
    again = lineup.play(seeds[::step], Workers(progress=False))
    for name, record in again.policies.items():
        before, now = stored.per_run(name, "cost")[:, ::step], again.per_run(name, "cost")
        if before.shape != now.shape or not np.allclose(before, now, rtol=1e-7, atol=0):
            return None
        stored.policies[name] = dataclasses.replace(
            stored.policies[name], tuning=record.tuning
        )  # 0.2 had none.
    return stored
