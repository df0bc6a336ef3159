"""The constants that `benchmarks/tune_rivals.py` chose for each policy on each id's validation seeds."""

import functools
import json
import numbers
from pathlib import Path
from typing import Any

from nifgym import InputError, Settings

TUNED_FILE = Path(__file__).with_name("tuned.json")

_LIMITS = {
    "caution": (0.01, 100),
    "carry": (0, 1),
    "discount": (0, 0.9999),
    "least_gain": (1e-9, 100),
    "need_exponent": (0, 10),
    "power_price": (1e-6, 1e6),
    "step_db": (0, 20),
    "sweeps": (1, 1000),
    "target": (1e-6, 0.999),
    "weight_step": (0, 10),
}
_DECIBEL_LIMITS = (-20, 20)


def nearest_id(settings: Settings) -> str:
    """The id whose constants suit `settings` best."""
    if settings.queued:
        return "NIFmmWaveTraffic-v0"
    if not settings.static:
        return "NIFmmWaveDynamic-v0"
    if settings.channels is not None:
        return "NIFmmWaveMunich-v0"
    if settings.precoding == "zf":
        return "NIFmmWaveZF-v0"
    return "NIFmmWaveLarge-v0" if settings.users >= 3 * sum(settings.rf_chains) else "NIFmmWave-v0"


@functools.cache
def _tuned() -> dict[str, dict[str, dict[str, float]]]:
    return json.loads(TUNED_FILE.read_text(encoding="utf-8"))


def tuned_constants(policy: str, settings: Settings) -> dict[str, float]:
    by_id = _tuned()[policy]
    return by_id.get(nearest_id(settings), by_id["NIFmmWave-v0"])


def with_options(constants: dict[str, float], **options: Any) -> dict[str, float]:
    """`constants`, with each of `options` that is not None checked and put in its place."""
    given = {name: value for name, value in options.items() if value is not None}
    for name, value in given.items():
        low, high = _LIMITS.get(name, _DECIBEL_LIMITS)
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= float(value) <= high:
            raise InputError(f"{name}={value!r} must be a number from {low:g} to {high:g}.")
    return {name: float(value) for name, value in (constants | given).items()}
