"""The energy that the stations draw."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from nifgym._settings.part import Axes, InfoKey, Part, Term
from nifgym._settings.power_models import POWER_MODELS, PowerModel
from nifgym._settings.traffic import Traffic
from nifgym._support.keyword_types import Role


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
