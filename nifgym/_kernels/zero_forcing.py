"""One period on the air with zero-forcing precoding in each cell.

A group is the users that one cell serves in one slot. Its small matrix is too small to vectorise, so a block
of groups is inverted side by side, with real and imaginary parts apart.
"""

import math
from typing import NamedTuple

import numpy as np

from nifgym._jit.elementary import squared
from nifgym._jit.kernel import inline_kernel, int64, kernel, lean_kernel, step_kernel
from nifgym._jit.lanes import LANES, add_beam
from nifgym._kernels.arrays import MIN_GAIN, Periods
from nifgym._kernels.cells import CellLayout, CellLayouts, layout_of
from nifgym._kernels.transmission import Tally, close_period, close_slot, new_tally, open_period, store_sinr

_GROUPS = 128  # To a block.


class _Block(NamedTuple):
    slot: np.ndarray  # (G,)
    first: np.ndarray  # (G,): where the group starts in `Tally.listed`
    size: np.ndarray  # (G,)
    real: np.ndarray  # (S, 2 S, G): [H | I] of each group, padded to S users with the identity
    imag: np.ndarray
    x: np.ndarray  # Room for a complex number of each group, or of each user in one.
    y: np.ndarray


class _Beams(NamedTuple):
    """One network. P is M, padded to whole `LANES`."""

    real: np.ndarray  # (M, P): the analog beams' amplitudes, as [source, victim]
    imag: np.ndarray
    own_size: np.ndarray  # (M,): of a user's own amplitude
    gain: np.ndarray  # (N, M): of a user's own precoded beam
    heard_w: np.ndarray  # (N, P)


@lean_kernel
def _load(block: _Block, groups: int, size: int, tally: Tally, beams: _Beams) -> None:
    """Write [H | I], with each row of H scaled to a diagonal of unit size."""
    for row in range(size):
        for column in range(2 * size):
            for group in range(_GROUPS):
                block.real[row, column, group] = 1.0 if column == row or column == size + row else 0.0
                block.imag[row, column, group] = 0.0
    for group in range(groups):
        members = tally.listed[block.slot[group], block.first[group] : block.first[group] + block.size[group]]
        for row in range(len(members)):
            user, scale = members[row], 1.0 / beams.own_size[members[row]]
            for column in range(len(members)):
                block.real[row, column, group] = beams.real[members[column], user] * scale
                block.imag[row, column, group] = beams.imag[members[column], user] * scale


@inline_kernel
def _squared(block: _Block, row: int, column: int, group: int) -> float:
    return squared(block.real[row, column, group]) + squared(block.imag[row, column, group])


@lean_kernel
def _raise_pivots(block: _Block, groups: int, size: int, step: int) -> None:
    """Swap each group's largest entry of column `step` onto the diagonal. It is usually there already."""
    for row in range(step + 1, size):
        for group in range(groups):
            if _squared(block, row, step, group) > _squared(block, step, step, group):
                for column in range(step, 2 * size):
                    for part in (block.real, block.imag):
                        above = part[step, column, group]
                        part[step, column, group], part[row, column, group] = part[row, column, group], above


@lean_kernel
def _eliminate(block: _Block, groups: int, size: int) -> None:
    """Turn [H | I] into [. | H's inverse], by Gauss-Jordan elimination with partial pivoting.

    A vanishing pivot is raised to a floor, so a singular H gives finite beams with next to no useful gain.
    """
    real, imag, x, y = block.real, block.imag, block.x, block.y
    for step in range(size):
        _raise_pivots(block, groups, size, step)
        for group in range(_GROUPS):
            square = _squared(block, step, step, group)
            x[group] = real[step, step, group] / square if square > 1e-24 else 1e12
            y[group] = -imag[step, step, group] / square if square > 1e-24 else 0.0
        for column in range(step + 1, 2 * size):
            a, b = real[step, column], imag[step, column]
            for group in range(_GROUPS):
                p, q = a[group], b[group]
                a[group], b[group] = p * x[group] - q * y[group], p * y[group] + q * x[group]
            for row in range(size):
                if row != step:
                    c, d, e, f = real[row, step], imag[row, step], real[row, column], imag[row, column]
                    for group in range(_GROUPS):  # A loop that writes one array alone vectorises.
                        e[group] -= c[group] * a[group] - d[group] * b[group]
                    for group in range(_GROUPS):
                        f[group] -= c[group] * b[group] + d[group] * a[group]


@lean_kernel
def _radiate(block: _Block, group: int, size: int, tally: Tally, beams: _Beams) -> None:
    """Add a group's precoded beams to what everyone hears, and note its users' own gains."""
    slot, count = block.slot[group], block.size[group]
    members, heard_w, x, y = tally.listed[slot, block.first[group] :], beams.heard_w[slot], block.x, block.y
    for column in range(count):
        target, squared_norm = members[column], 0.0
        for row in range(count):
            squared_norm += _squared(block, row, size + column, group)
        # A column of unit norm leaves the beam's power alone, and H times the inverse is the identity.
        beams.gain[slot, target] = (
            squared(beams.own_size[target]) / squared_norm if squared_norm > 0.0 else 0.0
        )
        if 0.0 < squared_norm < math.inf:
            scale, without_own_w = math.sqrt(tally.sent_w[slot, target] / squared_norm), heard_w[target]
            for row in range(count):
                x[row] = scale * block.real[row, size + column, group]
                y[row] = scale * block.imag[row, size + column, group]
            for first in range(0, len(heard_w), LANES):
                add_beam(beams.real, beams.imag, members, count, x, y, first, heard_w)
            heard_w[target] = without_own_w


@lean_kernel
def _list_by_cell(tally: Tally, cells: CellLayout) -> None:
    """Reorder each slot's users, so that every group is one stretch of `tally.listed`."""
    for slot in range(len(tally.load)):
        listed, served, count = tally.listed[slot], tally.served[slot], 0
        for user in cells.members:
            listed[np.uint64(count)] = user
            count += int64(served[np.uint64(user)])


@lean_kernel
def _gather(
    block: _Block, tally: Tally, cells: CellLayout, slot: int, first: int
) -> tuple[int, int, int, int]:
    """Fill the block from a place in `tally.listed`. Return its groups, the largest, and the next place."""
    groups, largest = 0, 0
    while slot < len(tally.load) and groups < _GROUPS:
        served, size = tally.listed[slot], 1
        if first == tally.load[slot]:
            slot, first = slot + 1, 0
            continue
        while (
            first + size < tally.load[slot]
            and cells.of_user[served[first + size]] == cells.of_user[served[first]]
        ):
            size += 1
        block.slot[groups], block.first[groups], block.size[groups] = slot, first, size
        groups, largest, first = groups + 1, max(largest, size), first + size
    return groups, largest, slot, first


@kernel
def _new_block(size: int) -> _Block:
    slot, first, sizes = np.empty(_GROUPS, np.int64), np.empty(_GROUPS, np.int64), np.empty(_GROUPS, np.int64)
    shape = (size, 2 * size, _GROUPS + 8)  # A power of two would crowd the rows into few cache sets.
    return _Block(
        slot,
        first,
        sizes,
        np.empty(shape),
        np.empty(shape),
        np.empty(_GROUPS + size),
        np.empty(_GROUPS + size),
    )


@step_kernel
def transmit_zf_rows(
    rows: np.ndarray,
    direct_gain: np.ndarray,
    cross_gain: np.ndarray,
    phase: np.ndarray,
    layouts: CellLayouts,
    noise_w: float,
    efficiency_range: tuple[float, float],
    periods: Periods,
    sinr: np.ndarray,
) -> None:
    """Transmit with zero-forcing in each cell. Twin: `model.transmit`, by `model.zero_forcing_gain`."""
    _, users, slots = periods.schedule.shape
    tally, block = new_tally(users, slots, efficiency_range), _new_block(min(users, layouts.rf_chains.max()))
    padded = (users + LANES - 1) // LANES * LANES
    real, imag, gain = np.zeros((users, padded)), np.zeros((users, padded)), np.zeros((slots, users))
    beams = _Beams(real, imag, np.empty(users), gain, np.empty((slots, padded)))
    for row in rows:
        for source in range(users):
            for user in range(users):
                real[source, user] = math.sqrt(cross_gain[row, source, user])
            for user in range(users):
                imag[source, user] = real[source, user] * phase[row, source, user].imag
            for user in range(users):
                real[source, user] *= phase[row, source, user].real
            beams.own_size[source] = math.sqrt(max(direct_gain[row, source], MIN_GAIN))
            own = beams.own_size[source] * phase[row, source, source]
            real[source, source], imag[source, source] = own.real, own.imag
        cells = layout_of(layouts, row)
        open_period(tally, periods, row)
        _list_by_cell(tally, cells)
        beams.heard_w.fill(noise_w)
        slot, first = int64(0), int64(0)
        while slot < slots:
            groups, largest, slot, first = _gather(block, tally, cells, slot, first)
            _load(block, groups, largest, tally, beams)
            _eliminate(block, groups, largest)
            for group in range(groups):
                _radiate(block, group, largest, tally, beams)
        for slot in range(slots):
            for user in range(users):
                tally.heard_w[slot, user] = beams.heard_w[slot, user]
            close_slot(tally, slot, gain[slot])
        for slot in range(slots if len(sinr) else 0):
            store_sinr(tally, slot, gain[slot], sinr[row, slot])
        close_period(tally, periods, row)
