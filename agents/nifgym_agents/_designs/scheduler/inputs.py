"""What the scheduler's two networks read. Powers are shares of P_max, and `noise` is noise over gain.

Names that start with `log` are natural logarithms.
"""

from typing import Any, NamedTuple

import numpy as np

from nifgym import Observation, Settings, model
from nifgym_agents._common.inputs import CellMatrices, Layout, read_inputs, slot_sum

FEATURES, PLAN_FEATURES = 42, 10

LN2 = float(np.log(2))
_SIDE_LOBE_LEAKAGE = 0.02  # Of a cell mate's beam, against a user's own, with the default antennas.
_OLD_ENOUGH = 8  # Periods.
_NEW_WEIGHT = 0.3  # In the running means.
_FIRST_UNREST = 0.3


class Seen(NamedTuple):
    """One period's inputs, as float32 arrays or tensors of shape (B, M) unless stated."""

    features: Any  # (B, M, FEATURES)
    links: Any  # (B, M, M): the graph, scaled down by degree
    required: Any  # bit/s/Hz
    log_noise: Any  # as the last rate implies it, or else as reported
    other_views: Any  # (B, M, 4): how far other estimates lie above `log_noise`, and how much it moves
    log_thermal: Any  # without any interference
    miss_cost: Any  # of missing all of `required`
    cell: Any


class Planned(NamedTuple):
    """What is known once the schedule is."""

    features: Any  # (B, M, PLAN_FEATURES)
    share: Any  # of the slots, at least one slot's
    log_change: Any  # of the noise, as far as the side lobes of cell mates explain it


class Means(NamedTuple):
    """What a network's earlier periods showed, as float32 arrays of shape (M,) or (B, M)."""

    age: np.ndarray  # The periods seen, counted no further than is of use.
    log_thermal: np.ndarray  # a running mean
    log_noise: np.ndarray  # likewise
    last_log_noise: np.ndarray
    unrest: np.ndarray  # a running mean of how far `log_noise` moves in a period

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "Means":
        return cls(*(np.zeros(shape, np.float32) for _ in cls._fields))

    def met_with(self, log_thermal: np.ndarray, log_noise: np.ndarray) -> "Means":
        """Ready to compare with a new period. The first period is its own past."""
        is_first = self.age == 0
        moved = self.unrest + 0.5 * (abs(log_noise - self.last_log_noise) - self.unrest)
        return Means(
            self.age,
            np.where(is_first, log_thermal, self.log_thermal),
            np.where(is_first, log_noise, self.log_noise),
            np.where(is_first, log_noise, self.last_log_noise),
            np.where(is_first, np.float32(_FIRST_UNREST), moved),
        )

    def after(self, log_thermal: np.ndarray, log_noise: np.ndarray) -> "Means":
        return Means(
            np.minimum(self.age + 1, _OLD_ENOUGH),
            self.log_thermal + _NEW_WEIGHT * (log_thermal - self.log_thermal),
            self.log_noise + _NEW_WEIGHT * (log_noise - self.log_noise),
            log_noise,
            self.unrest,
        )


class Reader:
    """Turns observations into inputs."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._layout = settings, Layout.of(settings)

    def cells(self, seen: Seen) -> CellMatrices:
        return CellMatrices.of(self._layout, seen.cell)

    def seen(self, observations: Observation, means: Means) -> tuple[Seen, Means]:
        settings = self._settings
        own, links, _, cell = read_inputs(observations, self._layout)
        required = np.asarray(model.servable_efficiency(observations), np.float32)
        achieved, power = (np.asarray(observations[name], np.float32) for name in ("rate_achieved", "power"))
        log_reported = np.log(model.noise_over_gain_w(observations) / settings.max_power_w, dtype=np.float32)
        log_thermal = -(1.5 * own[..., 0] + 5)  # The first feature is the SNR at P_max.
        held = slot_sum(np.asarray(observations["schedule"], np.float32))
        share = np.maximum(held / settings.slots, 1 / settings.slots)
        heard = (achieved > 0) & (power > 0)
        sinr = np.expm1(np.clip(LN2 * achieved / share, 1e-6, 40))
        log_noise = np.where(heard, np.log(np.maximum(power, 1e-12) / sinr), log_reported)

        past = means.met_with(log_thermal, log_noise)
        age, last_noise, unrest = past.age, past.last_log_noise, past.unrest
        views = [log_reported - log_noise, past.log_noise - log_noise, past.log_thermal - log_thermal]
        miss_cost = np.full_like(required, settings.prices["shortfall"])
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
            np.full_like(age, np.log((settings.prices["shortfall"] + 1) / 11)),
        ]
        features = np.dstack([own[..., :24], queue, *columns]).clip(-6, 6)
        other_views = np.dstack([*views, unrest]).clip(-6, 6)
        seen = Seen(features, links, required, log_noise, other_views, log_thermal, miss_cost, cell)
        return seen, past.after(log_thermal, log_noise)

    def planned(
        self,
        observations: Observation,
        seen: Seen,
        cells: CellMatrices,
        schedule: np.ndarray,
        rate: np.ndarray,
    ) -> Planned:
        """`rate` (B, M) is what the `schedule` (B, M, N) is meant to carry."""
        slots = self._settings.slots
        now, last = schedule.astype(np.float32), np.asarray(observations["schedule"], np.float32)
        held, last_held = slot_sum(now), slot_sum(last)
        share, last_power = np.maximum(held, 1) / slots, np.asarray(observations["power"], np.float32)

        def mean_of_mates(served: np.ndarray, amount: np.ndarray) -> np.ndarray:
            """Of `amount` (B, M, N) summed over a user's cell mates, in the slots that serve the user."""
            others = cells.member @ cells.total(amount) - amount
            return (others * served).sum(axis=-1) / np.maximum(slot_sum(served), 1)

        noise, thermal = np.exp(seen.log_noise), np.exp(seen.log_thermal)
        from_mates = _SIDE_LOBE_LEAKAGE * mean_of_mates(last, last * last_power[..., None])
        from_elsewhere = np.where(last_power > 0, np.maximum(noise - from_mates, 0.3 * noise), thermal)
        leakage = np.divide(noise - from_elsewhere, from_mates, out=np.ones_like(noise), where=from_mates > 0)
        sinr, expected = np.expm1(np.minimum(LN2 * rate / share, 20)), noise
        for _ in range(3):
            power = np.minimum(sinr * expected, 1)
            mates = mean_of_mates(now, now * power[..., None])
            expected = from_elsewhere + leakage * _SIDE_LOBE_LEAKAGE * mates
        log_change, log_power = np.log(expected / noise), np.log(sinr * noise + 1e-9)

        gained = now * (1 - last)
        in_reach = np.maximum((seen.cell >= 0).mean(axis=1, dtype=np.float32), 1e-6)
        columns = [
            4 * share - 2,
            (log_power + 3) / 1.5,
            np.clip(2 * log_power, -2, 2),
            2 * log_change,
            np.tanh(30 * log_change),
            np.sqrt(slot_sum(gained) / (share * slots)) * 2,
            np.sqrt(mean_of_mates(now, gained)) * 2,
            (held - last_held) / 2 * (last_held > 0),
            np.tanh(10 * (np.minimum(log_power, 0) - np.log(last_power + 1e-9))),
            np.broadcast_to(np.sqrt(gained.mean(axis=(1, 2)) / in_reach)[:, None] * 6, held.shape),
        ]
        return Planned(np.dstack(columns).clip(-6, 6), share, log_change)
