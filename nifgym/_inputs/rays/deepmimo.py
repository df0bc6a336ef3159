"""DeepMIMO's scenario folders, versions 3 and 4. Its package pins an old NumPy, so we read them directly."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nifgym._inputs.formats.array_file import read_arrays
from nifgym._inputs.input_log import InputLog
from nifgym._inputs.rays.path_table import ONE_ARRAY_M, RawPaths
from nifgym._support.errors import InputError
from nifgym._support.files import read_text

MAX_PATHS = 20_000_000

_VERSION_4_FILE = re.compile(r"power_(t(\d+)_tx(\d+)_r(\d+))\.(npz|mat|npy)")
_VERSION_3_FILE = re.compile(r"BS(\d+)_UE_(\d+)-\d+\.mat")
_VERSION_3_ROWS = [2, 5, 1, 6]  # Of a user's matrix: power, azimuth, delay and zenith.
_SAME_PLACE_M = 0.01


class _Block(NamedTuple):
    """The paths from one station to one group of U users."""

    file: Path
    station: tuple[int, ...]
    group: int
    bs_xy: np.ndarray  # (2,)
    user_xyz: np.ndarray  # (U, 3)
    user: np.ndarray  # (P,), within the group
    gain_db: np.ndarray  # (P,)
    azimuth_deg: np.ndarray  # (P,)
    rest: np.ndarray  # (P, 2): the delay and the zenith, or 0


def read_deepmimo(folder: Path, log: InputLog) -> RawPaths:
    names = sorted(path.name for path in folder.iterdir())
    if matches := list(filter(None, map(_VERSION_4_FILE.fullmatch, names))):
        version, reader = 4, _version_4_blocks
    elif matches := list(filter(None, map(_VERSION_3_FILE.fullmatch, names))):
        version, reader = 3, _version_3_blocks
    else:
        inner = [name for name in names if (folder / name).is_dir()]
        hint = f" Did you mean {folder / inner[0]}?" if inner else ""
        raise InputError(
            f"{folder} is a folder, but not a DeepMIMO scenario: it has no power_t000_tx000_r001.npz "
            f"(version 4), BS1_UE_0-N.mat (version 3) or the like.{hint}"
        )
    blocks: list[_Block] = []
    try:
        for block in reader(folder, matches, log):
            blocks.append(block)
            if sum(len(each.user) for each in blocks) > MAX_PATHS:
                raise InputError(
                    f"{folder} has more paths than the limit of {MAX_PATHS:,}. Copy the files of fewer "
                    "stations into a folder of their own."
                )
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{folder} does not have the layout of DeepMIMO version {version}: {error!r}."
        ) from None
    return _joined(blocks, folder, version, log)


def _version_4_blocks(folder: Path, matches: list[re.Match], log: InputLog) -> Iterator[_Block]:
    if (folder / "params.json").exists():
        _note_frequency(
            json.loads(read_text(folder / "params.json")).get("rt_params", {}).get("frequency"), log
        )
    # Stations may be traced as receivers too, and are no users.
    sending = {int(match[2]) for match in matches}
    to_users = [match for match in matches if int(match[4]) not in sending] or matches
    first_xyz: dict[str, np.ndarray] = {}
    for match in {match[1]: match for match in to_users}.values():
        power, azimuth, user_xyz, bs_xyz = (
            _only_array(folder / f"{name}_{match[1]}.{match[5]}", name)
            for name in ("power", "aod_az", "rx_pos", "tx_pos")
        )
        if power.ndim != 2 or power.shape != azimuth.shape or user_xyz.shape != (len(power), 3):
            raise InputError(
                f"{folder / match[0]} has shape {power.shape}, which must be users by paths, as in its "
                "aod_az and rx_pos. Scenarios that were traced for each antenna are not supported."
            )
        apart_m = np.linalg.norm(bs_xyz.ravel() - first_xyz.setdefault(match[2], bs_xyz.ravel()))
        if 0 < apart_m < ONE_ARRAY_M:
            raise InputError(
                f"{folder / match[0]} is only {1e3 * apart_m:.0f} mm from another transmitter of its set, "
                "so it was traced for each antenna. nifgym adds the array itself: keep one element's files "
                "for each station."
            )
        user, path = np.nonzero(~np.isnan(power) & (power > -np.inf))
        places = bs_xyz.ravel()[:2], user_xyz
        rest = [
            _only_array(file, name)[user, path] if file.exists() else np.zeros(len(user))
            for name in ("delay", "aod_el")
            for file in [folder / f"{name}_{match[1]}.{match[5]}"]
        ]
        paths = user, power[user, path], azimuth[user, path], np.transpose(rest)
        station, group = (int(match[2]), int(match[3])), int(match[4])
        yield _Block(folder / match[0], station, group, *places, *paths)


def _only_array(path: Path, name: str) -> np.ndarray:
    arrays = read_arrays(path)
    return np.asarray(arrays[name if name in arrays else ""], float)


def _version_3_blocks(folder: Path, matches: list[re.Match], log: InputLog) -> Iterator[_Block]:
    parameters = read_arrays(folder / "params.mat")
    transmit_dbm = float(parameters["transmit_power"].item())
    _note_frequency(parameters["carrier_freq"].item() if "carrier_freq" in parameters else None, log)
    for match in matches:
        stored, station = read_arrays(folder / match[0]), int(match[1])
        # Of a scenario with two polarisations, the vertical one is taken, as in Munich.
        channels = stored["channels_VV" if "channels_VV" in stored else "channels"]
        matrices = [_matrix_of(user) for user in channels.ravel()]
        user = np.repeat(np.arange(len(matrices)), [matrix.shape[1] for matrix in matrices])
        power_dbm, azimuth, *rest = np.concatenate(matrices, axis=1, dtype=float)
        if "tx_loc" in stored:
            bs_xyz = stored["tx_loc"].ravel()
        else:
            bs_xyz = read_arrays(folder / f"BS{station}_BS.mat")["rx_locs"][station - 1]
        places = np.asarray(bs_xyz[:2], float), np.asarray(stored["rx_locs"][: len(matrices), :3], float)
        if len(places[1]) < len(matrices):
            raise InputError(f"{folder / match[0]} has fewer rx_locs than channels.")
        paths = user, power_dbm - transmit_dbm, azimuth, np.transpose(rest)
        yield _Block(folder / match[0], (station,), int(match[2]), *places, *paths)


def _matrix_of(user: Any) -> np.ndarray:
    """A user's `_VERSION_3_ROWS`, (4, paths). SciPy wraps a struct's field in arrays of one entry."""
    matrix = user["p"]
    while matrix.dtype == object:
        matrix = matrix.item()
    return matrix[_VERSION_3_ROWS] if matrix.size else np.zeros((4, 0))


def _note_frequency(frequency_hz: float | None, log: InputLog) -> None:
    if frequency_hz:
        log.note(
            f"The paths were traced at {frequency_hz / 1e9:g} GHz. Beams and bandwidth follow the settings."
        )


def _joined(blocks: list[_Block], folder: Path, version: int, log: InputLog) -> RawPaths:
    stations = dict(
        sorted((block.station, block.bs_xy) for block in {each.station: each for each in blocks}.values())
    )
    places, user_of_block = [np.zeros((0, 3))], dict[Path, np.ndarray]()
    for group in sorted({block.group for block in blocks}):
        own = [block for block in blocks if block.group == group]
        xyz, users = _shared_users(own, log)
        user_of_block |= {
            block.file: sum(map(len, places)) + user for block, user in zip(own, users, strict=True)
        }
        places.append(xyz)
    user_xy, order = np.concatenate(places)[:, :2], list(stations)
    ends = np.cumsum([len(block.user) for block in blocks])
    if not ends[-1]:
        raise InputError(f"{folder} has no paths.")
    user = np.concatenate([user_of_block[block.file] for block in blocks])

    def at(path: int) -> str:
        index = np.searchsorted(ends, path, side="right")
        return f"{blocks[index].file}, user {blocks[index].user[path - ends[index]]}"

    return RawPaths(
        [str(key[0] if version == 3 else index) for index, key in enumerate(order)],
        list(map(str, range(len(user_xy)))),
        np.array(list(stations.values())),
        user_xy,
        np.concatenate([np.full(len(block.user), order.index(block.station)) for block in blocks]),
        user,
        np.concatenate([block.gain_db for block in blocks]),
        np.concatenate([block.azimuth_deg for block in blocks]),
        np.concatenate([block.rest for block in blocks]),
        at,
    )


def _shared_users(blocks: list[_Block], log: InputLog) -> tuple[np.ndarray, list[np.ndarray]]:
    """The places of one group's users, (U, 3), and the user of each path of each block.

    From AODT, a station's files list only the users that it reaches. They are then matched by their places.
    """
    from scipy.spatial import KDTree

    xyz = blocks[-1].user_xyz
    if all(
        block.user_xyz.shape == xyz.shape
        and np.allclose(block.user_xyz[:, :2], xyz[:, :2], atol=_SAME_PLACE_M)
        for block in blocks
    ):
        return xyz, [block.user for block in blocks]
    xyz, users = np.zeros((0, 3)), []
    for block in blocks:
        reached, path_of = np.unique(block.user, return_inverse=True)
        if not np.isfinite(own := block.user_xyz[reached]).all():
            raise InputError(f"{block.file} has a user whose position is not a number.")
        apart_m, known = KDTree(xyz).query(own)
        is_new = apart_m > _SAME_PLACE_M
        users.append(np.where(is_new, len(xyz) + is_new.cumsum() - 1, known)[path_of])
        xyz = np.vstack([xyz, own[is_new]])
    stations_of = np.bincount(np.concatenate([np.unique(user) for user in users]), minlength=len(xyz))
    for block, user in zip(blocks, users, strict=True):
        if len(user) and stations_of[user].max() == 1:
            cause = f"{block.file} has all its users in other places than the other stations' files have."
            if np.delete(block.user_xyz, block.user, axis=0).any():  # AODT would not list those.
                raise InputError(cause)
            log.warn(f"{cause} So that station disturbs nobody else's.")
    log.note(
        f"{blocks[0].file.parent}: the stations list different users, which were matched by their places."
    )
    return xyz, users
