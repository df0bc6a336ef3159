"""The paths that come with nifgym."""

import functools
from pathlib import Path

import numpy as np

from nifgym._inputs.areas import on_test_squares
from nifgym._inputs.formats.table import Table
from nifgym._inputs.formats.table_file import table_of_file
from nifgym._inputs.input_log import InputLog
from nifgym._inputs.rays.path_set import PathSet, checked_path_set
from nifgym._inputs.rays.path_table import PATH_COLUMNS, paths_of_table
from nifgym._settings import SHIPPED_CHANNELS
from nifgym._support.files import read_bytes

_SQUARE_M = 20.0  # As on NIFmmWaveMunich-v1.


def shipped_file(name: str) -> Path:
    return Path(__file__).parents[2] / "_data" / SHIPPED_CHANNELS[name]


@functools.cache
def shipped_paths(name: str) -> tuple[PathSet, InputLog]:
    """Read once, since a benchmark or a sweep makes many environments. A user's file may change meanwhile."""
    table = _table(name, log := InputLog())
    if name == "munich-unseen":
        xy, sparse_xy = (each.numbers("user_x", "user_y") for each in (table, _table("munich", InputLog())))
        is_unseen = on_test_squares(xy, _SQUARE_M) & ~np.isin(xy @ [1, 1j], sparse_xy @ [1, 1j])
        table.keep(np.flatnonzero(is_unseen).tolist())
    return checked_path_set(paths_of_table(table, log), name, log), log


def _table(name: str, log: InputLog) -> Table:
    return table_of_file(shipped_file(name), read_bytes(shipped_file(name)), PATH_COLUMNS, log)
