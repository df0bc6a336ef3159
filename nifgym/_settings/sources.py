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
SHIPPED_CHANNELS["munich-unseen"] = SHIPPED_CHANNELS["munich-dense"]  # A part of it.

_NO_USER_FILE = IdleIf(
    lambda given: given.user_positions is given.channels is given.user_trace is None,
    "no file gives the users",
)


class Sources(Keywords):
    channels: Annotated[FileOrColumns, Role.FILE] = None
    """[`"munich"`, `"munich-dense"` or `"munich-unseen"`](model.md#munich), a
    [file of paths](scenarios.md#a-file-of-paths), a [DeepMIMO folder](scenarios.md#deepmimo) or a
    [stack of gains](scenarios.md#a-stack-of-gain-matrices)."""
    min_snr_db: Number = Field(10.0, ge=-200, le=200)
    """The SNR that a user of `channels` must exceed."""
    centre: Annotated[
        Point,
        IdleIf(
            lambda given: given.bs_positions is given.channels is given.user_trace is None,
            "no file gives the stations",
        ),
    ] = None
    """`cells` keeps the sites [nearest this point](scenarios.md#long-lists)."""
    columns: Annotated[
        ColumnChoices,
        IdleIf(
            lambda given: (
                given.bs_positions is given.user_positions is given.channels is given.user_trace is None
            ),
            "no table is given",
        ),
    ] = None
    """[Names a table's columns](tables.md#naming-the-columns), or numbers them from 1."""
    area: Annotated[Literal["all", "train", "test"], _NO_USER_FILE] = "all"
    """`"all"`, or the [`"train"` or `"test"` half](scenarios.md#training-and-test-areas) of a file's users
    or of a trace's time."""
    area_square_m: Annotated[
        Number | None,
        _NO_USER_FILE,
        IdleIf(lambda given: given.user_trace is not None, "area splits a user_trace by time"),
    ] = Field(None, ge=0.1, le=1e6)
    """Makes those two areas the squares of a chessboard, with this side."""
    scenario: Annotated[Any, Role.CODE] = None
    """A [`nifgym.Scenario`](scenarios.md#a-scenario-class) of your own."""
