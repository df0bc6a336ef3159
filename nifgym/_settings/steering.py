"""Handover that the agent commands."""

from typing import Annotated, NamedTuple

import numpy as np

from nifgym._settings.part import Axes, Block, Entry, InfoKey, Part
from nifgym._settings.roaming import Roaming
from nifgym._settings.scales import GAIN_CENTRE_DB, CellIndex, Decibels, Multiples
from nifgym._support.errors import InputError
from nifgym._support.keyword_types import Flag

NEIGHBOURS = 2
HOLD, A3, BEST, SECOND = range(4)  # The commands, in the order of their entries.


class Steering(Roaming):
    steering: Flag = False
    """Adds the action block `handover`, by which the agent [chooses the users' cells](steering.md), and
    reports of each user's two best neighbour cells."""

    def _check_together(self) -> None:
        super()._check_together()
        if self.steering and not self.handover:
            raise InputError("steering needs handover=True. Pass that, or steering=False.")

    @property
    def _neighbours(self) -> int:
        return NEIGHBOURS


class Steers(NamedTuple):
    told_cell: Annotated[np.ndarray, Axes("users", dtype=np.int64)]  # by the last action; -1 lets A3 act
    leaving: Annotated[np.ndarray, Axes("users", dtype=np.bool_)]  # by the last action
    paused: Annotated[np.ndarray, Axes("users", dtype=np.int64)]  # periods in which A3 must still not act
    paused_s: Annotated[np.ndarray, Axes("users")]
    commanded_handovers: Annotated[np.ndarray, Axes(dtype=np.int64)]  # in the last period
    serving_gain: Annotated[np.ndarray, Axes("users")]
    neighbour_cell: Annotated[np.ndarray, Axes("users", "_neighbours", dtype=np.int64)]
    neighbour_gain: Annotated[np.ndarray, Axes("users", "_neighbours")]
    cell_load: Annotated[np.ndarray, Axes("cells")]
    neighbour_load: Annotated[np.ndarray, Axes("users", "_neighbours")]


_GAIN, _LOAD = Decibels(GAIN_CENTRE_DB), Multiples(None, 1024.0)
STEERING = Part(
    "steering",
    lambda given: given.steering,
    "steering:Steer",
    switch="steering=True",
    state=Steers,
    blocks={"handover": Block()},
    entries={
        "serving_gain": Entry("steering.serving_gain", _GAIN, is_feature=True),
        "neighbour_gain": Entry("steering.neighbour_gain", _GAIN, "_neighbours", is_feature=True),
        "cell_load": Entry("steering.cell_load", _LOAD, owner="cells", is_feature=True),
        "neighbour_load": Entry("steering.neighbour_load", _LOAD, "_neighbours", is_feature=True),
        "a3_pause_s": Entry("steering.paused_s", Multiples(None, 3600.0), is_feature=True),
        "neighbour_cell": Entry("steering.neighbour_cell", CellIndex(), "_neighbours"),
    },
    info={"commanded_handovers": InfoKey("steering.commanded_handovers")},
)
