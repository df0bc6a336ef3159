"""The benchmark along one keyword."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from nifgym._evaluation.benchmark import Lineup, episode_seeds
from nifgym._evaluation.resuming import hidden_digest, kept_or_played, point_file, save_or_warn
from nifgym._evaluation.seeds import BENCHMARK_SEED
from nifgym._evaluation.workers import Workers
from nifgym._policies.naming import labelled
from nifgym._results.sweep_result import SweepResult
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
    digests = [
        hidden_digest(lineup) if table else None for lineup in lineups
    ]  # Playing may change an object.
    result = SweepResult(keyword, [], [])
    with workers:
        for value, lineup, digest in zip(_shown_values(values, lineups), lineups, digests, strict=True):
            label = f"{keyword}={value}"
            path = table and point_file(table.parent, label, lineup, digest, list(named), seeds, tune)
            point = kept_or_played(lineup, label, path, digest, seeds, tune, workers)
            result.values.append(value)
            result.results.append(point)
            save_or_warn(result, table, "sweep")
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
