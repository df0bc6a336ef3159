"""How many XR users a cell can serve, from the points of a sweep."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nifgym._results.measurements import Measurements
from nifgym._settings.traffic_classes import class_labels, dealt
from nifgym._support.errors import InputError

_SATISFIED = 0.9


class Capacity(NamedTuple):
    users_a_cell: float
    text: str


def capacities(keyword: str, results: Sequence[Measurements]) -> dict[str, Capacity]:
    if not _changes_the_load(keyword, results):
        raise InputError(
            "XR capacity needs a sweep over users_per_cell or traffic, whose points all differ in "
            "their XR users a cell."
        )
    ordered = sorted(results, key=_users_a_cell)
    loads, found = [_users_a_cell(result) for result in ordered], {}
    for name in ordered[0].policies:
        fails = [_satisfied(result, name) < _SATISFIED - 1e-12 for result in ordered]
        if not any(fails):
            found[name] = Capacity(loads[-1], f"at least {loads[-1]:.3g}")
        elif (first := fails.index(True)) == 0:
            found[name] = Capacity(0.0, f"below {loads[0]:.3g}")
        else:
            found[name] = Capacity(loads[first - 1], f"{loads[first - 1]:.3g}")
    return found


def capacity_notes(keyword: str, results: Sequence[Measurements]) -> list[str]:
    if not _changes_the_load(keyword, results):
        return []
    listed = "; ".join(f"{name} {capacity.text}" for name, capacity in capacities(keyword, results).items())
    return [f"XR capacity, the most XR users a cell with {_SATISFIED:.0%} of them satisfied: {listed}."]


def _changes_the_load(keyword: str, results: Sequence[Measurements]) -> bool:
    if keyword not in ("users_per_cell", "traffic"):  # Other numbers of cells change only the rounding.
        return False
    return (
        all("xr" in each._kinds for each in results)
        and len({*map(_users_a_cell, results)}) == len(results) > 1
    )


def _xr_classes(result: Measurements) -> dict[str, int]:
    """The number of users of each."""
    traffic, users = result.settings["traffic"], sum(result.settings["users_per_cell"])
    sizes = np.bincount(dealt([each["share"] for each in traffic], users))
    labelled = zip(class_labels(traffic), traffic, sizes, strict=True)
    return {label: int(size) for label, each, size in labelled if each["kind"] == "xr"}


def _users_a_cell(result: Measurements) -> float:
    return sum(_xr_classes(result).values()) / result.settings["cells"]


def _satisfied(result: Measurements, policy: str) -> float:
    sizes = _xr_classes(result)
    return sum(size * result.mean(policy, f"{label}.satisfied") for label, size in sizes.items()) / sum(
        sizes.values()
    )
