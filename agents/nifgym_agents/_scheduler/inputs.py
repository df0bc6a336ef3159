"""What the scheduler's two networks read. Powers are shares of P_max, and `noise` is noise over gain.

Names that start with `log` are natural logarithms.
"""

from typing import Any, NamedTuple

import numpy as np

from nifgym import Observation, Settings, model
from nifgym_agents._inputs import CellMatrices, Layout, read_inputs

FEATURES, PLAN_FEATURES = 42, 10

LN2 = float(np.log(2))
_SIDE_LOBE_LEAKAGE = 0.02  # Of a cell mate's beam, against a user's own, with the default antennas.
_OLD_ENOUGH = 8  # Periods.
_NEW_WEIGHT = 0.3  # In the running means.


class Seen(NamedTuple):
    """One period's inputs, as float32 arrays or tensors of shape (B, M) unless stated."""

    features: Any  # (B, M, FEATURES)
    links: Any  # (B, M, M): the graph, scaled down by degree
    required: Any  # bit/s/Hz
    log_noise: Any  # as the last rate implies it, or else as reported
    other_views: Any  # (B, M, 4): how far other estimates lie above `log_noise`, and how much it moves
    log_thermal: Any  # without any interference
    miss_cost: Any  # of missing all of `required`


class Planned(NamedTuple):
    """What is known once the schedule is."""

    features: Any  # (B, M, PLAN_FEATURES)
    share: Any  # of the slots, at least one slot's
    log_change: Any  # of the noise, as far as the side lobes of cell mates explain it


class Reader:
    """Turns observations into inputs. It keeps running means, so it must see each period once."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._layout = settings, Layout.of(settings)
        self.cells = CellMatrices.of(self._layout)
        self.forget()

    def forget(self) -> None:
        self._memory = np.zeros((5, 0, self._settings.users), np.float32)

    @property
    def age(self) -> np.ndarray:
        """(B,): the latest observation's period, counted from 1 and no further than is of use."""
        return self._memory[0, :, 0]

    def seen(self, observations: Observation) -> Seen:
        settings = self._settings
        own, links, _ = read_inputs(observations, self._layout)
        required, achieved, power = (
            np.asarray(observations[name], np.float32) for name in ("rate_required", "rate_achieved", "power")
        )
        log_reported = np.log(model.noise_over_gain_w(observations) / settings.max_power_w, dtype=np.float32)
        log_thermal = -(1.5 * own[..., 0] + 5)  # The first feature is the SNR at P_max.
        share = np.maximum(observations["schedule"].mean(axis=-1, dtype=np.float32), 1 / settings.slots)
        heard = (achieved > 0) & (power > 0)
        sinr = np.expm1(np.clip(LN2 * achieved / share, 1e-6, 40))
        log_noise = np.where(heard, np.log(np.maximum(power, 1e-12) / sinr), log_reported)

        age, mean_thermal, mean_noise, last_noise, unrest = self._recalled(
            observations, log_thermal, log_noise
        )
        views = [log_reported - log_noise, mean_noise - log_noise, mean_thermal - log_thermal]
        miss_cost = np.full_like(required, settings.shortfall_weight)
        queue = np.zeros((*required.shape, 6), np.float32)
        if settings.queued:
            miss_cost *= required * (settings.bandwidth_hz / settings.offered_rate_bps)
            backlog = observations["backlog"] / np.maximum(required, 1e-6)[..., None]
            queue = np.dstack([own[..., 24:], backlog[..., 0], backlog.sum(axis=-1) / 2])
        columns = [
            *views,
            2 * (last_noise - log_noise),
            np.tanh(40 * (last_noise - log_noise)),
            np.log(unrest + 1e-3) / 2 + 1.5,
            2 / (1 + age),
            (log_noise + 4) / 1.5,
            np.log(required + 0.02),
            (power <= 0) * np.float32(2),
            np.full_like(age, settings.precoding == "zf"),
            np.full_like(age, np.log((settings.shortfall_weight + 1) / 11)),
        ]
        features = np.dstack([own[..., :24], queue, *columns]).clip(-6, 6)
        return Seen(
            features,
            links,
            required,
            log_noise,
            np.dstack([*views, unrest]).clip(-6, 6),
            log_thermal,
            miss_cost,
        )

    def _recalled(
        self, observations: Observation, log_thermal: np.ndarray, log_noise: np.ndarray
    ) -> np.ndarray:
        """The episode's age, the running means, the last noise, and how much the noise has been moving."""
        is_first = ~observations["schedule"].any(axis=(1, 2)).reshape(-1, 1) | (
            self._memory.shape[1] != len(log_noise)
        )
        zeros = np.zeros_like(log_noise)
        fresh = np.array([zeros, log_thermal, log_noise, log_noise, zeros + 0.3])
        past = fresh if is_first.all() else np.where(is_first, fresh, self._memory)
        age, mean_thermal, mean_noise, last_noise, unrest = past
        unrest += 0.5 * (abs(log_noise - last_noise) - unrest) * (age > 0)
        self._memory = np.array(
            [
                np.minimum(age + 1, _OLD_ENOUGH),
                mean_thermal + _NEW_WEIGHT * (log_thermal - mean_thermal),
                mean_noise + _NEW_WEIGHT * (log_noise - mean_noise),
                log_noise,
                unrest,
            ]
        )
        return past

    def planned(
        self, observations: Observation, seen: Seen, schedule: np.ndarray, rate: np.ndarray
    ) -> Planned:
        """`rate` (B, M) is what the `schedule` (B, M, N) is meant to carry."""
        slots, member = self._settings.slots, self.cells.member
        now, last = schedule.astype(np.float32), np.asarray(observations["schedule"], np.float32)
        held, last_held = now.sum(axis=-1), last.sum(axis=-1)
        share, last_power = np.maximum(held, 1) / slots, np.asarray(observations["power"], np.float32)

        def mean_of_mates(served: np.ndarray, amount: np.ndarray) -> np.ndarray:
            """Of `amount` (B, M, N) summed over a user's cell mates, in the slots that serve the user."""
            others = member @ (member.T @ amount) - amount
            return (others * served).sum(axis=-1) / np.maximum(served.sum(axis=-1), 1)

        noise, thermal = np.exp(seen.log_noise), np.exp(seen.log_thermal)
        from_mates = _SIDE_LOBE_LEAKAGE * mean_of_mates(last, last * last_power[..., None])
        from_elsewhere = np.where(last_power > 0, np.maximum(noise - from_mates, 0.3 * noise), thermal)
        leakage = np.where(from_mates > 0, (noise - from_elsewhere) / np.maximum(from_mates, 1e-30), 1)
        sinr, expected = np.expm1(np.minimum(LN2 * rate / share, 20)), noise
        for _ in range(3):
            power = np.minimum(sinr * expected, 1)
            mates = mean_of_mates(now, now * power[..., None])
            expected = from_elsewhere + leakage * _SIDE_LOBE_LEAKAGE * mates
        log_change, log_power = np.log(expected / noise), np.log(sinr * noise + 1e-9)

        gained = now * (1 - last)
        columns = [
            4 * share - 2,
            (log_power + 3) / 1.5,
            np.clip(2 * log_power, -2, 2),
            2 * log_change,
            np.tanh(30 * log_change),
            np.sqrt(gained.sum(axis=-1) / (share * slots)) * 2,
            np.sqrt(mean_of_mates(now, gained)) * 2,
            (held - last_held) / 2 * (last_held > 0),
            np.tanh(10 * (np.minimum(log_power, 0) - np.log(last_power + 1e-9))),
            np.broadcast_to(np.sqrt(gained.mean(axis=(1, 2)))[:, None] * 6, held.shape),
        ]
        return Planned(np.dstack(columns).clip(-6, 6), share, log_change)
