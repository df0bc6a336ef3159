"""One period on the air with zero-forcing precoding in each cell."""

import math

import numpy as np

from nifgym._kernels.arrays import MIN_GAIN, CellLayout, Periods
from nifgym._kernels.jit import kernel, lean_kernel, step_kernel
from nifgym._kernels.transmission import close_period, close_slot, new_tally, open_period


@kernel
def _squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@lean_kernel
def _zero_force(system: np.ndarray, size: int) -> None:
    """Turn `system` = [H | I], by Gauss-Jordan elimination, into [. | unit-norm columns of H's inverse].

    H's rows must have a unit diagonal. A vanishing pivot is raised to a floor, so a singular H gives
    finite beams with next to no useful gain.
    """
    for step in range(size):
        pivot = step
        for row in range(step + 1, size):
            if _squared(system[row, step]) > _squared(system[pivot, step]):
                pivot = row
        value = system[pivot, step] if _squared(system[pivot, step]) > 1e-24 else 1e-12 + 0j
        inverse = value.conjugate() * (1.0 / _squared(value))
        for column in range(step, 2 * size):
            scaled = system[pivot, column] * inverse
            system[pivot, column] = system[step, column]
            system[step, column] = scaled
        for row in range(size):
            if row != step:
                factor = system[row, step]
                for column in range(step, 2 * size):
                    system[row, column] -= factor * system[step, column]
    for column in range(size, 2 * size):
        norm = 0.0
        for row in range(size):
            norm += _squared(system[row, column])
        scale = 1.0 / math.sqrt(norm)
        for row in range(size):
            system[row, column] = system[row, column] * scale if 0.0 < scale < math.inf else 0j


@step_kernel
def transmit_zf_rows(
    rows: np.ndarray,
    direct_gain: np.ndarray,
    cross_gain: np.ndarray,
    phase: np.ndarray,
    cells: CellLayout,
    noise_w: float,
    efficiency_range: tuple[float, float],
    periods: Periods,
) -> None:
    """Transmit with zero-forcing in each cell. Twin: `model.transmit`, by `model.zero_forcing_gain`."""
    _, users, slots = periods.schedule.shape
    tally, gain = new_tally(users, slots, efficiency_range), np.zeros(users)
    real, imag = np.empty((users, users)), np.empty((users, users))  # Apart, so that the sums vectorise.
    field_real, field_imag = np.empty(users), np.empty(users)
    largest = min(users, cells.rf_chains.max())
    system = np.empty((largest, 2 * largest), np.complex128)
    for row in rows:
        for source in range(users):
            for user in range(users):
                link_gain = direct_gain[row, user] if user == source else cross_gain[row, source, user]
                real[source, user] = math.sqrt(link_gain) * phase[row, source, user].real
                imag[source, user] = math.sqrt(link_gain) * phase[row, source, user].imag
        open_period(tally, periods, row)
        tally.heard_w.fill(noise_w)
        for slot in range(slots):
            served, heard_w, count, first = tally.listed[slot], tally.heard_w[slot], tally.load[slot], 0
            while first < count:
                size = 1
                while first + size < count and (
                    cells.of_user[served[first + size]] == cells.of_user[served[first]]
                ):
                    size += 1
                for i in range(size):
                    user = served[first + i]
                    scale = 1.0 / math.sqrt(max(direct_gain[row, user], MIN_GAIN))
                    for j in range(size):
                        source = served[first + j]
                        system[i, j] = complex(real[source, user] * scale, imag[source, user] * scale)
                        system[i, size + j] = 1.0 if i == j else 0.0
                _zero_force(system, size)
                for i in range(size):
                    field_real.fill(0.0)
                    field_imag.fill(0.0)
                    for j in range(size):
                        source, weight = served[first + j], system[j, size + i]
                        for user in range(users):
                            x, y = real[source, user], imag[source, user]
                            field_real[user] += x * weight.real - y * weight.imag
                            field_imag[user] += x * weight.imag + y * weight.real
                    target = served[first + i]
                    gain[target] = field_real[target] ** 2 + field_imag[target] ** 2
                    field_real[target] = field_imag[target] = 0.0
                    sent_w = tally.sent_w[slot, target]
                    for user in range(users):
                        heard_w[user] += sent_w * (field_real[user] ** 2 + field_imag[user] ** 2)
                first += size
            close_slot(tally, slot, gain)
        close_period(tally, periods, row)
