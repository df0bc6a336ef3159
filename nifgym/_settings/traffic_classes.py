"""The kinds of traffic, and which user has which."""

import functools
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import pydantic
from pydantic import Field

from nifgym._settings.base import check_range
from nifgym._settings.power_models import ROUNDING
from nifgym._support.errors import InputError, suggestion
from nifgym._support.keyword_types import Amounts, Number, NumberOrRange

MOST_CLASSES, MOST_DEADLINE_PERIODS, _MOST_FILES_A_PERIOD = 8, 1000, 500
# TR 38.838: a frame's size over the mean, and its time, are Gaussians that are cut to either side.
FRAME_SIZE_DEVIATION, FRAME_SIZE_CUT = 0.105, 0.5
JITTER_DEVIATION_MS, JITTER_CUT_MS = 2.0, 4.0
_PAPERS_RANGE = (1.0, 4.0)


class TrafficClass(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    kind: str
    share: Number | None = Field(None, gt=0, le=1)
    weight: Number = Field(1.0, gt=0, le=1e6)

    def figures(self, period_ms: float) -> dict[str, Any]:
        """The fields of `UserTraffic` that its users do not leave at 0."""
        return {}


class RequiredRates(TrafficClass):
    kind: Literal["rate"] = "rate"
    spectral_efficiency: Amounts = _PAPERS_RANGE
    rate_required_bps: Annotated[Number, Field(ge=0, le=1e30)] | None = None
    rate_change_hz: Number = Field(0.0, ge=0, le=1e6)
    idle_probability: Number = Field(0.0, ge=0, le=1)

    def figures(self, period_ms: float) -> dict[str, Any]:
        check_range("spectral_efficiency", self.spectral_efficiency)
        if self.rate_required_bps is not None and self.spectral_efficiency != _PAPERS_RANGE:
            raise InputError("spectral_efficiency would have no effect beside rate_required_bps.")
        return {"rate_change_hz": self.rate_change_hz, "idle_probability": self.idle_probability}


class Files(TrafficClass):
    """By default, 3GPP's FTP model 3."""

    kind: Literal["ftp"] = "ftp"
    file_rate_hz: NumberOrRange = 5.0
    file_size_mbit: Number = Field(4.0, ge=1e-6, le=1e6)
    deadline_ms: Number = Field(160.0, gt=0)

    def figures(self, period_ms: float) -> dict[str, Any]:
        if not np.max(self.file_rate_hz):
            raise InputError("file_rate_hz must be above 0.")
        check_files_a_period(self.file_rate_hz, period_ms)
        rate_hz = float(np.mean(self.file_rate_hz))
        return {
            "deadline_periods": _whole_periods(self.deadline_ms, period_ms),
            "packet_bits": self.file_size_mbit * 1e6,
            "packet_rate_hz": rate_hz,
            "offered_bps": rate_hz * self.file_size_mbit * 1e6,
        }


class Frames(TrafficClass):
    kind: Literal["xr"] = "xr"
    rate_bps: Number = Field(30e6, ge=1e3, le=1e15)
    frame_rate_hz: Number = Field(60.0, ge=1e-3, le=1e6)
    deadline_ms: Number = Field(10.0, gt=0)

    def figures(self, period_ms: float) -> dict[str, Any]:
        deadline_periods = _whole_periods(self.deadline_ms, period_ms)
        if self.frame_rate_hz * period_ms > 1e3:
            raise InputError(
                f"frame_rate_hz={self.frame_rate_hz:g} makes more than one frame a period. Lower period_ms."
            )
        return {
            "deadline_periods": deadline_periods,
            "packet_bits": (1 + FRAME_SIZE_CUT) * self.rate_bps / self.frame_rate_hz,
            "packet_rate_hz": self.frame_rate_hz,
            "offered_bps": self.rate_bps,
        }


class FullBuffer(TrafficClass):
    kind: Literal["full-buffer"] = "full-buffer"


_KINDS: dict[str, type[TrafficClass]] = {
    "rate": RequiredRates,
    "ftp": Files,
    "xr": Frames,
    "full-buffer": FullBuffer,
}


def check_files_a_period(file_rate_hz: float | tuple[float, ...], period_ms: float) -> None:
    if np.max(file_rate_hz) * period_ms / 1e3 > _MOST_FILES_A_PERIOD:
        raise InputError(
            f"file_rate_hz and period_ms make more than {_MOST_FILES_A_PERIOD} files a period. Use fewer "
            "and larger files."
        )


def _whole_periods(deadline_ms: float, period_ms: float) -> int:
    periods = math.floor(deadline_ms / period_ms * (1 + ROUNDING))
    if periods < 1:
        raise InputError(
            f"deadline_ms={deadline_ms:g} is less than one period, period_ms={period_ms:g}. Lower period_ms."
        )
    if periods > MOST_DEADLINE_PERIODS:
        raise InputError(f"deadline_ms={deadline_ms:g} is more than {MOST_DEADLINE_PERIODS:,} periods.")
    return periods


def with_rates_of_the_id(value: Any, spectral_efficiency: tuple[float, ...]) -> Any:
    """The keyword `traffic`, in which a class of required rates that states none has the id's."""

    def completed(given: Any) -> Any:
        own = {"kind": given} if isinstance(given, str) else given
        is_open = isinstance(own, Mapping) and own.get("kind") == "rate" and "rate_required_bps" not in own
        return {"spectral_efficiency": tuple(spectral_efficiency), **own} if is_open else own

    return [completed(each) for each in value] if isinstance(value, list | tuple) else completed(value)


def as_classes(value: Any) -> Any:
    """The keyword `traffic` as dicts that state every figure and share, so that results show them."""
    if value is None:
        return None
    given = [value] if isinstance(value, str | Mapping) else value
    if not (isinstance(given, list | tuple) and 1 <= len(given) <= MOST_CLASSES):
        raise ValueError(f"must be a list of 1 to {MOST_CLASSES} dicts, such as [{{'kind': 'xr'}}]")
    classes = [_checked_class({"kind": each} if isinstance(each, str) else each) for each in given]
    shares = [each["share"] for each in classes if each["share"] is not None]
    if len(shares) < len(classes) - 1:
        raise ValueError("only one class may leave out its share, and it gets the rest")
    rest = round(1 - sum(shares), 9)
    if rest <= 0 if len(shares) < len(classes) else abs(rest) > 1e-6:
        raise ValueError(
            f"the shares add up to {sum(shares):g}, and all classes must make 1. One class may leave out its "
            "share, to get the rest"
        )
    return tuple(each | {"share": each["share"] or rest} for each in classes)


def _checked_class(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping) or "kind" not in given:
        raise ValueError(f"each class must be a dict with a 'kind', not {given!r}")
    if (kind := str(given["kind"])) not in _KINDS:
        raise ValueError(f"{kind!r} is no kind of traffic. The kinds are {', '.join(map(repr, _KINDS))}")
    for name in (str(name) for name in given if name not in _KINDS[kind].model_fields):
        advice = suggestion(name, _KINDS[kind].model_fields).removesuffix(".")
        raise ValueError(f"the kind {kind!r} has no {name!r}. {advice}")
    try:
        return dict(_KINDS[kind](**given))
    except pydantic.ValidationError as error:
        problem = error.errors()[0]
        name, reason = str(problem["loc"][0]), problem["msg"].removeprefix("Value error, ")
        raise ValueError(f"{name}={given[name]!r} of the kind {kind!r}: {reason}") from None


def class_labels(traffic: Any) -> list[str]:
    """What results call the classes: their kinds, numbered from 1 where two share one."""
    kinds = [each["kind"] for each in traffic or ()]
    return [
        f"{kind}-{kinds[: at + 1].count(kind)}" if kinds.count(kind) > 1 else kind
        for at, kind in enumerate(kinds)
    ]


class UserTraffic(NamedTuple):
    """Each user's traffic, as read-only arrays (M,). A figure is 0 for a kind that lacks it."""

    traffic_class: np.ndarray
    """Its place in `traffic`."""
    kind: np.ndarray
    """`"rate"`, `"ftp"`, `"xr"` or `"full-buffer"`."""
    weight: np.ndarray
    deadline_periods: np.ndarray
    """The whole periods in which a file or a frame can be sent."""
    packet_bits: np.ndarray
    """Of a file, or of the largest frame."""
    packet_rate_hz: np.ndarray
    """Files or frames, as a mean over all episodes."""
    offered_bps: np.ndarray
    """Their bits, likewise."""
    rate_change_hz: np.ndarray
    idle_probability: np.ndarray


@functools.lru_cache(maxsize=64)
def traffic_by_user(items: tuple[Any, ...], users: int, period_ms: float) -> UserTraffic:
    """From the `items()` of each checked class."""
    classes = [_KINDS[figures["kind"]].model_construct(**figures) for figures in map(dict, items)]
    place, rows = dealt([each.share or 1.0 for each in classes], users), []
    for at, each in enumerate(classes):
        try:
            figures = each.figures(period_ms)
        except InputError as error:
            raise InputError(f"In traffic's {each.kind!r} class, {error}") from None
        if at not in place:
            raise InputError(
                f"traffic's {each.kind!r} class gets none of the {users} users. Raise its share."
            )
        rows.append({"traffic_class": at, "kind": each.kind, "weight": each.weight, **figures})
    columns = [np.array([row.get(name, 0) for row in rows])[place] for name in UserTraffic._fields]
    for at, name in enumerate(UserTraffic._fields):
        if name not in ("traffic_class", "kind", "deadline_periods"):
            columns[at] = columns[at].astype(float)
        columns[at].flags.writeable = False
    return UserTraffic(*columns)


def dealt(shares: list[float], users: int) -> np.ndarray:
    """Each user in turn joins the class that is furthest below its share, which spreads them over cells."""
    counts, place = [0] * len(shares), []
    for seen in range(1, users + 1):
        lack = [round(share * seen - count, 9) for share, count in zip(shares, counts, strict=True)]
        place.append(lack.index(max(lack)))
        counts[place[-1]] += 1
    return np.array(place)
