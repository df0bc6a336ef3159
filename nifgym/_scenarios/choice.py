"""From keywords to settings and the source of networks that they describe."""

from typing import Any

from nifgym._errors import InputError
from nifgym._scenarios.base import Scenario, Source
from nifgym._scenarios.custom import CustomSource
from nifgym._scenarios.geometric import GeometricSource
from nifgym._scenarios.path_file import read_paths
from nifgym._scenarios.paths import PathSource
from nifgym._settings import Settings

_GEOMETRY = ["carrier_ghz", "cell_radius_m", "min_distance_m", "los_model"]


def choose_source(keywords: dict[str, Any]) -> tuple[Settings, Source]:
    """Validate `keywords`. A scenario that fixes sizes supplies those that the keywords leave out."""
    scenario, channels = keywords.get("scenario"), Settings(channels=keywords.get("channels")).channels
    if scenario is not None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"scenario={scenario!r} is not an instance of a nifgym.Scenario subclass.")
        settings = _with_sizes(keywords, scenario.users_per_cell, "scenario")
        settings._refuse(["channels", "min_snr_db"], "scenario supplies the gains")
        return settings, CustomSource(settings)
    if channels is not None:
        path_set = read_paths(channels)
        settings = Settings(**{"cells": len(path_set.bs_xy), **keywords})
        settings._refuse(_GEOMETRY, "channels supplies the positions and gains")
        return settings, PathSource(settings, path_set)
    settings = Settings(**keywords)
    settings._refuse(["min_snr_db"], "it selects among the users of a channels file")
    return settings, GeometricSource(settings)


def _with_sizes(keywords: dict[str, Any], users_per_cell: Any, origin: str) -> Settings:
    if users_per_cell is None:
        return Settings(**keywords)
    sizes = tuple(int(count) for count in users_per_cell)
    settings = Settings(**{"cells": len(sizes), "users_per_cell": sizes, **keywords})
    if settings.users_per_cell != sizes:
        raise InputError(f"cells or users_per_cell contradicts {origin}, which has users_per_cell={sizes}.")
    return settings
