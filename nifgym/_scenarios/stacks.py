"""Networks drawn from a stack of gain matrices."""

from pathlib import Path
from typing import Any

import numpy as np

from nifgym._inputs.input_log import InputLog
from nifgym._inputs.rays.gain_stack import GainStack
from nifgym._inputs.sites.layout import hexagonal_xy
from nifgym._inputs.sizes import settings_with_sizes
from nifgym._kernels.arrays import Channels
from nifgym._kernels.cells import CellLayouts
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._support.errors import InputError


def stack_source(
    stack: GainStack, path: Path, keywords: dict[str, Any], log: InputLog
) -> tuple[Settings, Source]:
    settings = settings_with_sizes(keywords, np.bincount(stack.cell), str(path))
    settings._refuse(
        ["beam_pattern", "min_snr_db", "centre"], "a stack of gains fixes the beams and the users"
    )
    settings._refuse(["area_square_m"], "a stack of gains is split by its networks")
    if stack.rate_required is not None:
        settings._refuse_beside_fixed_rates(f"{path} sets the rates")
    count, half = len(stack.gain), len(stack.gain) // 2
    log.note(
        f"{path}: {count:,} networks of {settings.users} users in {settings.cells} cells. A reset draws one."
    )
    if settings.area != "all" and not half:
        raise InputError(f"area={settings.area!r} needs at least two networks, but {path} has one.")
    chosen = {"all": range(count), "train": range(half), "test": range(half, count)}[settings.area]
    if settings.area != "all":
        log.note(f"area={settings.area!r} keeps the networks {chosen[0]} to {chosen[-1]}.")
    if stack.path_gain is None:
        log.note("It has no path_gain, so the first I_tilde is guessed from each station's typical leakage.")
        stack = stack._replace(path_gain=_guessed_path_gain(stack, settings))
    else:
        settings._refuse(["antennas"], "a stack of gains fixes the beams")
    if stack.bs_xy is None or stack.user_xy is None:
        log.note("It lacks bs_xy or user_xy, so the map is only a sketch.")
        stack = _with_sketched_positions(stack)
    return settings, StackSource(stack, chosen, settings)


def _guessed_path_gain(stack: GainStack, settings: Settings) -> np.ndarray:
    """Most of a station's beams reach a user by their side lobes, so their median shows the path gain."""
    own_gain, guesses = stack.gain.diagonal(axis1=1, axis2=2), []
    for station in range(settings.cells):
        is_own = stack.cell == station
        guess = np.median(stack.gain[:, :, is_own], axis=2) / settings.side_lobe_gain
        guesses.append(np.where(is_own, own_gain / settings.antennas, guess))
    return np.minimum(np.stack(guesses, axis=2), 1)


def _with_sketched_positions(stack: GainStack) -> GainStack:
    """Each cell's users on a ring around its station."""
    sizes = np.bincount(stack.cell)
    bs_xy = hexagonal_xy(len(sizes), radius_m=100.0)
    angle = (
        2 * np.pi * (np.arange(len(stack.cell)) - np.searchsorted(stack.cell, stack.cell)) / sizes[stack.cell]
    )
    user_xy = bs_xy[stack.cell] + 60 * np.column_stack([np.cos(angle), np.sin(angle)])
    return stack._replace(
        bs_xy=np.array([bs_xy] * len(stack.gain)), user_xy=np.array([user_xy] * len(stack.gain))
    )


class StackSource(Source):
    def __init__(self, stack: GainStack, chosen: range, settings: Settings) -> None:
        super().__init__(settings)
        self._stack, self._chosen, self._bandwidth_hz = stack, chosen, settings.bandwidth_hz
        self.bs_names, self.sets_rates = stack.bs_names, stack.rate_required is not None

    def draw_rows(
        self,
        rows: np.ndarray,
        keys: np.ndarray,
        cells: CellLayouts,
        channels: Channels,
        efficiency_required: np.ndarray,
    ) -> None:
        stack: Any = self._stack
        channels.los[rows] = stack.cell[:, None] == np.arange(len(stack.bs_names))
        channels.beam[rows] = -1
        for row in rows:
            network = self._chosen[int(keys[row]) % len(self._chosen)]
            channels.store_gain(row, stack.gain[network])
            channels.path_gain[row], channels.identity[row] = (
                stack.path_gain[network],
                stack.user_index[network],
            )
            channels.bs_xy[row], channels.user_xy[row] = stack.bs_xy[network], stack.user_xy[network]
            if self.sets_rates:
                efficiency_required[row] = stack.rate_required[network] / self._bandwidth_hz
