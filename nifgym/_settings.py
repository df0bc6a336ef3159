"""Every keyword of the environments, with its default and its legal values."""

import os
import reprlib
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
import pydantic
from pydantic import BeforeValidator, Field

from nifgym._support.errors import InputError, UnknownKeywordError, check_count, suggestion

MAX_USERS = 4096
MAX_SLOTS = 1024

ActionKind = Literal["full", "compact", "power"]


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


def _as_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _as_positions(value: Any) -> Any:
    value = _as_text(value)
    return value if value is None or isinstance(value, str) else np.asarray(value, object).tolist()


def _as_path_loss(value: Any) -> Any:
    if not (callable(value) or (isinstance(value, str) and value in ("paper", "uma", "umi"))):
        raise ValueError("must be 'paper', 'uma', 'umi' or a function")
    return value


Whole = Annotated[int, BeforeValidator(_plain)]
Number = Annotated[float, BeforeValidator(_plain)]
Counts = Annotated[
    tuple[Annotated[Whole, Field(ge=1, le=MAX_USERS)], ...], Field(min_length=1), BeforeValidator(_listed)
]
Amounts = Annotated[tuple[Annotated[Number, Field(ge=0, le=1e30)], ...], BeforeValidator(_listed)]
Positions = Annotated[list[tuple[float, float]] | str | None, BeforeValidator(_as_positions)]


class Settings(pydantic.BaseModel):
    """The validated keywords of an environment, as `env.unwrapped.settings` shows them.

    `docs/environment.md` explains each. `users_per_cell` and `rf_chains` always hold one entry per cell.
    """

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    cells: Whole = Field(7, ge=1, le=MAX_USERS)
    users_per_cell: Counts = (8,)
    rf_chains: Counts = (4,)
    slots: Whole = Field(16, ge=1, le=MAX_SLOTS)
    periods: Whole = Field(20, ge=1)

    max_power_dbm: Number = Field(24.0, ge=-50, le=100)
    reference_power_dbm: Number = Field(24.0, ge=-50, le=100)
    threshold: Number = Field(0.08, ge=0)
    eta: Number = Field(0.2, ge=0, le=1e6)
    precoding: Literal["none", "zf"] = "none"

    bandwidth_mhz: Number = Field(250.0, ge=1e-3, le=1e5)
    noise_figure_db: Number = Field(6.0, ge=0, le=100)
    noise_density_dbm_hz: Number = Field(-174.0, ge=-220, le=-50)
    antennas: Whole = Field(16, ge=1, le=1024)
    side_lobe_db: Number = Field(-6.0, ge=-100, le=0)

    spectral_efficiency: Amounts = (1.0, 4.0)
    rate_required_bps: Amounts | None = None

    carrier_ghz: Number = Field(28.0, ge=0.1, le=1000)
    cell_radius_m: Number = Field(100.0, ge=1, le=1e5)
    min_distance_m: Number = Field(10.0, ge=0.1)
    los_model: Literal["3gpp", "printed"] = "3gpp"
    path_loss: Annotated[Any, BeforeValidator(_as_path_loss)] = "paper"
    bs_height_m: Number | None = Field(None, gt=1, le=1000)
    user_height_m: Number = Field(1.5, gt=1, le=13)
    beam_pattern: Callable[..., Any] | None = None
    bs_positions: Positions = None
    user_positions: Positions = None

    period_ms: Number = Field(40.0, gt=0, le=1e6)
    speed_kmh: Amounts = (0.0,)
    refresh_periods: Whole = Field(4, ge=1, le=10**9)
    blockage_rate_hz: Number = Field(0.0, ge=0, le=1e6)
    blockage_duration_ms: Number = Field(299.0, ge=1e-3, le=1e9)
    blockage_loss_db: Number = Field(15.8, ge=0, le=200)
    shadowing_db: Number = Field(0.0, ge=0, le=30)
    shadowing_distance_m: Number = Field(37.0, ge=0.01, le=1e6)
    rate_change_hz: Number = Field(0.0, ge=0, le=1e6)
    idle_probability: Number = Field(0.0, ge=0, le=1)
    feedback_noise_db: Number = Field(0.0, ge=0, le=30)
    feedback_delay: Whole = Field(0, ge=0, le=1000)

    channels: Annotated[str | None, BeforeValidator(_as_text)] = None
    min_snr_db: Number = Field(10.0, ge=-200, le=200)
    scenario: Any = None

    action: ActionKind = "full"
    shortfall_weight: Number = Field(10.0, ge=0, le=1e12)
    reward: Callable[..., float] | None = None

    def __init__(self, **keywords: Any) -> None:
        for name in keywords:
            if name not in type(self).model_fields:
                raise UnknownKeywordError(
                    f"Unknown keyword {name!r}. {suggestion(name, type(self).model_fields)} "
                    f"(Settings got an unexpected keyword argument {name!r})"
                )
        try:
            super().__init__(**keywords)
        except pydantic.ValidationError as error:
            problem = error.errors()[0]
            name, reason = str(problem["loc"][0]), problem["msg"].removeprefix("Value error, ")
            raise InputError(f"{name}={reprlib.repr(keywords[name])} is not possible: {reason}.") from None
        self._spread_over_cells()
        self._check_together()
        self._refuse_idle_keywords()

    def _spread_over_cells(self) -> None:
        values = self.__dict__  # The model is frozen to everyone else.
        if "cells" not in self.model_fields_set:
            lengths = [len(counts) for counts in (self.users_per_cell, self.rf_chains) if len(counts) > 1]
            values["cells"] = lengths[0] if lengths else self.cells
        for name in ("users_per_cell", "rf_chains"):
            if len(values[name]) == 1:
                values[name] *= self.cells
            elif len(values[name]) != self.cells:
                raise InputError(f"{name} has {len(values[name])} entries for {self.cells} cells.")

    def _check_together(self) -> None:
        if self.users > MAX_USERS:
            raise InputError(
                f"cells and users_per_cell make {self.users:,} users; the limit is {MAX_USERS:,}."
            )
        for name in ("spectral_efficiency", "speed_kmh"):
            bounds = getattr(self, name)
            if len(bounds) not in (1, 2) or bounds[0] > bounds[-1]:
                raise InputError(f"{name}={bounds} must be one number or (lowest, highest).")
        if self.speed_kmh[-1] / 3600 * self.period_ms > self.cell_radius_m / 2:
            raise InputError("speed_kmh and period_ms make a stride of more than half of cell_radius_m.")
        rates = self.rate_required_bps
        if rates is not None and len(rates) not in (1, self.users):
            raise InputError(f"rate_required_bps has {len(rates)} entries for {self.users} users.")

    def _refuse_idle_keywords(self) -> None:
        channels_change = self.moving or self.blockage_rate_hz
        for names, idle, reason in (
            (
                ["spectral_efficiency"],
                self.rate_required_bps is not None,
                "rate_required_bps fixes the rates",
            ),
            (["antennas"], self.beam_pattern is not None, "beam_pattern replaces the DFT beams"),
            (["carrier_ghz"], callable(self.path_loss), "path_loss is a function"),
            (
                ["bs_height_m", "user_height_m"],
                self.path_loss not in ("uma", "umi"),
                "path_loss has no heights",
            ),
            (
                ["blockage_duration_ms", "blockage_loss_db"],
                not self.blockage_rate_hz,
                "blockage_rate_hz is 0",
            ),
            (["blockage_rate_hz"], not self.blockage_loss_db, "blockage_loss_db is 0"),
            (["rate_change_hz"], self.idle_probability == 1, "idle_probability=1 leaves every user idle"),
            (
                ["rate_change_hz"],
                self._rates_are_fixed and not self.idle_probability,
                "the rates are fixed and idle_probability is 0",
            ),
            (["shadowing_distance_m"], not self.shadowing_db, "shadowing_db is 0"),
            (["refresh_periods"], not channels_change, "speed_kmh and blockage_rate_hz are 0"),
            (["period_ms"], not (channels_change or self.rate_change_hz), "nothing changes with time"),
        ):
            if idle:
                self._refuse(names, reason)

    @property
    def _rates_are_fixed(self) -> bool:
        return self.rate_required_bps is not None or len(set(self.spectral_efficiency)) == 1

    def _refuse(self, names: list[str], reason: str) -> None:
        """Raise if one of `names`, which would have no effect for `reason`, is off its default."""
        for name in names:
            value, default = getattr(self, name), type(self).model_fields[name].default
            if value is not default and (default is None or value != default):
                raise InputError(f"{name} would have no effect, because {reason}.")

    @property
    def users(self) -> int:
        """M, the number of users in all cells."""
        return sum(self.users_per_cell)

    @property
    def moving(self) -> bool:
        return self.speed_kmh[-1] > 0

    @property
    def static(self) -> bool:
        """Whether nothing changes during an episode and the feedback is exact, as in the paper."""
        changes = (self.blockage_rate_hz, self.rate_change_hz, self.feedback_noise_db, self.feedback_delay)
        return not (self.moving or any(changes))

    @property
    def user_cell(self) -> np.ndarray:
        """Each user's cell, shape (M,)."""
        return np.repeat(np.arange(self.cells), self.users_per_cell)

    @property
    def max_power_w(self) -> float:
        return 10 ** ((self.max_power_dbm - 30) / 10)

    @property
    def reference_power_w(self) -> float:
        return 10 ** ((self.reference_power_dbm - 30) / 10)

    @property
    def bandwidth_hz(self) -> float:
        return self.bandwidth_mhz * 1e6

    @property
    def noise_w(self) -> float:
        return self.bandwidth_hz * 10 ** ((self.noise_density_dbm_hz + self.noise_figure_db - 30) / 10)

    @property
    def side_lobe_gain(self) -> float:
        return 10 ** (self.side_lobe_db / 10)


def time_limited(keywords: dict[str, Any], max_episode_steps: int | None) -> dict[str, Any]:
    """The keywords whose episodes are those of `keywords` under Gymnasium's `TimeLimit`."""
    if max_episode_steps in (None, -1):
        return keywords
    periods = Settings(**{name: keywords[name] for name in keywords.keys() & {"periods"}}).periods
    return keywords | {"periods": min(periods, check_count("max_episode_steps", max_episode_steps, 1))}
