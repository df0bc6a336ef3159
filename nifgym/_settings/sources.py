"""Networks from files and from the user's code."""

from typing import Annotated, Any, Literal

from pydantic import Field

from nifgym._settings.base import Keywords
from nifgym._support.keyword_types import (
    ColumnChoices,
    FileOrColumns,
    IdleIf,
    Number,
    Point,
    Role,
)

SHIPPED_CHANNELS = {"munich": "munich_paths.csv", "munich-dense": "munich_dense_paths.csv.gz"}

_NO_USER_FILE = IdleIf(
    lambda given: given.user_positions is given.channels is given.user_trace is None,
    "no file gives the users",
)


class Sources(Keywords):
    channels: Annotated[FileOrColumns, Role.FILE] = None
    min_snr_db: Number = Field(10.0, ge=-200, le=200)
    centre: Annotated[
        Point,
        IdleIf(
            lambda given: given.bs_positions is given.channels is given.user_trace is None,
            "no file gives the stations",
        ),
    ] = None
    columns: Annotated[
        ColumnChoices,
        IdleIf(
            lambda given: (
                given.bs_positions is given.user_positions is given.channels is given.user_trace is None
            ),
            "no table is given",
        ),
    ] = None
    area: Annotated[Literal["all", "train", "test"], _NO_USER_FILE] = "all"
    area_square_m: Annotated[
        Number | None,
        _NO_USER_FILE,
        IdleIf(lambda given: given.user_trace is not None, "area splits a user_trace by time"),
    ] = Field(None, ge=0.1, le=1e6)
    scenario: Annotated[Any, Role.CODE] = None
