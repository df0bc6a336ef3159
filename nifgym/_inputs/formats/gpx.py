"""GPX, in which each track is one user."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from nifgym._inputs.formats.samples import NoPositionsError, Samples, check_sample_count
from nifgym._inputs.formats.times import readings_s
from nifgym._inputs.formats.xml_stream import XMLStream
from nifgym._inputs.input_log import InputLog

GPX_ROOT = re.compile(r"<(\w+:)?gpx[\s>]")

_TRACK, _POINT = ["gpx", "trk"], ["gpx", "trk", "trkseg", "trkpt"]
_MOST_CHARACTERS, _DEEPEST = 100, 100


def read_gpx(path: Path, pieces: Iterable[bytes], log: InputLog) -> Samples:
    reader = _Reader(path)
    reader.read(pieces, lambda: check_sample_count(path, len(reader.user) + len(reader.names)))
    if not reader.user:
        raise NoPositionsError(
            f"{path} has no track point with a time. Routes and waypoints are no movement."
        )
    if reader.untimed:
        log.warn(f"{path}: {reader.untimed:,} track points have no time, and were left out.")
    tracks, user = np.unique(reader.user, return_inverse=True)
    counts = Counter(reader.names[track] for track in tracks)
    names = [
        name if counts[name := reader.names[track]] == 1 else f"{name} {track + 1}".strip()
        for track in tracks
    ]
    values = np.frombuffer(reader.values).reshape(-1, 3)
    return Samples(str(path), "GPX tracks", names, user, values[:, 0], None, values[:, 1:], "log", False)


class _Reader(XMLStream):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.names: list[str] = []
        self.user, self.values, self.untimed = array("q"), array("d"), 0
        self._open_tags: list[str] = []
        self._text, self._time, self._attributes = "", "", dict[str, str]()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._open, self._close
        self.parser.CharacterDataHandler = self._add_text

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self._open_tags.append(tag.rpartition(":")[2])
        self._text = ""
        if len(self._open_tags) > _DEEPEST:
            raise self.error(f"its tags are nested more than {_DEEPEST} deep")
        if self._open_tags == _TRACK:
            self.names.append("")
        elif self._open_tags == _POINT:
            self._time, self._attributes = "", attributes

    def _add_text(self, text: str) -> None:
        self._text = (self._text + text).lstrip()[:_MOST_CHARACTERS]

    def _close(self, _: str) -> None:
        tag = self._open_tags.pop()
        if tag == "name" and self._open_tags == _TRACK:
            self.names[-1] = self._text.strip()
        elif tag == "time" and self._open_tags == _POINT:
            self._time = self._text.strip()
        elif [*self._open_tags, tag] == _POINT:
            self._add_point()

    def _add_point(self) -> None:
        if not self._time:
            self.untimed += 1
            return
        try:
            time_s, other_s = readings_s(self._time)
            if time_s != other_s:
                raise ValueError
        except ValueError:
            raise self.error(f"the time {self._time!r} is not of the form 2024-01-31T08:00:00Z") from None
        try:
            self.values.extend([time_s, *(float(self._attributes[name]) for name in ("lat", "lon"))])
        except (KeyError, ValueError):
            raise self.error("<trkpt> needs a lat and a lon in decimal degrees") from None
        self.user.append(len(self.names) - 1)
