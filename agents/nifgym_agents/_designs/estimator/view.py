"""One network's observation in the estimator's units. Arrays are float32, and (M,) unless stated."""

from typing import NamedTuple

import numpy as np

from nifgym import Observation, Settings, cells_of, to_physical

_LEAST_LOG_THERMAL = np.float32(-10)  # For the median user. No network in training had stronger links.


class View(NamedTuple):
    graph: np.ndarray  # (M, M)
    cell: np.ndarray
    member: np.ndarray  # (M, K)
    mates: np.ndarray  # (M, M), with the diagonal
    heard: np.ndarray  # (M, M): 1 for the pairs that can disturb each other
    log_thermal: np.ndarray  # the floor without interference
    fade: np.ndarray  # what precoding took from the log gain, in the worst of the last slots
    log_worst: np.ndarray  # the worst floor of those slots
    log_interference: np.ndarray  # that floor without the noise
    schedule: np.ndarray  # (M, N): the last
    required: np.ndarray  # nats, summed over the slots
    achieved: np.ndarray
    is_precoded: bool

    @classmethod
    def of(cls, seen: Observation, settings: Settings, log_thermal_before: np.ndarray | None) -> "View":
        physical, cell = to_physical(seen, settings), cells_of(seen, settings)
        is_precoded, noise = settings.precoding == "zf", settings.noise_w / settings.max_power_w
        reported = np.log(noise / physical["channel_gain"], dtype=np.float32)
        log_thermal = log_thermal_before if is_precoded and log_thermal_before is not None else reported
        over_noise = np.maximum(physical["i_tilde"] / settings.noise_w, 1 + 1e-6)
        member = np.equal.outer(cell, range(settings.cells)).astype(np.float32)
        mates, to_nats = member @ member.T, np.float32(np.log(2) * settings.slots)
        return cls(
            graph=seen["graph"].astype(np.float32),
            cell=cell,
            member=member,
            mates=mates,
            heard=1 - (mates if is_precoded else np.eye(len(cell), dtype=np.float32)),
            log_thermal=log_thermal,
            fade=reported - log_thermal,
            log_worst=log_thermal + np.log(over_noise, dtype=np.float32),
            log_interference=log_thermal + np.log(np.maximum(over_noise - 1, 1e-3), dtype=np.float32),
            schedule=seen["schedule"].astype(np.float32),
            required=np.asarray(seen["rate_required"], np.float32) * to_nats,
            achieved=np.asarray(seen["rate_achieved"], np.float32) * to_nats,
            is_precoded=is_precoded,
        )

    def for_planning(self) -> "View":
        """With more noise if there is next to none, so that the plan has powers to spare.

        Such powers cost nothing, while a plan that only interference limits fails at the least surprise.
        """
        rise = _LEAST_LOG_THERMAL - np.median(self.log_thermal)
        return self._replace(log_thermal=self.log_thermal + rise) if rise > 0 else self

    @property
    def thermal(self) -> np.ndarray:
        return np.exp(self.log_thermal)
