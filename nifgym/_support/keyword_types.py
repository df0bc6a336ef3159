"""The types of keywords, and the marks that say how one behaves."""

import contextlib
import enum
import math
import os
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

MAX_USERS = 4096


class Role(enum.Enum):
    SIZE = "may follow from a file or a scenario"
    FILE = "may name a file, which is relative to a TOML file that gives it"
    CODE = "may be code, named as module:object on the command line"
    PLACEMENT = "places, turns or moves antennas, which a scenario or a channels file does instead"
    PROPAGATION = "gives gains from positions, which a channels file does instead"
    COST = "changes what the cost means"
    CHANGES_GAINS = "when on, gains change within an episode"
    CHANGES_RATES = "when on, required rates change within an episode"
    BLURS_FEEDBACK = "when on, the stations know other than what was measured"


class IdleIf(NamedTuple):
    """A keyword would have no effect under `condition(settings)`, so it must then keep its default."""

    condition: Callable[[Any], Any]
    reason: str


def _plain(value: Any) -> Any:
    """Let NumPy values in, and keep `True` from passing as 1."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _listed(value: Any) -> Any:
    value = _plain(value)
    return value if isinstance(value, list | tuple | range) else (value,)


def _as_file_or_columns(value: Any) -> Any:
    """A path as text, and a DataFrame or a structured array as lists by title, which compare and save."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    titles = getattr(getattr(value, "dtype", None), "names", None) or getattr(value, "columns", None)
    titles = list(value if isinstance(value, dict) else () if titles is None else titles)
    if not any(isinstance(title, str) for title in titles):
        return value
    if len(set(titles)) < len(titles):
        raise ValueError("two columns have one title")
    if any(np.ndim(value[title]) != 1 for title in titles):
        raise ValueError("each column must be a list")
    return {str(title): _as_cells(value[title]) for title in titles}


def _as_cells(column: Any) -> list[Any]:
    if isinstance(column, np.ndarray) and column.dtype.kind in "mM" and "ns" in column.dtype.str:
        column = column.astype(f"{column.dtype.kind}8[us]")  # Nanoseconds would become bare integers.
    return [_as_cell(cell) for cell in np.asarray(column, object)]


def _as_files_or_columns(value: Any) -> Any:
    if isinstance(value, Iterator):  # Each environment reads the keywords anew.
        raise ValueError("it could be read only once. Wrap it in list()")
    if not isinstance(value, list | tuple | set):
        value = _as_file_or_columns(value)
        if getattr(value, "ndim", 0) != 2:
            return value
        return {f"column {at}": _as_cells(cells) for at, cells in enumerate(np.asarray(value, object).T, 1)}
    paths = list(value)
    if not (paths and all(isinstance(path, str | os.PathLike) for path in paths)):
        raise ValueError("a list must hold the paths of files, and at least one")
    return sorted(map(os.fspath, paths))


def _as_cell(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _as_positions(value: Any) -> Any:
    value = _as_file_or_columns(value)
    return value if value is None or isinstance(value, str | dict) else np.asarray(value, object).tolist()


def _as_path_loss(value: Any) -> Any:
    if not (callable(value) or (isinstance(value, str) and value in ("paper", "uma", "umi"))):
        raise ValueError("must be 'paper', 'uma', 'umi' or a function")
    return value


def _as_shadowing(value: Any) -> Any:
    if isinstance(value := _plain(value), str) and value == "3gpp":
        return value
    with contextlib.suppress(TypeError, ValueError):
        if 0 <= float(value) <= 30:
            return float(value)
    raise ValueError("must be a number from 0 to 30, or '3gpp'")


def _as_sectoring(value: Any) -> Any:
    if (value := _plain(value)) not in (1, 3, "1", "3", "file"):
        raise ValueError("a site has 1 cell or 3, or with 'file' those that bs_positions lists")
    return value if value == "file" else int(value)


def _as_beams(value: Any) -> Any:
    if value is not None and np.asarray(value, object).shape[1:] != (2,):
        raise ValueError("must be a list of (azimuth, zenith) pairs")
    return _plain(value)


def _as_column_choices(value: Any, may_nest: bool = True) -> Any:
    def checked(column: Any) -> Any:
        if may_nest and isinstance(column, dict):
            return _as_column_choices(column, False) or {}
        column = column.item() if isinstance(column, np.generic) else column
        if not (column is None or isinstance(column, str) or (type(column) is int and column >= 1)):
            raise ValueError(f"{column!r} is neither a title, nor a number from 1, nor None")
        return column

    if not (value is None or isinstance(value, dict)):
        raise ValueError("must be a dict such as {'lat': 'Y_COORD', 'lon': 4}")
    return {str(name): checked(column) for name, column in (value or {}).items()} or None


def _as_number_or_range(value: Any) -> Any:
    """Ends that are equal become one number."""
    ends = [_plain(end) for end in _listed(value)]
    with contextlib.suppress(TypeError, ValueError):
        if len(ends) in (1, 2) and 0 <= (low := float(ends[0])) <= (high := float(ends[-1])) <= 1e6:
            return low if low == high else (low, high)
    raise ValueError("must be a number from 0 to 1,000,000, or a range of them, as (lowest, highest)")


def _as_tuple(value: Any) -> Any:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _as_flag(value: Any) -> Any:
    """`--set` gives text for TOML's spelling, `true`."""
    if isinstance(value, str) and value.lower() in ("true", "false"):
        return value.lower() == "true"
    if not (isinstance(value, int | np.bool_) and value in (0, 1)):
        raise ValueError("must be True or False")
    return bool(value)


Flag = Annotated[bool, BeforeValidator(_as_flag)]
FileOrColumns = Annotated[str | dict[str, list[Any]] | None, BeforeValidator(_as_file_or_columns)]
FilesOrColumns = Annotated[
    str | list[str] | dict[str, list[Any]] | None, BeforeValidator(_as_files_or_columns)
]
ColumnChoices = Annotated[dict[str, Any] | None, BeforeValidator(_as_column_choices)]
PathLoss = Annotated[Any, BeforeValidator(_as_path_loss)]
Shadowing = Annotated[float | Literal["3gpp"], BeforeValidator(_as_shadowing)]
Sectoring = Annotated[int | Literal["file"], BeforeValidator(_as_sectoring)]
Objects = Annotated[tuple[Any, ...], BeforeValidator(_as_tuple)]
Whole = Annotated[int, BeforeValidator(_plain)]
Number = Annotated[float, BeforeValidator(_plain)]
NumberOrRange = Annotated[float | tuple[float, float], BeforeValidator(_as_number_or_range)]
Counts = Annotated[
    tuple[Annotated[Whole, Field(ge=1, le=MAX_USERS)], ...], Field(min_length=1), BeforeValidator(_listed)
]
CountsFromZero = Annotated[
    tuple[Annotated[Whole, Field(ge=0, le=MAX_USERS)], ...], Field(min_length=1), BeforeValidator(_listed)
]
Amounts = Annotated[tuple[Annotated[Number, Field(ge=0, le=1e30)], ...], BeforeValidator(_listed)]
_Side = Annotated[Whole, Field(ge=1, le=32)]
PanelShape = Annotated[tuple[_Side, _Side] | None, BeforeValidator(_plain)]
_Beam = tuple[Annotated[Number, Field(ge=-90, le=90)], Annotated[Number, Field(ge=0, le=180)]]
Beams = Annotated[
    Annotated[tuple[_Beam, ...], Field(min_length=1, max_length=1024)] | None, BeforeValidator(_as_beams)
]
Point = Annotated[tuple[Number, Number] | None, BeforeValidator(_plain)]
Positions = Annotated[
    list[tuple[float, ...]] | str | dict[str, list[Any]] | None, BeforeValidator(_as_positions)
]
