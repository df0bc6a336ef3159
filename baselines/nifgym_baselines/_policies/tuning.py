"""The constants that `benchmarks/tune_rivals.py` chose on validation seeds, and those between them."""

import functools
import json
import numbers
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nifgym import InputError, Settings, Tuning
from nifgym.model import MARGIN_RANGE_DB
from nifgym.toolkit import Unrest

TUNED_FILE = Path(__file__).with_name("tuned.json")
DEFAULT, DYNAMIC, STILL_QUEUES = "NIFmmWave-v0", "NIFmmWaveDynamic-v0", "NIFmmWave-v0 with queues"
ENERGY, FULL_BUFFER, XR, STEERING = (
    f"NIFmmWave{name}-v0" for name in ("Energy", "FullBuffer", "XR", "Steering")
)
STILL_LINK, CHANGING_LINK = (f"{env_id} with the MCS link" for env_id in (DEFAULT, DYNAMIC))
LIGHT_LINK = f"{STILL_LINK} and half the rates"

_MARGINS_DB = [-4, -3, -2, -1.5, -1, -0.5, 0, 0.25, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10]
CHOICES: dict[str, dict[str, list[float]]] = {
    "nif": {"margin_db": _MARGINS_DB},
    "nif-olla": {
        "start_db": _MARGINS_DB,
        "step_db": [0.02, 0.05, 0.1, 0.25, 0.5, 1, 2, 4],
        "target": [0.003, 0.01, 0.03, 0.05, 0.1, 0.2, 0.35, 0.5],
    },
    "pf": {
        "margin_db": _MARGINS_DB,
        "need_exponent": [0, 0.5, 1, 1.5, 2, 3],
        "discount": [0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995, 0.999, 0.9999],
    },
    "max-weight": {
        "margin_db": _MARGINS_DB,
        "power_price": [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 2, 4, 8, 16, 32, 64],
        "carry": [0, 0.1, 0.25, 0.5, 0.75, 1],
    },
    "closed-loop": {
        "new_margin_db": _MARGINS_DB,
        "kept_margin_db": [0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.2, 2, 3, 4, 5, 6, 7, 8],
        "caution": [0.3, 0.45, 0.6, 0.8, 1, 1.3, 1.7, 2.5, 4, 6],
        "least_gain": [0.00003, 0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1],
    },
    "wmmse": {
        "margin_db": _MARGINS_DB,
        "weight_step": [0.025, 0.05, 0.1, 0.2, 0.4, 0.8],
        "sweeps": [4, 8, 16, 32, 64],
    },
}
_BACK_OFFS_DB = [
    -20,
    -16,
    -14,
    -12,
    -10,
    -8,
    -6,
    -5,
    *_MARGINS_DB,
]  # A full buffer's power starts at the top.
_BY_DEADLINE = {
    "ahead": [1, 1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10, 1000],
    "margin_db": _MARGINS_DB,
    "give_up": [0.5, 0.75, 1, 1.25, 1.5, 2, 3, 5, 1000],
}
CHOICES |= {
    "pf,graph=false": CHOICES["pf"],
    "max-rate": {"margin_db": _MARGINS_DB},
    "wmmse for full buffers": {"margin_db": _MARGINS_DB},
    "edf": _BY_DEADLINE,
    "m-lwdf": _BY_DEADLINE | {"discount": CHOICES["pf"]["discount"]},
}
_SENDING = {
    "slot_price": [0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 5, 10, 30],
    "rush": [0, 0.25, 0.5, 0.75, 1, 1.5, 2, 4],
    "margin_db": _MARGINS_DB,
}
_DOZING = _SENDING | {"sleep_files": [0, 0.5, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4]}
CHOICES |= {
    "burst,sleep=never": _SENDING,
    "burst,sleep=cycle": _DOZING | {"sleep_periods": [2, 3, 4, 5, 6, 8, 10]},
    "burst,sleep=threshold": _DOZING
    | {
        "wake_files": [1, 1.5, 2, 2.25, 2.5, 2.75, 3, 3.25, 3.5, 4, 5, 6, 8],
        "wake_age": [1, 2, 3, 4, 5, 6, 7],
    },
}
_BALANCING: dict[str, list[float]] = {
    "hysteresis_db": [-2, -1, 0, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12],
    "served_db": [0, 2, 4, 6, 9, 12, 15, 18, 22, 26, 32, 40],
    "load_db": [0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8],
}
CHOICES |= {"load-aware": _BALANCING, "load-aware,scheduler=pretrained": _BALANCING}

_LIMITS = {
    "ahead": (1, 1e6),
    "caution": (0.01, 100),
    "carry": (0, 1),
    "discount": (0, 0.9999),
    "give_up": (0.01, 1e6),
    "hysteresis_db": (-200, 200),
    "least_gain": (1e-9, 100),
    "load_db": (0, 200),
    "need_exponent": (0, 10),
    "power_price": (1e-6, 1e6),
    "rush": (0, 1e6),
    "served_db": (0, 200),
    "sleep_files": (0, 1e6),
    "sleep_periods": (1, 1e9),
    "slot_price": (0, 1e6),
    "step_db": (0, 20),
    "sweeps": (1, 1000),
    "target": (1e-6, 0.999),
    "wake_age": (0, 1000),
    "wake_files": (0, 1e6),
    "weight_step": (0, 10),
}
_DECIBEL_LIMITS = (-20, 20)


def tuning_of(policy: str, settings: Settings, **options: Any) -> Tuning:
    """The policy's constants for `settings`: a blend of the tuned sets, and then the user's `options`."""
    unrest = Unrest.of(settings)
    # `closed-loop` steers by the rates achieved, so wrong reports hardly touch it, unless they pick the MCS.
    is_steered = policy == "closed-loop" and settings.rate_model != "mcs"
    shares = _shares(settings, unrest.drifting if is_steered else unrest.misreporting)
    tuning = blended(policy, _tuned()[policy], shares, options)
    check_margins_fit(settings, tuning.constants)
    if FULL_BUFFER in shares and "margin_db" in CHOICES[policy]:
        return tuning._replace(choices=CHOICES[policy] | {"margin_db": _BACK_OFFS_DB})
    return tuning


def is_true(name: str, value: Any) -> bool:
    """An option's, which the command line gives as text."""
    if (word := str(value).lower()) not in ("true", "false", "1", "0"):
        raise InputError(f"{name}={value!r} must be True or False.")
    return word in ("true", "1")


def burst_tuning(rule: str, **options: Any) -> Tuning:
    """Each of its rules for sleep has its own constants, all from the Energy id."""
    policy = f"burst,sleep={rule}"
    for name in (
        name for name, value in options.items() if value is not None and name not in CHOICES[policy]
    ):
        raise InputError(f"{name} would have no effect under burst's sleep={rule!r}.")
    return tuning_on(ENERGY, policy, options)


def tuning_on(env_id: str, policy: str, options: dict[str, Any]) -> Tuning:
    """For a policy that was tuned on that id alone."""
    return blended(policy, _tuned()[policy], {env_id: 1.0}, options)


def blended(
    policy: str, tuned: dict[str, dict[str, float]], shares: dict[str, float], options: dict[str, Any]
) -> Tuning:
    """The mean of the `tuned` sets by their `shares`. The default id's stands in for one that is missing."""
    stand_in = DEFAULT if DEFAULT in tuned else next(iter(tuned))
    used = [(name if name in tuned else stand_in, share) for name, share in shares.items() if share > 0]
    constants = {
        constant: float(f"{sum(share * tuned[name][constant] for name, share in used):.6g}")
        for constant in tuned[stand_in]
    }
    is_all_given = all(options.get(name) is not None for name in constants)
    tuned_for = () if is_all_given else tuple(dict.fromkeys(name for name, _ in used))
    return Tuning(with_options(constants, **options), tuned_for, CHOICES[policy])


def check_margins_fit(settings: Settings, constants: Mapping[str, Any]) -> None:
    """Only `power` can state any margin. The other kinds would cut it without a word."""
    for name, value in constants.items():
        is_margin = name.endswith("margin_db") or name == "start_db"
        if is_margin and abs(value) > MARGIN_RANGE_DB and settings.action != "power":
            raise InputError(f"A {name} beyond {MARGIN_RANGE_DB:g} dB needs action='power'.")


def _shares(settings: Settings, restless: float) -> dict[str, float]:
    """What each tuned set counts for. Numbers blend, and the kinds of traffic, link and network switch."""
    kinds = {each["kind"] for each in settings.traffic or ()}
    if kinds & {"xr", "full-buffer"}:
        return {XR if "xr" in kinds else FULL_BUFFER: 1.0}
    if settings.queued:
        return {STILL_QUEUES: 1 - restless, "NIFmmWaveTraffic-v0": restless}
    loaded = float(np.interp(_load(settings), [1.25, 2.5], [0, 1]))
    if settings.rate_model == "mcs":
        calm = {LIGHT_LINK: 1 - loaded, STILL_LINK: loaded}
        return {name: share * (1 - restless) for name, share in calm.items()} | {CHANGING_LINK: restless}
    if settings.channels is not None:
        calm = {"NIFmmWaveMunich-v1": 1 - loaded, "NIFmmWaveMunich-v0": loaded}
    elif settings.sectored:
        calm = {"NIFmmWaveUrban-v0": 1.0}
    elif settings.precoding == "zf":
        calm = {"NIFmmWaveZF-v0": 1.0}
    else:
        crowded = float(np.interp(settings.users / sum(settings.rf_chains), [2, 4], [0, 1]))
        calm = {DEFAULT: 1 - crowded, "NIFmmWaveLarge-v0": crowded}
    changing = "NIFmmWaveHandover-v0" if settings.sectored else DYNAMIC
    return {name: share * (1 - restless) for name, share in calm.items()} | {changing: restless}


def _load(settings: Settings) -> float:
    """The mean bit/s/Hz that is asked of an RF chain."""

    def of_a_class(figures: Mapping[str, Any]) -> float:
        if figures["rate_required_bps"] is None:
            return float(np.mean(figures["spectral_efficiency"]))
        rate_bps = float(np.mean(figures["rate_required_bps"]))
        return rate_bps * settings.users / sum(settings.rf_chains) / settings.bandwidth_hz

    return sum(each.get("share", 1) * of_a_class(each) for each in settings.traffic or [dict(settings)])


@functools.cache
def _tuned() -> dict[str, dict[str, dict[str, float]]]:
    return json.loads(TUNED_FILE.read_text(encoding="utf-8"))


def with_options(constants: dict[str, float], **options: Any) -> dict[str, Any]:
    """`constants`, with each of `options` that is not None checked and put in its place."""
    given = {name: value for name, value in options.items() if value is not None}
    for name, value in given.items():
        low, high = _LIMITS.get(name, _DECIBEL_LIMITS)
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= float(value) <= high:
            raise InputError(f"{name}={value!r} must be a number from {low:g} to {high:g}.")
    return {name: float(value) for name, value in (constants | given).items()}
