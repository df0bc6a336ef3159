"""Saying which constants and weights each policy played with, and whether they were meant for the network."""

from collections.abc import Mapping

import gymnasium

from nifgym._policies.base import Tuning
from nifgym._results.changed_settings import changed_settings
from nifgym._results.measurements import THESE_SETTINGS, Measurements

# These change what a policy is shown or may do, or what is recorded, and not the network.
_OF_NO_CONSEQUENCE = {"observation", "cross_gains", "detailed_info", "steering"}
TUNING_ADVICE = "For fair rivals on these settings, add --tune, or tune=True."


def constants_notes(result: Measurements) -> list[str]:
    tunings = {name: own for name in result.policies if (own := _tunings(result, name))}
    notes = [
        f"{name}: {constants_of(result, name)}{_origin(result, name, own)}." for name, own in tunings.items()
    ]
    tunable = [name for name, own in tunings.items() if str not in map(type, own[0].constants.values())]
    return notes + [TUNING_ADVICE] * any(is_tuned_elsewhere(result, name) for name in tunable)


def constants_of(result: Measurements, policy: str) -> str:
    return "; ".join(dict.fromkeys(as_options(tuning.constants, ", ") for tuning in _tunings(result, policy)))


def as_options(constants: Mapping[str, float | str], separator: str) -> str:
    return separator.join(
        f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in constants.items()
    )


def is_tuned_elsewhere(result: Measurements, policy: str) -> bool:
    return any(tuning.tuned_for and not _fitting(result, tuning) for tuning in _tunings(result, policy))


def _tunings(result: Measurements, policy: str) -> list[Tuning]:
    record = result.policies[policy]
    return [run.tuning for run in record.runs or [record] if run.tuning and run.tuning.constants]


def _fitting(result: Measurements, tuning: Tuning) -> list[str]:
    """Those of the ids that it was tuned for whose settings the result has."""
    return [
        name
        for name in tuning.tuned_for
        if name == THESE_SETTINGS
        or (
            name in gymnasium.registry
            and changed_settings(name, result.settings).keys() <= _OF_NO_CONSEQUENCE
        )
    ]


def _origin(result: Measurements, label: str, tunings: list[Tuning]) -> str:
    tuned = "the rest tuned" if any(f",{name}=" in label for name in tunings[0].constants) else "tuned"
    if others := [name for tuning in tunings if not _fitting(result, tuning) for name in tuning.tuned_for]:
        return f"; {tuned} for other settings: {', '.join(dict.fromkeys(others))}"
    return f"; {tuned} for these settings" if any(tuning.tuned_for for tuning in tunings) else ""
