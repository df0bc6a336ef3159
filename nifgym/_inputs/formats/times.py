"""Times as logs write them: a number in some unit, a clock, or a date."""

import datetime
import math
import re

from dateutil import parser

from nifgym._inputs.formats.columns import key_of

_UNITS_S = {
    "ns|nanos(ec(ond)?s?)?|nsecs?": 1e-9,
    "[u\u03bc]s(ecs?)?|micros(ec(ond)?s?)?": 1e-6,
    "ms(ecs?)?|millis(ec(ond)?s?)?": 1e-3,
    "s|secs?|seconds?|se[kc]unden?|secondes|segundos|秒": 1.0,
    "min(s|ut(e|es|en|os))?|分钟?": 60.0,
    "h|hrs?|hours?|std|stunden|heures|horas|小时": 3600.0,
    "d|days?": 86_400.0,
}
_TIME = "(t|(sim(ulation)?|unix|epoch|date|gps|timestep)?time(stamp|step)?|seconds)"
_ANY_TIME = f"(?!t[hd]$)((elapsed|utc|local)time(stamp)?|{_TIME})"
TIME_TITLES = (
    f"{_TIME}(s|secs?|seconds|utc|[mun\u03bc]s|min)?",
    f"{_ANY_TIME}((in)?({'|'.join(_UNITS_S)}))?",
)

DATE = re.compile(r"\d{1,4}([-./])\d\d?\1\d{1,4}")
_CLOCK = re.compile(r"(?:(\d{1,6})(?::| days?,? ))?(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
# Every Python reads these alike, and far faster than dateutil does.
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d{3}|\.\d{6})?([+-]\d\d:\d\d)?")
_NUMERIC_DATE = re.compile(r"(\d{4}|\d\d?)([-./:])(\d\d?)\2(\d{4}|\d\d?)[\s,_T]+(\d\d?)([:.-])(\d\d)(.*)")
_COMPACT_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d[ _T]?[0-2]\d[0-5]\d[0-5]\d(\.\d+)?Z?")
_MONTH_BY_NAME = re.compile(
    r"(?=.*\b\d{4}\b)(?=.*\d:\d\d).*(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)", re.I
)
_OTHER_DEFAULTS = datetime.datetime(2000, 1, 1), datetime.datetime(2000, 3, 2)


def unit_s(title: str) -> float | None:
    """The unit that a column's title names, if any. A single letter counts only at its end."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold())
    glued = re.fullmatch(f"{_ANY_TIME}(in)?(?P<unit>{'|'.join(_UNITS_S)})", key_of(title))
    for word in [glued["unit"]] if glued else [*words[-1:], *(word for word in words if len(word) > 1)]:
        for unit, seconds in _UNITS_S.items():
            if re.fullmatch(unit, word):
                return seconds
    return None


def is_clock_or_date(text: str) -> bool:
    """As against a plain number."""
    text = text.strip()
    return bool(":" in text or _NUMERIC_DATE.match(text) or _COMPACT_DATE.fullmatch(text))


def clock_seconds(text: str) -> float:
    """Of [days:]hours:minutes:seconds. Anything else raises `ValueError`."""
    if not (clock := _CLOCK.fullmatch(text)):
        raise ValueError(text)
    days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in clock.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def readings_s(text: str) -> tuple[float, float]:
    """A clock's or a date's seconds if days come before months, and if they come after. One may be NaN.

    A date is in UTC unless it says otherwise. Raises `ValueError` if there is no reading.
    """
    text = text.removesuffix("Z") if text[-2:-1].isdigit() else text
    if _PLAIN_ISO.fullmatch(text):
        seconds = _timestamp(datetime.datetime.fromisoformat(text))
    elif _CLOCK.fullmatch(text):
        seconds = clock_seconds(text)
    elif re.fullmatch(r"\d\d?:\d\d:\d\d[\d.]*\s*[ap]m", text, re.I):
        seconds = _parsed_s(f"1970-01-01 {text}")
    elif _COMPACT_DATE.fullmatch(text):
        seconds = _parsed_s(f"{text[:8]}T{text[8:].lstrip(' _T')}")
    elif parts := _NUMERIC_DATE.fullmatch(text):
        return _numeric_readings_s(*parts.groups())
    elif _MONTH_BY_NAME.match(text[:100]):
        seconds, other = (_parsed_s(text, default) for default in _OTHER_DEFAULTS)
        if seconds != other:  # dateutil fills in what a date lacks.
            raise ValueError(text)
    else:
        raise ValueError(text)
    return seconds, seconds


def _numeric_readings_s(
    first: str, _: str, second: str, third: str, hour: str, mark: str, minute: str, rest: str
) -> tuple[float, float]:
    if (len(first) == 4) == (len(third) == 4):
        raise ValueError("it has no year of four digits")
    clock = f"{hour:0>2}:{minute}{':' + rest[1:] if rest.startswith(mark) else rest}"
    dates = [(first, second, third)] if len(first) == 4 else [(third, second, first), (third, first, second)]
    found = [
        _parsed_s(f"{year}-{month:0>2}-{day:0>2} {clock}") if 1 <= int(month) <= 12 else math.nan
        for year, month, day in dates
    ]
    if all(map(math.isnan, found)):
        raise ValueError("it has no month")
    return found[0], found[-1]


def _parsed_s(text: str, default: datetime.datetime = _OTHER_DEFAULTS[0]) -> float:
    if _PLAIN_ISO.fullmatch(text):
        return _timestamp(datetime.datetime.fromisoformat(text))
    text = re.sub(r"\s*(GMT|UTC)(?=[+-])", " ", text[:100])  # dateutil would turn the sign, as POSIX does.
    try:
        return _timestamp(
            parser.parse(text, default=default, yearfirst=text[:4].isdigit(), tzinfos=_offset_s)
        )
    except (OverflowError, ArithmeticError, TypeError) as error:
        raise ValueError(text) from error


def _offset_s(name: str | None, offset_s: int | None) -> int:
    """A zone's name alone would mean whatever this machine knows of it."""
    if offset_s is None and name is not None:
        raise ValueError(f"the zone {name} has no offset")
    return offset_s or 0


def _timestamp(moment: datetime.datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or datetime.timezone.utc).timestamp()
