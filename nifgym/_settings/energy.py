"""The energy that the stations draw, and their sleep."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from nifgym._settings.part import Axes, Block, Entry, InfoKey, Part, Term
from nifgym._settings.power_models import POWER_MODELS, ROUNDING, PowerModel
from nifgym._settings.scales import Binary, Multiples
from nifgym._settings.traffic import Traffic
from nifgym._support.errors import InputError
from nifgym._support.keyword_types import Flag, Role

_SECONDS = Multiples(None, 3600.0)


def _as_power_model(value: Any) -> Any:
    if not (
        value is None or callable(value) or (isinstance(value, str) and value in (*POWER_MODELS, "earth"))
    ):
        raise ValueError("must be '3gpp-cat1', '3gpp-cat2', 'earth' or a function")
    return value


class Energy(Traffic):
    power_model: Annotated[Any, BeforeValidator(_as_power_model), Role.CODE, Role.COST] = None
    """[What a station draws](energy.md#the-power-model): `"3gpp-cat1"`, `"3gpp-cat2"`, `"earth"` or a
    function. It is the first if `objective` or `sleep` needs one."""
    sleep: Flag = False
    """Adds the action block `sleep`, by which a cell goes into [deep sleep](energy.md#deep-sleep)."""

    def _check_together(self) -> None:
        super()._check_together()
        if not self.sleep:
            return
        if self._sleep_levels is None:
            raise InputError(
                "sleep needs a power_model with deep sleep: '3gpp-cat1', '3gpp-cat2' or a "
                "nifgym.model.PowerModel. With this one, pass sleep=False."
            )
        if self.least_sleep_periods > self.periods:
            raise InputError(
                f"No episode could hold a deep sleep: it lasts {self._sleep_levels.deep_ms:g} ms under this "
                f"power_model, and periods x period_ms is {self.periods * self.period_ms:g} ms. Raise one of "
                "them, or pass sleep=False."
            )

    @property
    def least_sleep_periods(self) -> int:
        """The shortest deep sleep. It is 0 without `sleep`."""
        return self._periods_of_a_deep_sleep(1.0)

    @property
    def wake_periods(self) -> int:
        """For how long a cell sleeps on once it is told to wake. It is 0 without `sleep`."""
        return self._periods_of_a_deep_sleep(0.5)

    def _periods_of_a_deep_sleep(self, share: float) -> int:
        levels = self._sleep_levels
        return (
            math.ceil(share * levels.deep_ms / self.period_ms * (1 - ROUNDING))
            if self.sleep and levels
            else 0
        )

    @property
    def _times_files_by_slot(self) -> bool:
        """Where it matters in which slots a cell sends. Otherwise a period's bits flow evenly through it."""
        return self.queued and self.power_model is not None

    @property
    def _sleep_levels(self) -> PowerModel | None:
        """The power model, if it has light and deep sleep."""
        named = POWER_MODELS.get(self.power_model) if isinstance(self.power_model, str) else self.power_model
        return named if isinstance(named, PowerModel) else None


class Draws(NamedTuple):
    """Of the last period."""

    cell_drawn: Annotated[np.ndarray, Axes("cells")]  # over the power at full load
    drawn: Annotated[np.ndarray, Axes()]  # their mean
    utilization: Annotated[np.ndarray, Axes()]  # the share of the resource elements in use


class Sleeps(NamedTuple):
    asleep: Annotated[np.ndarray, Axes("cells", dtype=np.int8)]  # going into the next period
    slept: Annotated[np.ndarray, Axes("cells", dtype=np.int64)]  # periods in a row, up to the last one
    waking: Annotated[np.ndarray, Axes("cells", dtype=np.int64)]  # periods to go, once told to wake
    slept_s: Annotated[np.ndarray, Axes("cells")]  # 0 unless `asleep`
    waking_s: Annotated[np.ndarray, Axes("cells")]
    share_asleep: Annotated[np.ndarray, Axes()]  # of the cells, in the last period


SLEEP = Part(
    "sleep",
    lambda given: given.sleep,
    "sleep:DeepSleep",
    switch="sleep=True",
    state=Sleeps,
    blocks={"sleep": Block("cells")},
    entries={
        "asleep": Entry("sleep.asleep", Binary(), owner="cells", is_feature=True),
        "slept_s": Entry("sleep.slept_s", _SECONDS, owner="cells", is_feature=True),
        "waking_s": Entry("sleep.waking_s", _SECONDS, owner="cells", is_feature=True),
    },
    info={"share_asleep": InfoKey("sleep.share_asleep")},
)
DRAWS = Part(
    "draws",
    lambda given: given.power_model is not None,
    "draws:DrawnPower",
    switch="power_model",
    state=Draws,
    info={
        "drawn": InfoKey("draws.drawn"),
        "utilization": InfoKey("draws.utilization"),
        "cell_drawn": InfoKey("draws.cell_drawn", "cells"),
    },
)
ENERGY_COST = Part(
    "energy_cost",
    lambda given: given.objective == "energy",
    switch="objective='energy'",
    terms={"drawn": Term(lambda given: 1.0, "draws.cell_drawn", "cells")},
)
