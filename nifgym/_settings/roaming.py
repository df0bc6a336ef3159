"""Users that change their cell, or follow a trace."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from nifgym._settings.dynamics import Dynamics
from nifgym._settings.interface import CELL_ENTRY
from nifgym._settings.part import Axes, Entry, InfoKey, Part
from nifgym._settings.scales import Binary
from nifgym._support.errors import InputError
from nifgym._support.keyword_types import FilesOrColumns, Flag, IdleIf, Number, Role

_NO_HANDOVER = IdleIf(lambda given: not given.handover, "handover is off")


class Roaming(Dynamics):
    handover: Annotated[
        Flag,
        Role.CHANGES_GAINS,
        IdleIf(lambda given: given.cells == 1, "there is only one cell"),
        IdleIf(
            lambda given: given.association == "strongest" and not (given._links_change or given.steering),
            "users start in the strongest cell, and no gain changes",
        ),
    ] = False
    """Users change cell by [3GPP's event A3](roaming.md#the-rule)."""
    handover_margin_db: Annotated[Number, _NO_HANDOVER] = Field(3.0, ge=0, le=200)
    """By how much another cell must be better."""
    time_to_trigger_ms: Annotated[Number, _NO_HANDOVER] = Field(256.0, ge=0, le=1e9)
    """For how long it must be better."""
    user_trace: Annotated[FilesOrColumns, Role.PLACEMENT, Role.FILE, Role.CHANGES_GAINS] = None
    """[Positions over time](roaming.md#users-from-a-trace): GPS logs, a table, or a run of SUMO or ns-2."""
    trace_pause_s: Annotated[
        Number | None, IdleIf(lambda given: given.user_trace is None, "there is no user_trace")
    ] = Field(None, ge=0, le=1e12)
    """A user stays there through a [pause](roaming.md#time) of up to so long. It is 30 for GPS logs."""

    def _check_together(self) -> None:
        super()._check_together()
        if self.user_trace is not None:
            self._refuse(["user_positions", "speed_kmh"], "user_trace places and moves the users")
            if self.association != "strongest":
                raise InputError("user_trace needs association='strongest', since its users may be anywhere.")

    @property
    def moving(self) -> bool:
        """Whether any user moves."""
        return super().moving or self.user_trace is not None

    @property
    def _links_change(self) -> bool:
        return bool(self.moving or self.blockage_rate_hz or self.fading or self.effects)

    @property
    def cells_vary(self) -> bool:
        """Whether who is in which cell differs by network or by period. The observation then has `cell`."""
        return super().cells_vary or self.handover

    @property
    def reach_varies(self) -> bool:
        """Whether a user may be out of reach in some periods. The observation then has `reachable`."""
        return self.handover or self.user_trace is not None


class Handovers(NamedTuple):
    filtered_db: Annotated[np.ndarray, Axes("users", "cells")]
    periods_above: Annotated[np.ndarray, Axes("users", "cells", dtype=np.int32)]  # the margin, in a row
    came_from: Annotated[np.ndarray, Axes("users", dtype=np.int64)]  # the cell that it last left, or -1
    came_at: Annotated[np.ndarray, Axes("users", dtype=np.int64)]  # the periods played by then
    interrupted: Annotated[np.ndarray, Axes("users", dtype=np.int64)]  # periods to wait, counting the next
    handovers: Annotated[np.ndarray, Axes(dtype=np.int64)]  # at the end of the last period
    ping_pongs: Annotated[np.ndarray, Axes(dtype=np.int64)]  # among those
    interrupted_s: Annotated[np.ndarray, Axes()]  # in the last period, summed over the users


_REACHABLE = Entry("reachable", Binary())
ATTACHMENT = Part(
    "attachment",
    lambda given: given.association == "strongest",
    "attachment:Attachment",
    entries={"cell": CELL_ENTRY},
)
HANDOVER = Part(
    "handover",
    lambda given: given.handover,
    "handover:Handover",
    switch="handover=True",
    state=Handovers,
    entries={"cell": CELL_ENTRY, "reachable": _REACHABLE},
    info={name: InfoKey(f"handover.{name}") for name in ("handovers", "ping_pongs", "interrupted_s")},
)
TRACE = Part(
    "trace", lambda given: given.user_trace is not None, "trace:Trace", entries={"reachable": _REACHABLE}
)
ABSENCE = Part("absence", lambda given: given.user_trace is not None and not given.queued, "trace:Absence")
