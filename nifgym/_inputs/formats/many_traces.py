"""A list or a folder of logs, as one trace."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nifgym._inputs.formats.samples import NoPositionsError, Samples, check_sample_count
from nifgym._inputs.input_log import InputLog, listed
from nifgym._support.errors import InputError

MAX_FILES = 100_000

_NO_LOG = re.compile(
    r"[._~].*|(read\W?me|licen[cs]e|labels|thumbs|desktop)(\..*)?|.*\.(pdf|md|html?|docx?|png|jpe?g|py|m|sh)",
    re.IGNORECASE,
)


def trace_files(given: str | list[str], log: InputLog) -> list[Path]:
    """With each folder's files, at any depth, in the order of their names."""
    paths: list[Path] = []
    for path in (Path(name).expanduser() for name in ([given] if isinstance(given, str) else given)):
        paths += _files_in(path, log) if os.path.isdir(path) else [path]
    for path in (path for path in paths if not os.path.exists(path)):
        raise InputError(f"Cannot read {path}: No such file or directory.")
    return list({path.resolve(): path for path in paths}.values())


def _files_in(folder: Path, log: InputLog) -> list[Path]:
    paths, others = list[Path](), list[str]()
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        paths += [Path(parent, name) for name in sorted(names) if not _NO_LOG.fullmatch(name)]
        others += [name for name in sorted(names) if _NO_LOG.fullmatch(name) and not name.startswith(".")]
        if len(paths) + len(others) > MAX_FILES:
            raise InputError(f"{folder} has more files than the limit of {MAX_FILES:,}. Give a part of it.")
    if not paths:
        raise InputError(f"{folder} is a folder without any log.")
    if others:
        log.note(f"{folder}: by their names, these are no logs: {listed(others)}.")
    return paths


def joined_samples(
    where: str, paths: Sequence[Path], read: Callable[[Path, InputLog], Samples], log: InputLog
) -> Samples:
    """An id is one user in all files. A file without ids is a user of its own, with the file's name."""
    if len(paths) == 1:
        samples = read(paths[0], log)
        return samples._replace(names=[name or _stem(paths[0].name) for name in samples.names])
    parts, empty, logs = list[Samples](), list[str](), list[InputLog]()
    users: dict[str, int] = {}
    count = 0
    for path, label in zip(paths, _labels(paths), strict=True):
        try:
            part = read(path, own_log := InputLog())
        except NoPositionsError:
            empty.append(path.name)
            continue
        check_sample_count(where, count := count + len(part.user))
        names = part.names
        if not part.are_names_ids:
            names = [label] if len(names) == 1 else [f"{label}/{name}" for name in names]
        user = np.array([users.setdefault(name, len(users)) for name in names], np.int64)[part.user]
        parts.append(part._replace(user=user, advice=None if parts else part.advice))  # It holds the rows.
        logs.append(own_log)
    if not parts:
        raise InputError(f"{where}: none of the {len(paths):,} files has a position.")
    _tell_each_kind_once(logs, [part.where for part in parts], log)
    stems = Counter(Path(part.where).with_name(_stem(Path(part.where).name)) for part in parts)
    if twice := [stem.name for stem, files in stems.items() if files > 1]:
        log.warn(f"{where}: each file counts, even if it is one log in another format: {listed(twice)}.")
    if empty:
        log.warn(f"{where}: these files have no position, and were left out: {listed(empty)}.")
    return _concatenated(where, parts)._replace(names=list(users))


def _concatenated(where: str, parts: list[Samples]) -> Samples:
    first = parts[0]
    for part in (part for part in parts if part.source != first.source):
        raise InputError(f"{first.where} and {part.where} are not of one kind: SUMO's, ns-2's, or logs.")
    arrays: dict[str, Any] = {
        name: np.concatenate(values) if all(each is not None for each in values) else None
        for name in ("user", "time_s", "xy", "lat_lon")
        for values in [[getattr(part, name) for part in parts]]
    }
    if arrays["xy"] is arrays["lat_lon"] is None:
        in_metres = next(part.where for part in parts if part.lat_lon is None)
        in_degrees = next(part.where for part in parts if part.xy is None)
        raise InputError(f"{in_metres} is in metres, but {in_degrees} is in degrees.")
    forms = listed(list(dict.fromkeys(part.form for part in parts)), 3)
    return first._replace(where=where, form=f"{len(parts):,} files, by {forms}", **arrays)


def _stem(name: str) -> str:
    return os.path.splitext(name.removesuffix(".gz"))[0]


def _labels(paths: Sequence[Path]) -> list[str]:
    """As short as keeps them apart."""
    root = os.path.commonpath([path.absolute().parent for path in paths])
    whole = [path.absolute().relative_to(root).as_posix() for path in paths]
    for labels in ([_stem(path.name) for path in paths], list(map(_stem, whole))):
        if len(set(labels)) == len(labels):
            return labels
    return whole


def _tell_each_kind_once(logs: list[InputLog], wheres: list[str], log: InputLog) -> None:
    """Thousands of files would each say the same."""
    kinds: dict[tuple[str, bool], list[str]] = defaultdict(list)
    for own, where in zip(logs, wheres, strict=True):
        for text in dict.fromkeys(own.notes):
            kinds[re.sub(r"[\d,]+", "", text.removeprefix(where)), own.is_warning(text)].append(text)
    for (_, is_warning), (text, *more) in kinds.items():
        (log.warn if is_warning else log.note)(text + f" So for {len(more):,} more files." * bool(more))
