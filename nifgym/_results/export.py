"""Writing tables in the format that a file's suffix names."""

import csv
import io
import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nifgym._results.tables import Table
from nifgym._support.files import replacing

TABLE_SUFFIXES = (".csv", ".md", ".tex", ".html")

Records = list[dict[str, Any]]

# A spreadsheet would run these as a formula, or turn them into a number, a date or a truth value.
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_NOT_LEFT_AS_TEXT = re.compile(
    r"\s*([=+\-@].*|[\t\r].*|[.$(]?\d[\d\s.,:/e%+)-]*|true|false"
    rf"|\d+[ /-]?({_MONTHS})[a-z]*|({_MONTHS})[a-z]*[ /-]?\d+)",
    re.IGNORECASE | re.DOTALL,
)


def write_table(
    path: str | os.PathLike[str], table: Callable[[], Table], records: Callable[[], Records]
) -> None:
    """Write `records()` to a CSV file, or `table()` in any other of `TABLE_SUFFIXES`."""
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        text = _as_csv(records())
    else:
        text = {".md": Table.markdown, ".tex": Table.latex, ".html": Table.html}[suffix](table())
    # Excel and browsers assume a legacy code page unless the file starts with a byte-order mark.
    marked = suffix in (".csv", ".html") and not text.isascii()
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode("utf-8-sig" if marked else "utf-8"))


def _as_csv(records: Records) -> str:
    output = io.StringIO()
    writer = csv.DictWriter(output, records[0])
    writer.writeheader()
    writer.writerows({name: _csv_cell(value) for name, value in record.items()} for record in records)
    return output.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str) and _NOT_LEFT_AS_TEXT.fullmatch(value):
        return f"'{value}"
    return "" if isinstance(value, float) and math.isnan(value) else value


def as_dataframe(records: Records) -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("A DataFrame needs pandas: install nifgym's extra `tables`.") from error
    return pandas.DataFrame.from_records(records)
