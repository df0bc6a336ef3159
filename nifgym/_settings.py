"""Every keyword of the environments, declared once: its default, its legal values and its roles."""

import functools
import reprlib
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
import pydantic
from pydantic import Field

from nifgym._support.errors import InputError, UnknownKeywordError, suggestion
from nifgym._support.id_load import IdLoad
from nifgym._support.keyword_types import (
    MAX_USERS,
    Amounts,
    Counts,
    FileOrColumns,
    Flag,
    IdleIf,
    Number,
    Objects,
    PathLoss,
    Point,
    Positions,
    Role,
    Whole,
)

MAX_SLOTS = 1024
_MOST_FILES_A_PERIOD = 500
SIZE_CURE = (
    "Of a long list, keep the sites nearest a point with cells=7 and centre=, "
    "and draw some of its users with users_per_cell=8."
)
NEAREST_M = 0.1  # Shorter links count as this long.
MIN_GAIN = 1e-30  # The least gain fed back: the power equation divides by it.
MAX_PLANNED_NATS = 400.0  # Keeps the power for an absurd rate finite; it is capped at P_max afterwards.
FLOOR_REACHED_FROM = 0.9999  # Powers are planned for the floor itself, and rounding must not decide them.
NR_EFFICIENCY = (0.2344, 7.4063)  # bit/s/Hz: the ends of the 256QAM table, TS 38.214 Table 5.1.3.1-2.

SHIPPED_CHANNELS = {"munich": "munich_paths.csv", "munich-dense": "munich_dense_paths.csv.gz"}

ActionKind = Literal["full", "compact", "power", "adjust"]
ObservationKind = Literal["dict", "flat", "users"]

_NO_HEIGHTS = IdleIf(lambda given: given.path_loss not in ("uma", "umi"), "path_loss has no heights")
_QUEUED = IdleIf(lambda given: given.queued, "with file_rate_hz, the queues set the rates")
_NO_FILES = IdleIf(lambda given: not given.queued, "file_rate_hz is 0")
_NO_USER_FILE = IdleIf(
    lambda given: given.user_positions is given.channels is None, "no file gives the users"
)
_NO_FADING = IdleIf(lambda given: not given.fading, "fading is off")
_NO_BLOCKAGE = IdleIf(lambda given: not given.blockage_rate_hz, "blockage_rate_hz is 0")


class Settings(pydantic.BaseModel):
    """The validated keywords of an environment, as `env.unwrapped.settings` shows them.

    `docs/environment.md` explains each. `users_per_cell` and `rf_chains` always hold one entry per cell.
    """

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    cells: Annotated[Whole, Role.SIZE] = Field(7, ge=1, le=MAX_USERS)
    users_per_cell: Annotated[Counts, Role.SIZE] = (8,)
    rf_chains: Annotated[Counts, Role.SIZE] = (4,)
    slots: Whole = Field(16, ge=1, le=MAX_SLOTS)
    periods: Whole = Field(20, ge=1)
    network_seed: Whole | None = Field(None, ge=0)

    max_power_dbm: Annotated[Number, Role.COST] = Field(24.0, ge=-50, le=100)
    reference_power_dbm: Number = Field(24.0, ge=-50, le=100)
    threshold: Number = Field(0.08, ge=0)
    eta: Number = Field(0.2, ge=0, le=1e6)
    precoding: Literal["none", "zf"] = "none"
    rate_model: Literal["shannon", "nr"] = "shannon"

    bandwidth_mhz: Number = Field(250.0, ge=1e-3, le=1e5)
    noise_figure_db: Number = Field(6.0, ge=0, le=100)
    noise_density_dbm_hz: Number = Field(-174.0, ge=-220, le=-50)
    antennas: Annotated[
        Whole, IdleIf(lambda given: given.beam_pattern is not None, "beam_pattern replaces the DFT beams")
    ] = Field(16, ge=1, le=1024)
    side_lobe_db: Number = Field(-6.0, ge=-100, le=0)

    spectral_efficiency: Annotated[
        Amounts,
        IdleIf(lambda given: given.rate_required_bps is not None, "rate_required_bps fixes the rates"),
        _QUEUED,
    ] = (1.0, 4.0)
    rate_required_bps: Annotated[Amounts | None, Role.SIZE, _QUEUED] = None
    file_rate_hz: Annotated[Number, Role.CHANGES_RATES] = Field(0.0, ge=0, le=1e6)
    file_size_mbit: Annotated[Number, _NO_FILES] = Field(20.0, ge=1e-6, le=1e6)
    deadline_periods: Annotated[Whole, _NO_FILES] = Field(4, ge=1, le=1000)

    carrier_ghz: Annotated[
        Number,
        Role.PROPAGATION,
        IdleIf(
            lambda given: callable(given.path_loss) and not (given.fading and given.moving),
            "path_loss is a function",
        ),
    ] = Field(28.0, ge=0.1, le=1000)
    cell_radius_m: Annotated[Number, Role.PROPAGATION] = Field(100.0, ge=1, le=1e5)
    min_distance_m: Annotated[Number, Role.PROPAGATION] = Field(10.0, ge=0.1)
    los_model: Annotated[Literal["3gpp", "printed"], Role.PROPAGATION] = "3gpp"
    path_loss: Annotated[PathLoss, Role.PROPAGATION, Role.CODE] = "paper"
    bs_height_m: Annotated[Number | None, Role.PROPAGATION, _NO_HEIGHTS] = Field(None, gt=1, le=1000)
    user_height_m: Annotated[Number, Role.PROPAGATION, _NO_HEIGHTS] = Field(1.5, gt=1, le=13)
    beam_pattern: Annotated[Callable[..., Any] | None, Role.CODE] = None
    bs_positions: Annotated[Positions, Role.PLACEMENT, Role.FILE] = None
    user_positions: Annotated[Positions, Role.PLACEMENT, Role.FILE] = None

    period_ms: Annotated[
        Number,
        IdleIf(
            lambda given: not given._any_on(Role.CHANGES_GAINS, Role.CHANGES_RATES),
            "nothing changes with time",
        ),
    ] = Field(40.0, gt=0, le=1e6)
    speed_kmh: Annotated[Amounts, Role.PLACEMENT, Role.CHANGES_GAINS] = (0.0,)
    refresh_periods: Annotated[
        Whole, IdleIf(lambda given: not given._any_on(Role.CHANGES_GAINS), "no gain changes with time")
    ] = Field(4, ge=1, le=10**9)
    blockage_rate_hz: Annotated[
        Number, Role.CHANGES_GAINS, IdleIf(lambda given: not given.blockage_loss_db, "blockage_loss_db is 0")
    ] = Field(0.0, ge=0, le=1e6)
    blockage_duration_ms: Annotated[Number, _NO_BLOCKAGE] = Field(299.0, ge=1e-3, le=1e9)
    blockage_loss_db: Annotated[Number, _NO_BLOCKAGE] = Field(15.8, ge=0, le=200)
    shadowing_db: Number = Field(0.0, ge=0, le=30)
    shadowing_distance_m: Annotated[
        Number, IdleIf(lambda given: not given.shadowing_db, "shadowing_db is 0")
    ] = Field(37.0, ge=0.01, le=1e6)
    fading: Flag = False
    rician_k_db: Annotated[Number, _NO_FADING] = Field(9.0, ge=-60, le=60)
    doppler_hz: Annotated[
        Number,
        Role.CHANGES_GAINS,
        _NO_FADING,
        IdleIf(lambda given: given.moving, "speed_kmh gives each user its own"),
    ] = Field(0.0, ge=0, le=1e6)
    rate_change_hz: Annotated[
        Number,
        Role.CHANGES_RATES,
        _QUEUED,
        IdleIf(lambda given: given.idle_probability == 1, "idle_probability=1 leaves every user idle"),
        IdleIf(
            lambda given: given._rates_are_fixed and not given.idle_probability,
            "the rates are fixed and idle_probability is 0",
        ),
    ] = Field(0.0, ge=0, le=1e6)
    idle_probability: Annotated[Number, _QUEUED] = Field(0.0, ge=0, le=1)
    feedback_noise_db: Annotated[Number, Role.BLURS_FEEDBACK] = Field(0.0, ge=0, le=30)
    feedback_delay: Annotated[Whole, Role.BLURS_FEEDBACK] = Field(0, ge=0, le=1000)
    effects: Annotated[Objects, Role.CODE, Role.CHANGES_GAINS] = ()

    channels: Annotated[FileOrColumns, Role.FILE] = None
    min_snr_db: Number = Field(10.0, ge=-200, le=200)
    centre: Annotated[
        Point,
        IdleIf(lambda given: given.bs_positions is given.channels is None, "no file gives the stations"),
    ] = None
    area: Annotated[Literal["all", "train", "test"], _NO_USER_FILE] = "all"
    area_square_m: Annotated[Number | None, _NO_USER_FILE] = Field(None, ge=0.1, le=1e6)
    scenario: Annotated[Any, Role.CODE] = None

    observation: ObservationKind = "dict"
    cross_gains: Flag = False
    action: ActionKind = "full"
    margin_db: Number = Field(0.0, ge=-40, le=40)
    shortfall_weight: Annotated[Number, Role.COST] = Field(10.0, ge=0, le=1e12)
    reward: Annotated[Callable[..., float] | None, Role.CODE, Role.COST] = None
    detailed_info: Flag = False

    def __init__(self, **keywords: Any) -> None:
        if isinstance(keywords.get("spectral_efficiency"), IdLoad) and (
            keywords.get("rate_required_bps") is not None or np.any(keywords.get("file_rate_hz"))
        ):
            del keywords["spectral_efficiency"]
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
                f"cells and users_per_cell make {self.users:,} users; the limit is {MAX_USERS:,}. {SIZE_CURE}"
            )
        for name in ("spectral_efficiency", "speed_kmh"):
            bounds = getattr(self, name)
            if len(bounds) not in (1, 2) or bounds[0] > bounds[-1]:
                raise InputError(f"{name}={bounds} must be one number or (lowest, highest).")
        if self.speed_kmh[-1] / 3600 * self.period_ms > self.cell_radius_m / 2:
            raise InputError("speed_kmh and period_ms make a stride of more than half of cell_radius_m.")
        if self.file_rate_hz * self.period_ms / 1e3 > _MOST_FILES_A_PERIOD:
            raise InputError(
                f"file_rate_hz and period_ms make more than {_MOST_FILES_A_PERIOD} files a period. Use fewer "
                "and larger files."
            )
        if self.queued and self.periods < self.deadline_periods:
            raise InputError(
                f"periods={self.periods} is less than deadline_periods={self.deadline_periods}, so no file "
                "could come due within the episode."
            )
        rates = self.rate_required_bps
        if rates is not None and len(rates) not in (1, self.users):
            raise InputError(f"rate_required_bps has {len(rates)} entries for {self.users} users.")

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle from an earlier release lacks the keywords that came since."""
        defaults = {name: field.default for name, field in type(self).model_fields.items()}
        super().__setstate__(state | {"__dict__": defaults | state["__dict__"]})

    def _refuse_idle_keywords(self) -> None:
        for name, field in type(self).model_fields.items():
            for mark in field.metadata:
                if isinstance(mark, IdleIf) and mark.condition(self):
                    self._refuse([name], mark.reason)

    def _any_on(self, *roles: Role) -> bool:
        """Whether a keyword with one of `roles` is switched on: not zero, and not empty."""
        values = (getattr(self, name) for role in roles for name in keywords_with(role))
        return any(any(value) if isinstance(value, tuple) else value for value in values)

    @property
    def _rates_are_fixed(self) -> bool:
        return self.rate_required_bps is not None or len(set(self.spectral_efficiency)) == 1

    def _refuse_beside_fixed_rates(self, reason: str) -> None:
        self._refuse(["spectral_efficiency", "rate_required_bps", "file_rate_hz"], reason)
        if not self.idle_probability:
            self._refuse(["rate_change_hz"], f"{reason} and idle_probability is 0")

    def _refuse(self, names: list[str], reason: str) -> None:
        """Raise if one of `names`, which would have no effect for `reason`, is off its default."""
        for name in names:
            value, default = getattr(self, name), type(self).model_fields[name].default
            if value is not default and (default is None or value != default):
                cure = f"Leave it out or, if the id sets it, pass its default: {name}={default!r}."
                raise InputError(f"{name} would have no effect, because {reason}. {cure}")

    @property
    def users(self) -> int:
        """M, the number of users in all cells."""
        return sum(self.users_per_cell)

    @property
    def moving(self) -> bool:
        """Whether any user moves."""
        return self.speed_kmh[-1] > 0

    @property
    def queued(self) -> bool:
        """Whether files arrive and queue, in place of rates that are required in each period."""
        return self.file_rate_hz > 0

    @property
    def offered_rate_bps(self) -> float:
        """The mean rate at which bits arrive for one user."""
        return self.file_rate_hz * self.file_size_mbit * 1e6

    @property
    def period_bits(self) -> float:
        """The bits that 1 bit/s/Hz carries in one period: the unit of the observation's `backlog`."""
        return self.bandwidth_hz * self.period_ms / 1e3

    @property
    def static(self) -> bool:
        """Whether nothing changes during an episode and the feedback is exact, as in the paper."""
        return not self._any_on(Role.CHANGES_GAINS, Role.CHANGES_RATES, Role.BLURS_FEEDBACK)

    @property
    def action_size(self) -> int:
        """The number of entries in an action."""
        return action_sizes(self)[self.action]

    @property
    def mast_height_m(self) -> float:
        """`bs_height_m`, or else the usual height of the 3GPP model."""
        return self.bs_height_m or (25.0 if self.path_loss == "uma" else 10.0)

    @property
    def user_cell(self) -> np.ndarray:
        """Each user's cell, shape (M,)."""
        return np.repeat(np.arange(self.cells), self.users_per_cell)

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
        """The least and the most bit/s/Hz that one slot can carry. Below the least, it carries nothing."""
        return NR_EFFICIENCY if self.rate_model == "nr" else (0.0, np.inf)

    @property
    def side_lobe_gain(self) -> float:
        """g_min, as a linear power ratio."""
        return 10 ** (self.side_lobe_db / 10)


@functools.cache
def keywords_with(role: Role) -> list[str]:
    return [name for name, field in Settings.model_fields.items() if role in field.metadata]


def action_sizes(settings: Settings) -> dict[ActionKind, int]:
    users, slots = settings.users, settings.slots
    return {"full": users * (slots + 2), "compact": 2 * users, "power": users * slots, "adjust": 2 * users}
