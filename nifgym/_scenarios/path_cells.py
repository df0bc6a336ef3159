"""Choosing the stations and the users of a set of paths that make up the cells."""

from typing import Any

import numpy as np

from nifgym._inputs.areas import available_users, in_test_area, nearest_first, on_test_squares
from nifgym._inputs.input_log import InputLog, listed
from nifgym._inputs.rays.path_set import PathSet
from nifgym._inputs.sizes import asked_sizes
from nifgym._scenarios.base import Source
from nifgym._scenarios.paths import Coverage, PathSource
from nifgym._scenarios.pools import Pool
from nifgym._settings import Settings
from nifgym._support.errors import InputError


def path_source(
    path_set: PathSet, keywords: dict[str, Any], given: Settings, log: InputLog
) -> tuple[Settings, Source]:
    cells, sizes = asked_sizes(keywords)
    is_test = None if given.area == "all" else _test_area(path_set, given)
    stations, coverage, available = _serving_stations(path_set, cells, given, is_test, log)
    cell = np.where(coverage.covered, coverage.best_cell, -1)
    log.note(
        f"{coverage.covered.sum():,} users are covered, with an SNR above min_snr_db={given.min_snr_db:g}. "
        f"By station: {listed(np.bincount(cell[cell >= 0]).tolist(), 20)}."
    )
    if is_test is not None:
        cell[is_test != (given.area == "test")] = -1
        log.note(f"area={given.area!r} keeps {(cell >= 0).sum():,} of them.")

    keywords = {"cells": len(stations), **keywords}
    if sizes is None:
        usual = Settings.model_fields["users_per_cell"].default[0]
        keywords["users_per_cell"] = np.minimum(available, usual)
        if len(short := np.flatnonzero(available < usual)):
            finding = (
                f"{listed([repr(path_set.station_names[stations[index]]) for index in short])} covers fewer "
                f"than {usual} users, so its cell has only {listed(available[short].tolist())}."
            )
            if is_test is None:
                log.warn(f"{path_set.station_at[stations[short[0]]]}: station {finding}")
            else:  # The split is known to leave small cells short, and the manual says so.
                log.note(f"In its smaller area, station {finding}")
    settings = Settings(**keywords)
    for index in np.flatnonzero(available < settings.users_per_cell):
        station, in_half = stations[index], " in its smaller area" * (is_test is not None)
        raise InputError(
            f"{path_set.station_at[station]}: station {path_set.station_names[station]!r} is the best "
            f"server of {available[index]} covered users{in_half}, fewer than "
            f"users_per_cell={settings.users_per_cell[index]}. Lower users_per_cell, or "
            f"min_snr_db={settings.min_snr_db:g}, which a covered user must exceed."
        )
    return settings, PathSource(settings, path_set, stations, coverage, Pool.of(cell, len(stations)))


def _test_area(path_set: PathSet, given: Settings) -> np.ndarray:
    """By the default settings and all stations, so that no other keyword moves a user across the line."""
    if given.area_square_m:
        return on_test_squares(path_set.user_xy, given.area_square_m)
    coverage = Coverage(path_set, np.arange(len(path_set.bs_xy)), Settings())
    return in_test_area(path_set.user_xy, coverage.best_cell, coverage.covered)


def _serving_stations(
    path_set: PathSet, cells: int | None, given: Settings, is_test: np.ndarray | None, log: InputLog
) -> tuple[np.ndarray, Coverage, np.ndarray]:
    """The first `cells` stations, or the nearest to `centre`, that serve anyone; and how many each can."""
    candidates = np.arange(len(path_set.bs_xy))
    if cells is None:
        given._refuse(["centre"], "all stations are kept unless `cells` is given")
    elif given.centre is not None:
        candidates = nearest_first(path_set.bs_xy, np.array(given.centre))
    idle: list[int] = []
    while True:
        if len(candidates) < (cells or 1):
            serving = f" that cover a user above min_snr_db={given.min_snr_db:g}" * bool(idle)
            asked = f"cells={cells}, but " * bool(cells)
            raise InputError(f"{asked}channels has only {len(candidates)} stations{serving}.")
        stations = np.sort(candidates[:cells])
        coverage = Coverage(path_set, stations, given)
        available = available_users(
            np.where(coverage.covered, coverage.best_cell, -1), is_test, len(stations)
        )
        if available.all():
            break
        idle += stations[available == 0].tolist()
        candidates = candidates[~np.isin(candidates, idle)]
    if idle:
        names = listed([repr(path_set.station_names[station]) for station in idle])
        log.warn(f"{path_set.station_at[idle[0]]}: station {names} serves no covered user, and was left out.")
    if len(stations) + len(idle) < len(path_set.bs_xy):
        log.note(
            f"cells={cells} keeps the stations {listed([path_set.station_names[i] for i in stations], 20)}."
        )
    return stations, coverage, available
