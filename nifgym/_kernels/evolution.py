"""What changes between periods: blockage, shadowing, traffic, and the reports that the stations get.

Every kernel takes the period that it draws for from `elapsed`, where 0 starts an episode in the stationary
state. None draws more or fewer numbers because of an action.
"""

import math

import numpy as np

from nifgym._kernels import elementary, shadowing, streams
from nifgym._kernels.arrays import CellLayout, Channels, Knowledge, Periods
from nifgym._kernels.jit import kernel
from nifgym._kernels.transmission import MIN_GAIN


@kernel
def block_rows(
    rows: np.ndarray, keys: np.ndarray, elapsed: np.ndarray, share: float, memory: float, blocked: np.ndarray
) -> None:
    """Step each link's two-state Markov chain, which is blocked a `share` of the time."""
    for row in rows:
        stream = streams.open_period_stream(keys[row], streams.BLOCKAGE, elapsed[row])
        kept = memory if elapsed[row] else 0.0
        for user in range(blocked.shape[1]):
            for station in range(blocked.shape[2]):
                chance = kept * blocked[row, user, station] + (1.0 - kept) * share
                blocked[row, user, station] = streams.uniform(stream) < chance


@kernel
def shadow_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    user_xy: np.ndarray,
    field: np.ndarray,
    deviation_db: float,
    distance_m: float,
    shadow: np.ndarray,
) -> None:
    """Fill `shadow` (B, M, K) with each link's linear factor where the user now stands."""
    scale, nepers = shadowing.POINTS_PER_DISTANCE / distance_m, deviation_db * math.log(10.0) / 10.0
    for row in rows:
        stream = streams.open_stream(keys[row], streams.SHADOWING)
        for station in range(shadow.shape[2]):
            x, y = shadowing.SIZE * streams.uniform(stream), shadowing.SIZE * streams.uniform(stream)
            for user in range(shadow.shape[1]):
                shadow[row, user, station] = shadowing.read_field(
                    field, x + scale * user_xy[row, user, 0], y + scale * user_xy[row, user, 1]
                )
        links = shadow[row].ravel()
        for link in range(len(links)):
            links[link] = elementary.exp(nepers * links[link])


@kernel
def fade_rows(
    rows: np.ndarray,
    cells: CellLayout,
    clear: Channels,
    shadow: np.ndarray,
    blocked: np.ndarray,
    blocked_gain: float,
    out: Channels,
) -> None:
    """Apply each link's shadowing and blockage to all the beams of its station."""
    factor = np.empty(len(cells.of_user))
    for row in rows:
        for station in range(len(cells.rf_chains)):
            for user in range(len(factor)):
                factor[user] = shadow[row, user, station] * (
                    blocked_gain if blocked[row, user, station] else 1.0
                )
                out.path_gain[row, user, station] = clear.path_gain[row, user, station] * factor[user]
            for source in range(cells.first_user[station], cells.first_user[station + 1]):
                out.direct_gain[row, source] = clear.direct_gain[row, source] * factor[source]
                before, after = clear.cross_gain[row, source], out.cross_gain[row, source]
                for user in range(len(factor)):
                    after[user] = before[user] * factor[user]


@kernel
def traffic_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    elapsed: np.ndarray,
    change_chance: float,
    idle_chance: float,
    lowest: np.ndarray,
    highest: np.ndarray,
    efficiency: np.ndarray,
) -> None:
    """Give some users a new requirement between their bounds, (B, M) each, or none at all."""
    for row in rows:
        stream = streams.open_period_stream(keys[row], streams.TRAFFIC, elapsed[row])
        for user in range(efficiency.shape[1]):
            change, idle, level = streams.uniform(stream), streams.uniform(stream), streams.uniform(stream)
            if elapsed[row] and change < change_chance:
                efficiency[row, user] = lowest[row, user] + (highest[row, user] - lowest[row, user]) * level
            if (elapsed[row] == 0 or change < change_chance) and idle < idle_chance:
                efficiency[row, user] = 0.0


@kernel
def report_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    elapsed: np.ndarray,
    periods: Periods,
    direct_gain: np.ndarray,
    noise_db: float,
    reports: np.ndarray,
    known: Knowledge,
) -> None:
    """Send this period's noisy CSI into `reports` (B, delay + 1, 2, M), and deliver the oldest to `known`."""
    depth, nepers = reports.shape[1], noise_db * math.log(10.0) / 10.0
    for row in rows:
        stream = streams.open_period_stream(keys[row], streams.FEEDBACK, elapsed[row])
        now, before, oldest = elapsed[row] % depth, (elapsed[row] - 1) % depth, (elapsed[row] + 1) % depth
        for user in range(reports.shape[3]):
            served = False
            for slot in range(periods.schedule.shape[2]):
                served |= periods.schedule[row, user, slot] != 0
            if not served:  # Reference signals still show it its channel, so it can tell when that recovers.
                periods.gain[row, user] = max(direct_gain[row, user], MIN_GAIN)
            gain_error, i_tilde_error = streams.normal_pair(stream)
            gain = periods.gain[row, user] * math.exp(nepers * gain_error)
            i_tilde_w = periods.i_tilde_w[row, user] * math.exp(nepers * i_tilde_error)
            if elapsed[row] == 0:
                for age in range(depth):
                    reports[row, age, 0, user], reports[row, age, 1, user] = (
                        gain,
                        periods.i_tilde_w[row, user],
                    )
            else:
                reports[row, now, 0, user] = gain
                reports[row, now, 1, user] = i_tilde_w if served else reports[row, before, 1, user]
            known.gain[row, user] = reports[row, oldest, 0, user]
            known.i_tilde_w[row, user] = reports[row, oldest, 1, user]
