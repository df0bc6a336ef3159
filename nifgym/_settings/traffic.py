"""What the users ask for."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from nifgym._settings.base import check_range
from nifgym._settings.link_budget import LinkBudget
from nifgym._settings.part import Axes, Entry, InfoKey, Part, Term
from nifgym._settings.scales import MAX_EFFICIENCY, Multiples
from nifgym._settings.steering import Steering
from nifgym._settings.traffic_classes import (
    MOST_DEADLINE_PERIODS,
    UserTraffic,
    as_classes,
    check_files_a_period,
    traffic_by_user,
)
from nifgym._support.errors import InputError
from nifgym._support.keyword_types import (
    Amounts,
    IdleIf,
    Number,
    NumberOrRange,
    Role,
    Whole,
)

_OF_REQUIRED_RATES = ("spectral_efficiency", "rate_required_bps", "rate_change_hz", "idle_probability")
_SHORT_FORMS = [*_OF_REQUIRED_RATES, "file_rate_hz", "file_size_mbit", "deadline_periods"]
_QUEUED = IdleIf(lambda given: given.queued, "with file_rate_hz, the queues set the rates")
_NO_FILES = IdleIf(lambda given: not given.queued, "file_rate_hz is 0")


class Traffic(LinkBudget, Steering):
    traffic: Annotated[tuple[dict[str, Any], ...] | None, BeforeValidator(as_classes), Role.CHANGES_RATES] = (
        None
    )
    """[Classes of users](traffic.md), such as `[{"kind": "xr", "share": 0.6}, {"kind": "ftp"}]`. The keywords
    below, but for `delay_weight`, are short forms for one class."""
    spectral_efficiency: Annotated[
        Amounts,
        IdleIf(lambda given: given.rate_required_bps is not None, "rate_required_bps fixes the rates"),
        _QUEUED,
    ] = (1.0, 4.0)
    """The range of X in the [required rate](model.md#geometry-and-propagation), or one number."""
    rate_required_bps: Annotated[Amounts | None, Role.SIZE, _QUEUED] = None
    """Fixed rates instead: a number, or one for each user."""
    file_rate_hz: Annotated[NumberOrRange, Role.CHANGES_RATES] = 0.0
    """Files a second for each user, or a range from which each episode draws that. Above 0,
    [queues](model.md#queues) replace the required rates. On an id whose rates change, also pass
    `rate_change_hz=0` and `idle_probability=0`."""
    file_size_mbit: Annotated[Number, _NO_FILES] = Field(20.0, ge=1e-6, le=1e6)
    """The size of every file."""
    deadline_periods: Annotated[Whole, _NO_FILES] = Field(4, ge=1, le=MOST_DEADLINE_PERIODS)
    """The periods in which a file can be sent."""
    delay_weight: Annotated[Number, Role.COST, _NO_FILES] = Field(0.0, ge=0, le=1e12)
    """The price of 100 ms of the files' mean delay in the [cost](energy.md#the-cost)."""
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
    """How often a user's requirement is drawn anew."""
    idle_probability: Annotated[Number, _QUEUED] = Field(0.0, ge=0, le=1)
    """The chance that such a draw, or the first, leaves the user idle."""

    def _check_together(self) -> None:
        super()._check_together()
        if self.traffic:
            self._check_classes()
        check_range("spectral_efficiency", self.spectral_efficiency)
        check_files_a_period(self.file_rate_hz, self.period_ms)
        if self.file_rate_hz != 0 and self.periods < self.deadline_periods:
            raise InputError(
                f"periods={self.periods} is less than deadline_periods={self.deadline_periods}, so no file "
                "could come due within the episode."
            )
        rates = self.rate_required_bps
        if rates is not None and len(rates) not in (1, self.users):
            raise InputError(f"rate_required_bps has {len(rates)} entries for {self.users} users.")
        if rates is not None and len(set(rates)) > 1 and self.user_trace is not None:
            raise InputError(
                "rate_required_bps must be one number under user_trace, whose users change rows."
            )

    def _check_classes(self) -> None:
        self._refuse(_SHORT_FORMS, "traffic, or an objective that implies it, says what each user asks for")
        if self.user_trace is not None:
            raise InputError(
                "traffic, or an objective that implies it, cannot follow the users of user_trace."
            )
        if self.periods < self._longest_deadline:
            raise InputError(
                f"periods={self.periods} is less than traffic's longest deadline, {self._longest_deadline} "
                "periods, so nothing of that class could come due within the episode."
            )

    @property
    def _classes(self) -> tuple[dict[str, Any], ...]:
        """Those of `traffic`, or the one that its short forms stand for."""
        if self.traffic:
            return self.traffic
        if self.queued:
            own = {name: getattr(self, name) for name in ("file_rate_hz", "file_size_mbit")}
            return ({"kind": "ftp", **own, "deadline_ms": self.deadline_periods * self.period_ms},)
        return ({"kind": "rate", **{name: getattr(self, name) for name in _OF_REQUIRED_RATES}},)

    def _has_kind(self, *kinds: str) -> bool:
        """Among the classes of `traffic`."""
        return any(each["kind"] in kinds for each in self.traffic or ())

    @property
    def _is_all_full_buffer(self) -> bool:
        return bool(self.traffic) and not self._has_kind("rate", "ftp", "xr")

    @property
    def user_traffic(self) -> UserTraffic:
        """Each user's class, kind, weight, deadline and load, whether or not `traffic` is given."""
        return traffic_by_user(
            tuple(tuple(each.items()) for each in self._classes), self.users, self.period_ms
        )

    @property
    def _longest_deadline(self) -> int:
        """The columns of a backlog."""
        return int(self.user_traffic.deadline_periods.max()) if self.traffic else self.deadline_periods

    @property
    def _rates_are_fixed(self) -> bool:
        return self.rate_required_bps is not None or len(set(self.spectral_efficiency)) == 1

    def _refuse_beside_fixed_rates(self, reason: str) -> None:
        self._refuse(["spectral_efficiency", "rate_required_bps", "file_rate_hz", "traffic"], reason)
        if not self.idle_probability:
            self._refuse(["rate_change_hz"], f"{reason} and idle_probability is 0")

    @property
    def queued(self) -> bool:
        """Whether files or frames arrive and queue, in place of rates that are required in each period."""
        return self._has_kind("ftp", "xr") if self.traffic else self.file_rate_hz != 0

    @property
    def offered_rate_bps(self) -> float:
        """The mean rate at which bits arrive for one user with a queue, over all episodes."""
        if self.traffic and self.queued:
            offered_bps = self.user_traffic.offered_bps
            return float(offered_bps[offered_bps > 0].mean())
        rate_hz = self.file_rate_hz
        return (sum(rate_hz) / 2 if isinstance(rate_hz, tuple) else rate_hz) * self.file_size_mbit * 1e6

    @property
    def period_bits(self) -> float:
        """The bits that 1 bit/s/Hz carries in one period: the unit of the observation's `backlog`."""
        return self.bandwidth_hz * self.period_ms / 1e3


def _any_class(given: Traffic, figure: str, holds: Callable[[Any], bool] = bool) -> bool:
    return any(holds(each.get(figure, 0)) for each in given._classes)


class Queues(NamedTuple):
    """Bits that wait, in bit/s/Hz x period. Column d is lost after d + 1 more periods."""

    backlog: Annotated[np.ndarray, Axes("users", "_longest_deadline")]
    last_backlog: Annotated[np.ndarray, Axes("users", "_longest_deadline")]  # as the last period found it
    due: Annotated[np.ndarray, Axes("users")]  # the first column of `backlog`
    throughput_bps: Annotated[np.ndarray, Axes()]  # in the last period
    loss: Annotated[np.ndarray, Axes()]  # this and the next two are over the episode so far
    delay_s: Annotated[np.ndarray, Axes()]
    p95_delay_s: Annotated[np.ndarray, Axes()]


class Loads(NamedTuple):
    offered: Annotated[np.ndarray, Axes("users")]  # the mean bit/s/Hz that arrives in this episode


LOADS = Part(
    "loads",
    lambda given: _any_class(given, "file_rate_hz", lambda rate_hz: isinstance(rate_hz, tuple)),
    "queues:DrawnLoad",
    state=Loads,
    entries={
        "rate_offered": Entry("loads.offered", Multiples("bandwidth_hz", MAX_EFFICIENCY), is_feature=True)
    },
)
QUEUES = Part(
    "queues",
    lambda given: given.queued,
    "queues:FileQueues",
    state=Queues,
    entries={
        "backlog": Entry("queues.backlog", Multiples("period_bits", MAX_EFFICIENCY), "_longest_deadline")
    },
    info={
        "throughput_bps": InfoKey("queues.throughput_bps"),
        **{name: InfoKey(f"queues.{name}", running=True) for name in ("loss", "delay_s", "p95_delay_s")},
    },
)


class Delays(NamedTuple):
    amount: Annotated[np.ndarray, Axes("users")]  # of the last period, as `model.delay_amount`


class Throughputs(NamedTuple):
    """Of the episode's files so far. A late one has none."""

    upt_bps: Annotated[np.ndarray, Axes()]
    p5_upt_bps: Annotated[np.ndarray, Axes()]
    inverse_delays: Annotated[np.ndarray, Axes()]  # their sum, in 1 / period
    late_files: Annotated[np.ndarray, Axes(dtype=np.int64)]


DELAYS = Part(
    "delays",
    lambda given: given.delay_weight > 0,
    "queues:DelayCost",
    switch="delay_weight",
    state=Delays,
    terms={"delay": Term(lambda given: given.delay_weight, "delays.amount")},
)
THROUGHPUTS = Part(
    "throughputs",
    lambda given: given._times_files_by_slot and not given.traffic,  # Each class has its own.
    switch="file_rate_hz and a power_model",
    state=Throughputs,
    info={name: InfoKey(f"throughputs.{name}", running=True) for name in ("upt_bps", "p5_upt_bps")},
)
RATE_CHANGES = Part(
    "rate_changes",
    lambda given: _any_class(given, "rate_change_hz") or _any_class(given, "idle_probability"),
    "rate_changes:RateChanges",
)
