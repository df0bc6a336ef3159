"""One period on the air: the full SINR of equation (1), the rates of equation (2) and the measured CSI."""

import math

import numpy as np

from nifgym._core import streams
from nifgym._core.arrays import Cells, Periods
from nifgym._core.jit import kernel

MIN_GAIN = 1e-30  # The least gain fed back: the power equation divides by it.


@kernel
def _list_served(schedule: np.ndarray, slot: int, served: np.ndarray) -> int:
    count = 0
    for user in range(schedule.shape[0]):
        served[count] = user
        count += schedule[user, slot]
    return count


@kernel
def hear_beams(
    cross_gain: np.ndarray, sources: np.ndarray, count: int, sent_w: np.ndarray, heard_w: np.ndarray
) -> None:
    """Add to `heard_w` (M,) the leakage of the first `count` sources, which send `sent_w` (M,)."""
    # Four beams to a pass: the loop is bound by the traffic on `heard_w`, not by arithmetic.
    for index in range(0, count - 3, 4):
        a, b, c, d = sources[index], sources[index + 1], sources[index + 2], sources[index + 3]
        a_w, b_w, c_w, d_w = sent_w[a], sent_w[b], sent_w[c], sent_w[d]
        for user in range(len(heard_w)):
            heard_w[user] += (a_w * cross_gain[a, user] + b_w * cross_gain[b, user]) + (
                c_w * cross_gain[c, user] + d_w * cross_gain[d, user]
            )
    for index in range(count - count % 4, count):
        a = sources[index]
        a_w = sent_w[a]
        for user in range(len(heard_w)):
            heard_w[user] += a_w * cross_gain[a, user]


@kernel
def _measure(periods: Periods, row: int, gain: np.ndarray, heard_w: np.ndarray) -> None:
    """Turn each slot's useful gain and interference plus noise, (N, M) each, into rates and feedback."""
    schedule, power_w = periods.schedule[row], periods.power_w[row]
    users, slots = schedule.shape
    for user in range(users):
        # The product of (1 + SINR), less one, takes a single logarithm for all slots.
        growth, nats, worst_w, worst_gain = 0.0, 0.0, 0.0, math.inf
        for slot in range(slots):
            served = schedule[user, slot]
            sinr = power_w[user, slot] * gain[slot, user] / heard_w[slot, user]
            growth = growth * (1.0 + sinr) + sinr
            if growth > 1e150:
                growth, nats = 0.0, nats + math.log1p(growth)
            worst_w = max(worst_w, heard_w[slot, user] * served)
            worst_gain = min(worst_gain, gain[slot, user] + 1e300 * (1 - served))
        periods.efficiency[row, user] = (nats + math.log1p(growth)) / (math.log(2.0) * slots)
        if worst_w > 0.0:
            periods.i_tilde_w[row, user] = worst_w
            periods.gain[row, user] = max(worst_gain, MIN_GAIN)


@kernel
def transmit_rows(
    rows: np.ndarray, direct_gain: np.ndarray, cross_gain: np.ndarray, noise_w: float, periods: Periods
) -> None:
    """Transmit with analog beams alone."""
    _, users, slots = periods.schedule.shape
    served = np.empty(users, np.uint32)
    gain, heard_w = np.empty((slots, users)), np.empty((slots, users))
    for row in rows:
        schedule, power_w, leakage = periods.schedule[row], periods.power_w[row], cross_gain[row]
        for slot in range(slots):
            for user in range(users):
                gain[slot, user] = direct_gain[row, user]
                heard_w[slot, user] = noise_w
            hear_beams(leakage, served, _list_served(schedule, slot, served), power_w[:, slot], heard_w[slot])
        _measure(periods, row, gain, heard_w)


@kernel
def draw_phase_rows(rows: np.ndarray, keys: np.ndarray, phase: np.ndarray) -> None:
    """Fill `phase` (B, M, M) with uniform unit phasors."""
    for row in rows:
        stream = streams.open_stream(keys[row], streams.PHASES)
        for source in range(phase.shape[1]):
            for user in range(phase.shape[2]):
                angle = 2.0 * math.pi * streams.uniform(stream)
                phase[row, source, user] = complex(math.cos(angle), math.sin(angle))


@kernel
def _squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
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


@kernel
def transmit_zf_rows(
    rows: np.ndarray,
    direct_gain: np.ndarray,
    cross_gain: np.ndarray,
    phase: np.ndarray,
    cells: Cells,
    noise_w: float,
    periods: Periods,
) -> None:
    """Transmit with zero-forcing in each cell and slot. Every user hears the precoded beams."""
    _, users, slots = periods.schedule.shape
    served = np.empty(users, np.uint32)
    gain, heard_w = np.empty((slots, users)), np.empty((slots, users))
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
        gain.fill(0.0)
        heard_w.fill(noise_w)
        for slot in range(slots):
            count, first = _list_served(periods.schedule[row], slot, served), 0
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
                    gain[slot, target] = field_real[target] ** 2 + field_imag[target] ** 2
                    field_real[target] = field_imag[target] = 0.0
                    sent_w = periods.power_w[row, target, slot]
                    for user in range(users):
                        heard_w[slot, user] += sent_w * (field_real[user] ** 2 + field_imag[user] ** 2)
                first += size
        _measure(periods, row, gain, heard_w)
