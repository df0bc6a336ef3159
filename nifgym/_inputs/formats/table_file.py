"""Opening a table, whatever holds it."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nifgym._inputs.formats.archive import only_table_in
from nifgym._inputs.formats.array_file import is_zip
from nifgym._inputs.formats.columns import Columns
from nifgym._inputs.formats.csv_text import read_csv
from nifgym._inputs.formats.geojson import read_geojson
from nifgym._inputs.formats.kml import read_kml
from nifgym._inputs.formats.legacy_text import legacy_encoding
from nifgym._inputs.formats.rows import Rows, as_cell, check_row_count
from nifgym._inputs.formats.table import Table
from nifgym._inputs.formats.workbook import read_workbook
from nifgym._inputs.input_log import InputLog
from nifgym._support.errors import InputError
from nifgym._support.files import decoded


def table_of_file(path: Path, data: bytes, columns: Columns, log: InputLog) -> Table:
    """A workbook, GeoJSON, KML or delimited text, or a zip of one: the content shows which."""
    if is_zip(data) and (member := only_table_in(data, path)):
        path, data = path / member[0].lstrip("/"), member[1]
    where = str(path)
    if is_zip(data):
        return Table(where, read_workbook(data, path, columns, log), columns, log)
    encoding = legacy_encoding(data, path, log)
    text = decoded(data, path, encoding or "cp1252")
    if "lat" in columns.titles and re.match(r'\s*\{\s*"', text):
        rows = read_geojson(text, where, columns, log)
    elif "lat" in columns.titles and re.match(r"\s*<(\?xml|kml|!)", text):
        rows = read_kml(text, where, columns, log)
    else:
        rows = read_csv(text, where, columns)
    table = Table(where, rows, columns, log)
    table.legacy_encoding = encoding
    return table


def table_of_columns(
    where: str, given: Mapping[str, Sequence[Any]], columns: Columns, log: InputLog
) -> Table:
    """Lists by title, as from a DataFrame. Rows count from 0."""
    if len(set(map(len, given.values()))) > 1:
        raise InputError(f"The columns of {where} differ in length.")
    cells = list(zip(*(map(as_cell, values) for values in given.values()), strict=True))
    check_row_count(where, len(cells))
    return Table(where, Rows(list(given), 0, list(range(len(cells))), cells), columns, log)
