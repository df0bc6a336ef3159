"""What an agent sees, does and is paid."""

from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from nifgym._settings.part import Block, Entry, InfoKey, Part, Term
from nifgym._settings.scales import (
    GAIN_CENTRE_DB,
    I_TILDE_CENTRE_DBW,
    MAX_EFFICIENCY,
    Binary,
    CellIndex,
    Decibels,
    KeptInDecibels,
    Multiples,
)
from nifgym._settings.sizes import Sizes
from nifgym._support.keyword_types import (
    Flag,
    IdleIf,
    Number,
    Role,
)

ActionKind = Literal["full", "compact", "power", "adjust"]
"""The type of the keyword `action`: `"full"`, `"compact"`, `"power"` or `"adjust"`."""
ObservationKind = Literal["dict", "flat", "users", "graph"]


class Interface(Sizes):
    observation: ObservationKind = "dict"
    """`"dict"`, or [`"flat"`, `"users"` or `"graph"`](environment.md#one-box-instead)."""
    cross_gains: Flag = False
    """Puts `cross_gain` into the observation, as late and as noisy as the other reports."""
    action: ActionKind = "full"
    """[The kind of action](environment.md#action): `"full"`, `"compact"`, `"power"` or `"adjust"`."""
    margin_db: Number = Field(0.0, ge=-40, le=40)
    """Added to every power that an action asks for. No action can ask for more than P_max, so a negative one
    lowers capped powers too. A [sweep](results.md#power-against-unmet-users) varies it."""
    objective: Annotated[Literal["power", "energy", "fairness", "sum-rate"], Role.COST] = "power"
    """What the cost counts beside missed rates: the radiated `"power"`, the [`"energy"`](energy.md) that the
    stations draw, or the [`"fairness"` or `"sum-rate"`](throughput.md#the-reward) of full buffers."""
    shortfall_weight: Annotated[
        Number, Role.COST, IdleIf(lambda given: given._is_all_full_buffer, "a full buffer misses no rate")
    ] = Field(10.0, ge=0, le=1e12)
    """The price of a missed rate in the [cost](environment.md#reward-and-info)."""
    reward: Annotated[Callable[..., float] | None, Role.CODE, Role.COST] = None
    """A function of a step's `Period` that replaces the reward."""
    detailed_info: Flag = False
    """Puts [each user's figures](environment.md#reward-and-info) into `info`."""


_RATE = Multiples("bandwidth_hz", MAX_EFFICIENCY)
CELL_ENTRY = Entry("cells.of_user", CellIndex())

CORE = Part(
    "core",
    lambda given: True,
    entries={
        "channel_gain": Entry("known_gain", Decibels(GAIN_CENTRE_DB)),
        "graph": Entry("graphs.adjacency", Binary(), columns="users"),
        "i_tilde": Entry("known_i_tilde_w", Decibels(I_TILDE_CENTRE_DBW)),
        "power": Entry("scores.served_power", Multiples("max_power_w", 1.0)),
        "rate_achieved": Entry("periods.efficiency", _RATE),
        "rate_required": Entry("efficiency_required", _RATE),
        "schedule": Entry("periods.schedule", Binary(), columns="slots"),
    },
    info={
        **{
            name: InfoKey(f"totals.{name}") for name in ("power_w", "unmet", "shortfall", "energy_efficiency")
        },
        "conflicts": InfoKey("conflicts"),
    },
    terms={
        "power": Term(lambda given: float(given.objective == "power")),
        "shortfall": Term(lambda given: given.shortfall_weight),
    },
)
DEMANDS = Part(
    "demands", lambda given: given.action != "power", blocks={"demand": Block(), "margin": Block()}
)
VETOES = Part("vetoes", lambda given: given.action == "full", blocks={"veto": Block(columns="slots")})
POWERS = Part("powers", lambda given: given.action == "power", blocks={"power": Block(columns="slots")})
CROSS_REPORTS = Part(
    "cross_reports",
    lambda given: given.cross_gains,
    "cross_reports:CrossReports",
    entries={"cross_gain": Entry("known_cross_gain", KeptInDecibels(GAIN_CENTRE_DB), columns="users")},
)
DETAILS = Part(
    "details",
    lambda given: given.detailed_info,
    info={
        "user_cost": InfoKey("scores.cost", "users"),
        "user_power_w": InfoKey("scores.mean_power_w", "users"),
        "user_rate_bps": InfoKey("rate_bps", "users"),
        "user_shortfall": InfoKey("scores.shortfall", "users"),
    },
)
DROPS = Part(
    "drops",
    lambda given: given.detailed_info and given.action == "power",
    info={"user_dropped": InfoKey("dropped", "users")},
)
