"""From keywords to settings and the source of networks that they describe."""

from typing import Any

from nifgym._scenarios.base import Scenario, Source
from nifgym._scenarios.custom import CustomSource
from nifgym._scenarios.geometric import GeometricSource, hexagonal_stations
from nifgym._scenarios.path_file import read_paths
from nifgym._scenarios.paths import PathSource
from nifgym._scenarios.positions import read_stations, read_users
from nifgym._settings import Settings, keywords_with
from nifgym._support.errors import InputError
from nifgym._support.keyword_types import Role


def choose_source(keywords: dict[str, Any]) -> tuple[Settings, Source]:
    """Validate `keywords`. A scenario or file that fixes sizes supplies those that the keywords leave out."""
    sized = keywords_with(Role.SIZE)
    given = Settings(**{name: value for name, value in keywords.items() if name not in sized})
    if given.scenario is not None:
        if not isinstance(given.scenario, Scenario):
            raise InputError(f"scenario={given.scenario!r} is not an instance of a nifgym.Scenario subclass.")
        unused = ["channels", "min_snr_db", *keywords_with(Role.PLACEMENT)]
        given._refuse(unused, "scenario supplies the positions and gains")
        settings = _with_sizes(keywords, given.scenario.users_per_cell, "scenario")
        return settings, CustomSource(settings)
    if given.channels is not None:
        unused = keywords_with(Role.PROPAGATION) + keywords_with(Role.PLACEMENT)
        given._refuse(unused, "channels supplies the positions and gains")
        path_set = read_paths(given.channels)
        settings = Settings(**{"cells": len(path_set.bs_xy), **keywords})
        return settings, PathSource(settings, path_set)
    given._refuse(["min_snr_db"], "it selects among the users of a channels file")
    return _geometric(keywords, given)


def _geometric(keywords: dict[str, Any], given: Settings) -> tuple[Settings, Source]:
    if given.bs_positions is None:
        stations = hexagonal_stations(Settings(**keywords | {"rate_required_bps": None}))
    else:
        stations = read_stations(given.bs_positions)
        keywords = {"cells": len(stations.xy), **keywords}
        if keywords["cells"] != len(stations.xy):
            raise InputError(
                f"cells={keywords['cells']!r} contradicts bs_positions, which has {len(stations.xy)}."
            )
    users, sizes = None, None
    if given.user_positions is not None:
        if not given.moving:
            given._refuse(["cell_radius_m"] * (given.bs_positions is not None), "all positions are given")
        users, sizes = read_users(given.user_positions, stations, given.min_distance_m)
    settings = _with_sizes(keywords, sizes, "user_positions")
    return settings, GeometricSource(settings, stations, users)


def _with_sizes(keywords: dict[str, Any], users_per_cell: Any, origin: str) -> Settings:
    if users_per_cell is None:
        return Settings(**keywords)
    sizes = tuple(int(count) for count in users_per_cell)
    settings = Settings(**{"cells": len(sizes), "users_per_cell": sizes, **keywords})
    if settings.users_per_cell != sizes:
        raise InputError(f"cells or users_per_cell contradicts {origin}, which has users_per_cell={sizes}.")
    return settings
