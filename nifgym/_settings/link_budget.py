"""Power, noise, and how an SINR becomes a rate."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from nifgym._settings.base import Keywords
from nifgym._settings.mcs import FEW_ERRORS, TARGET_ERRORS, mcs_table
from nifgym._support.keyword_types import (
    IdleIf,
    Number,
    Role,
    Whole,
)

MIN_GAIN = 1e-30  # The least gain fed back: the power equation divides by it.
MAX_PLANNED_NATS = 400.0  # Keeps the power for an absurd rate finite; it is capped at P_max afterwards.
FLOOR_REACHED_FROM = 0.9999  # Powers are planned for the floor itself, and rounding must not decide them.
NR_EFFICIENCY = (0.2344, 7.4063)  # bit/s/Hz: the ends of the 256QAM table, TS 38.214 Table 5.1.3.1-2.
_NO_MCS = IdleIf(lambda given: given.rate_model != "mcs", "rate_model is not 'mcs'")


class LinkBudget(Keywords):
    max_power_dbm: Annotated[Number, Role.COST] = Field(24.0, ge=-50, le=100)
    """P_max, for each RF chain."""
    reference_power_dbm: Number = Field(24.0, ge=-50, le=100)
    """P_0, for the first I_tilde and for coverage."""
    threshold: Number = Field(0.08, ge=0)
    """The epsilon of the [interference graph](model.md#interference-graph)."""
    eta: Number = Field(0.2, ge=0, le=1e6)
    """The strength of the [first I_tilde](model.md#a-period)."""
    precoding: Literal["none", "zf"] = "none"
    """`"none"`, or `"zf"` for [zero-forcing](model.md#zero-forcing)."""
    rate_model: Literal["shannon", "nr", "mcs"] = "shannon"
    """`"shannon"`, `"nr"` for [NR's range of rates](model.md#nr-rates), or `"mcs"` for [link adaptation with
    block errors](link.md)."""
    harq_attempts: Annotated[Whole, _NO_MCS] = Field(4, ge=1, le=16)
    """How often a block is sent at most."""
    outer_loop: Annotated[Literal["classic", "off", "agent"], _NO_MCS] = "classic"
    """Who sets the [offset on the reports](link.md#the-outer-loop): `"classic"`, `"off"` or `"agent"`."""

    bandwidth_mhz: Number = Field(250.0, ge=1e-3, le=1e5)
    """W, which every cell uses whole."""
    noise_figure_db: Number = Field(6.0, ge=0, le=100)
    """Of the users' receivers."""
    noise_density_dbm_hz: Number = Field(-174.0, ge=-220, le=-50)
    """Of the thermal noise."""

    @property
    def max_power_w(self) -> float:
        """P_max, the most that one RF chain sends."""
        return 10 ** ((self.max_power_dbm - 30) / 10)

    @property
    def reference_power_w(self) -> float:
        """P_0, for the first I_tilde and for coverage."""
        return 10 ** ((self.reference_power_dbm - 30) / 10)

    @property
    def bandwidth_hz(self) -> float:
        """W. A rate in bit/s/Hz times this is in bit/s."""
        return self.bandwidth_mhz * 1e6

    @property
    def noise_w(self) -> float:
        """A user's thermal noise over the whole band, with its noise figure."""
        return self.bandwidth_hz * 10 ** ((self.noise_density_dbm_hz + self.noise_figure_db - 30) / 10)

    @property
    def efficiency_range(self) -> tuple[float, float]:
        """The least and the most bit/s/Hz to plan a slot for. Under `"nr"`, it carries nothing below."""
        if self.rate_model == "mcs":
            return float(self._step_efficiency[0]), float(self._step_efficiency[-1])
        return NR_EFFICIENCY if self.rate_model == "nr" else (0.0, np.inf)

    @property
    def _step_efficiency(self) -> np.ndarray:
        """What each MCS carries at its target of errors, and then the highest one with next to none."""
        carried = (
            1 - TARGET_ERRORS if self.harq_attempts == 1 else 1 / (1 + TARGET_ERRORS)
        )  # One repeat does.
        return np.append(carried * mcs_table().efficiency, (1 - FEW_ERRORS) * mcs_table().efficiency[-1])
