"""The JSON file of a benchmark's measurements."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from nifgym._policies.base import Tuning
from nifgym._policies.forms import HowPlayed
from nifgym._results.export import TABLE_SUFFIXES
from nifgym._results.measurements import Measurements, PolicyRecord, Window, without_caveats
from nifgym._support.errors import InputError
from nifgym._support.files import RecordFormat

# Version 2 adds training runs, which an older reader would average away without a word.
_PLAIN_FORMAT, _FORMAT = (RecordFormat("nifgym-benchmark", version) for version in (1, 2))
# A file may lack any metric that came later, and may hold some that this nifgym does not know.
_ALWAYS_STORED = ("cost", "power_w", "energy_efficiency", "conflicts", "decision_s")
_HEADER = ("env_id", "settings", "seeds", "versions", "reference")


def write_json(result: Measurements, path: str | os.PathLike[str]) -> None:
    policies = {
        name: _stored(record) | {"summary": summaries(result, name)}
        for name, record in result.policies.items()
    }
    has_runs = any(record.runs for record in result.policies.values())
    header = {name: getattr(result, name) for name in (*_HEADER, "behind_equal", "input_sha256")}
    (_FORMAT if has_runs else _PLAIN_FORMAT).write(
        path,
        header
        | {"overloaded": result.overloaded, "dependent_runs": result.dependent_runs, "policies": policies},
    )


def read_json(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The fields of the `Measurements` in the file, whatever its suffix."""
    try:
        stored = _FORMAT.read(path)
    except InputError as error:
        if "not valid JSON" in str(error) and Path(path).suffix.lower() in TABLE_SUFFIXES:
            raise InputError(f"{path} is a table of summaries. Only a result saved as .json loads.") from None
        raise
    try:
        policies = {name: _loaded(entry) for name, entry in stored["policies"].items()}
        return {name: stored[name] for name in _HEADER} | {
            "overloaded": stored.get("overloaded"),
            "dependent_runs": tuple(stored.get("dependent_runs", ())),
            "behind_equal": tuple(stored.get("behind_equal", ())),
            "input_sha256": stored.get("input_sha256"),
            "policies": policies,
        }
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged: {error!r}.") from None


def _stored(record: PolicyRecord) -> dict[str, Any]:
    entry = {name: getattr(record, name) for name in ("action", "privileged", "metrics", "ratio_counts")}
    entry["metrics"] = {  # JSON has no NaN, and its null loads as one.
        name: np.where(np.isnan(values), np.array(None), values) if np.isnan(values).any() else values
        for name, values in record.metrics.items()
    }
    if record.tuning:
        entry["tuning"] = {"constants": dict(record.tuning.constants), "tuned_for": record.tuning.tuned_for}
    if record.user_rates_bps is not None:
        entry["user_rates_bps"] = record.user_rates_bps
    if record.how:
        entry["how"] = record.how._asdict()
    return entry | ({"runs": [_stored(run) for run in record.runs]} if record.runs else {})


def _loaded(entry: dict[str, Any]) -> PolicyRecord:
    metrics = {name: np.array(entry["metrics"][name], float) for name in (*entry["metrics"], *_ALWAYS_STORED)}
    runs = tuple(map(_loaded, entry.get("runs", ())))
    counts = np.array(entry["ratio_counts"], np.int64)
    tuning = Tuning(entry["tuning"]["constants"], entry["tuning"]["tuned_for"]) if "tuning" in entry else None
    how = how_played(entry["how"]) if "how" in entry else None
    rates_bps = np.array(entry["user_rates_bps"], float) if "user_rates_bps" in entry else None
    return PolicyRecord(entry["action"], entry["privileged"], metrics, counts, runs, tuning, how, rates_bps)


def how_played(stored: dict[str, Any]) -> HowPlayed:
    return HowPlayed(**{name: stored[name] for name in stored.keys() & HowPlayed._fields})


@without_caveats()
def summaries(result: Measurements, policy: str) -> dict[str, Any]:
    return {"episode": _summary(result, policy, "episode"), "steady": _summary(result, policy, "steady")}


def _summary(result: Measurements, policy: str, window: Window) -> dict[str, Any]:
    metrics = result.policies[policy].metrics
    summary: dict[str, Any] = {
        metric: _without_nan({"mean": result.mean(policy, metric, window)}) for metric in metrics
    }
    if policy != result.reference:
        for metric, entry in summary.items():
            entry["difference"] = _without_nan(result.difference(policy, metric, window)._asdict())
    return summary


def _without_nan(figures: dict[str, float]) -> dict[str, float | None]:
    return {name: None if math.isnan(figure) else figure for name, figure in figures.items()}
