"""ns-2's movement files: a first position for each node, and then `setdest` commands."""

import itertools
import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from nifgym._inputs.formats.samples import Samples, check_sample_count
from nifgym._support.errors import InputError
from nifgym._support.streaming import lines_of

MOVEMENT = re.compile(r"^[ \t]*\$.{0,200}?\s(set\s+[XY]_|setdest)\s", re.MULTILINE)

_NUMBER = r"[+-]?(?:\d{1,12}(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,2})?"
_COMMAND = re.compile(
    rf"""\s*(?:\$\w+\s+at\s+(?P<time>{_NUMBER})\s+")?\s*\\?\$(?P<node>\w+(?:\(\w+\))?)\s+
    (?:set\s+(?P<axis>[XY])_\s+(?P<value>{_NUMBER})|setdest\s+(?P<x>{_NUMBER})\s+(?P<y>{_NUMBER})\s+(?P<speed>{_NUMBER}))
    [\s";]*(?:\#.*)?""",
    re.VERBOSE,
)
_JUMP_S = 1e-4  # How long a node takes to reach a position that is set in mid-trace.

Track = list[tuple[float, float, float]]  # Times and positions.


def read_ns2(path: Path, pieces: Iterable[bytes]) -> Samples:
    commands = _commands_by_node(path, pieces)
    tracks = [_track(np.frombuffer(own).reshape(-1, 4), f"{path}: ${node}") for node, own in commands.items()]
    if not (arrivals_s := [track[-1, 0] for track in tracks if len(track) > 1]):
        raise InputError(f"{path} moves no node. Give users at rest as user_positions.")
    # A generator stops its commands at the end, and a slow node's last leg may go on for hours after that.
    last_command_s = max(max(own[::4]) for own in commands.values())
    end_s = max(last_command_s, np.quantile(arrivals_s, 0.75, method="higher"))
    tracks = [_until(track, end_s) for track in tracks]
    names = [re.sub(r"^node_?\((\w+)\)$", r"\1", node) for node in commands]
    user, values = np.arange(len(tracks)).repeat([len(track) for track in tracks]), np.vstack(tracks)
    form = "ns-2's movements, in which every node is there from start to end"
    return Samples(str(path), form, names, user, values[:, 0], values[:, 1:], None, "ns-2")


def _commands_by_node(path: Path, pieces: Iterable[bytes]) -> dict[str, array]:
    """Each is a time, x, y and a speed. One that sets a coordinate has NaN for the other two."""
    commands: dict[str, array] = defaultdict(lambda: array("d"))
    count = 0
    for number, line in enumerate(itertools.chain.from_iterable(lines_of(path, pieces)), 1):
        if found := _COMMAND.fullmatch(line):
            x, y = (found["value"] if found["axis"] == axis.upper() else found[axis] for axis in "xy")
            time_s, *rest = (
                float(text)
                for text in (found["time"] or 0, *(each or "nan" for each in (x, y, found["speed"])))
            )
            if time_s < 0 or rest[2] < 0:
                raise InputError(f"{path}, line {number}: a time or a speed is negative.")
            commands[found["node"]].extend((time_s, *rest))
            check_sample_count(path, count := count + 1)
        elif MOVEMENT.match(line + " "):
            raise InputError(
                f"{path}, line {number}: {line.strip()[:80]!r} is not a movement in plain numbers. Tcl's "
                "variables and loops are not run."
            )
    return commands


def _track(commands: np.ndarray, node: str) -> np.ndarray:
    """The corners of one node's way, (count, 3). A new command cuts the last leg short."""
    commands = commands[np.argsort(commands[:, 0], kind="stable")]
    is_first = (commands[:, 0] == 0) & np.isnan(commands[:, 3])
    first = [values[~np.isnan(values)] for values in commands[is_first, 1:3].T]
    if not all(map(len, first)):
        raise InputError(f"{node} has no first position, from `set X_` and `set Y_`.")
    track: Track = [(0.0, first[0][-1], first[1][-1])]
    for time_s, to_x, to_y, speed in commands[~is_first].tolist():
        x, y = _cut_at(track, time_s)
        if math.isnan(speed):
            _cut_at(track, max(time_s - _JUMP_S, 0.0))
            track.append((time_s, x if math.isnan(to_x) else to_x, y if math.isnan(to_y) else to_y))
        elif speed and (arrival_s := time_s + math.hypot(to_x - x, to_y - y) / speed) > time_s:
            track.append((arrival_s, to_x, to_y))
    return np.array(track)


def _cut_at(track: Track, time_s: float) -> tuple[float, float]:
    """Make `track` end at `time_s`, and return where that is."""
    later = None
    while track[-1][0] > time_s:
        later = track.pop()
    then_s, x, y = track[-1]
    if later:
        share = (time_s - then_s) / (later[0] - then_s)
        x, y = x + share * (later[1] - x), y + share * (later[2] - y)
    if time_s > then_s:
        track.append((time_s, x, y))
    return x, y


def _until(track: np.ndarray, end_s: float) -> np.ndarray:
    last = [end_s, *(np.interp(end_s, track[:, 0], track[:, axis]) for axis in (1, 2))]
    return np.vstack([track[track[:, 0] < end_s], last])
