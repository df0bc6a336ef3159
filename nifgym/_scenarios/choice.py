"""From keywords to settings and the source of networks that they describe."""

import copy
from pathlib import Path
from typing import Any

from nifgym._inputs.formats.array_file import is_array_file, is_matlab, read_arrays
from nifgym._inputs.formats.table_file import table_of_columns, table_of_file
from nifgym._inputs.input_log import InputLog
from nifgym._inputs.rays.deepmimo import read_deepmimo
from nifgym._inputs.rays.gain_stack import read_gain_stack
from nifgym._inputs.rays.path_set import checked_path_set
from nifgym._inputs.rays.path_table import paths_of_table
from nifgym._inputs.rays.shipped import shipped_file, shipped_paths
from nifgym._inputs.sites.coordinates import warn_if_centre_looks_like_degrees
from nifgym._inputs.sites.user_choice import geometric_layout
from nifgym._inputs.sizes import settings_with_sizes
from nifgym._inputs.titles import columns_of
from nifgym._inputs.traces.trace_layout import laid_trace
from nifgym._scenarios.base import Scenario, Source
from nifgym._scenarios.custom import CustomSource
from nifgym._scenarios.geometric import GeometricSource
from nifgym._scenarios.path_cells import path_source
from nifgym._scenarios.stacks import stack_source
from nifgym._scenarios.trace import TraceSource
from nifgym._settings import SHIPPED_CHANNELS, Settings, keywords_with
from nifgym._settings.settings import with_the_id_giving_way
from nifgym._support.errors import InputError
from nifgym._support.files import read_bytes
from nifgym._support.keyword_types import Role


def choose_source(keywords: dict[str, Any]) -> tuple[Settings, Source]:
    """Validate `keywords`. A scenario or file that fixes sizes supplies those that the keywords leave out."""
    keywords = with_the_id_giving_way(keywords)
    log, sized = InputLog(), keywords_with(Role.SIZE)
    given = Settings(**{name: value for name, value in keywords.items() if name not in sized})
    if given.scenario is not None:
        settings, source = _from_scenario(keywords, given)
    elif given.channels is not None:
        settings, source = _from_channels(keywords, given, log)
    else:
        settings, source = _from_positions(keywords, given, log)
    if source.origin_deg is None:
        warn_if_centre_looks_like_degrees(given, log)
    source.notes = tuple(log.notes)
    log.issue_warnings()
    return settings, source


def _from_positions(keywords: dict[str, Any], given: Settings, log: InputLog) -> tuple[Settings, Source]:
    given._refuse(["min_snr_db"], "it selects among the users of a channels file")
    if given.user_trace is None:
        settings, layout = geometric_layout(keywords, given, log)
        return settings, GeometricSource(settings, layout)
    settings, trace = laid_trace(keywords, given, log)
    return settings, TraceSource(settings, trace)


def _from_scenario(keywords: dict[str, Any], given: Settings) -> tuple[Settings, Source]:
    if not isinstance(given.scenario, Scenario):
        raise InputError(f"scenario={given.scenario!r} is not an instance of a nifgym.Scenario subclass.")
    unused = ["channels", "min_snr_db", "user_trace", *keywords_with(Role.PLACEMENT)]
    given._refuse(unused, "scenario supplies the positions and gains")
    given._refuse(["handover"], "scenario does not give the beams of a user's other cells")
    settings = settings_with_sizes(keywords, given.scenario.users_per_cell, "scenario")
    return settings, CustomSource(settings)


def _from_channels(keywords: dict[str, Any], given: Settings, log: InputLog) -> tuple[Settings, Source]:
    unused = ["user_trace", *keywords_with(Role.PROPAGATION), *keywords_with(Role.PLACEMENT)]
    given._refuse(unused, "channels supplies the positions and gains")
    columns = columns_of("channels", given)
    if isinstance(given.channels, dict):
        paths = paths_of_table(table_of_columns("channels", given.channels, columns, log), log)
        return path_source(checked_path_set(paths, "channels", log), keywords, given, log)

    where = str(given.channels)
    if where == "munich-unseen":
        given._refuse(["columns"], "channels is no table")
    if where in SHIPPED_CHANNELS and given.columns is None:
        path_set, first_log = copy.deepcopy(shipped_paths(where))
        log.extend(first_log)
        return path_source(path_set, keywords, given, log)
    path = shipped_file(where) if where in SHIPPED_CHANNELS else Path(where).expanduser()
    if not (where and path.exists()):
        raise InputError(
            f"channels={where!r} is neither 'munich' nor 'munich-dense' nor a file or folder that exists."
        )
    if path.is_dir():
        given._refuse(["columns"], "channels is no table")
        paths = read_deepmimo(path, log)
    elif is_array_file(data := read_bytes(path)):
        given._refuse(["handover"], "the stack of gains in channels lacks the beams of a user's other cells")
        given._refuse(["columns"], "channels is no table")
        stack = read_gain_stack(read_arrays(path, data), path, is_matlab(data), log)
        return stack_source(stack, path, keywords, log)
    else:
        paths = paths_of_table(table_of_file(path, data, columns, log), log)
    return path_source(checked_path_set(paths, where, log), keywords, given, log)
