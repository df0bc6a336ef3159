"""Keeping a plan while the gains and the rates that it was made for stay."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from nifgym import InputError, Network, Observation, Settings, cells_of, model, to_physical

_NEGLIGIBLE = 1e-5  # Of a gain: a few steps of the observation's float32.


class PlanCache(NamedTuple):
    """The memory of a `StatefulPolicy` that plans on the whole gain matrix: each network's last plan.

    Return `empty(settings)` from `initial_memory`. In `decide`, `store` a new plan for each of `outdated`,
    and send `power_w`, which is (B, M, N).
    """

    gain: np.ndarray
    rate_required: np.ndarray
    power_w: np.ndarray

    @classmethod
    def empty(cls, settings: Settings) -> "PlanCache":
        """One network's, before its first plan."""
        users = settings.users
        return cls(np.full((users, users), np.nan), np.zeros(users), np.zeros((users, settings.slots)))

    def outdated(
        self, observations: Observation, settings: Settings, networks: Sequence[Network] | None = None
    ) -> Iterator[tuple[int, Network]]:
        """The rows that need a new plan, each with its network.

        By default, that is as far as `cross_gains=True` shows it: gains, rates and graph, but no map.
        """
        if networks is None and not settings.cross_gains:
            raise InputError("PlanCache needs cross_gains=True, or else the networks.")
        for row in range(len(self.gain)):
            network = _observed_network(observations, row, settings) if networks is None else networks[row]
            pairs: Any = (self.gain[row], network.gain), (self.rate_required[row], network.rate_required)
            if not all((abs(before - now) <= _NEGLIGIBLE * now).all() for before, now in pairs):
                yield row, network

    def store(self, row: int, network: Network, power_w: np.ndarray) -> None:
        """Keep `power_w` (M, N) as the plan for `network`."""
        self.gain[row], self.rate_required[row] = network.gain, network.rate_required
        self.power_w[row] = power_w


def _observed_network(observations: Observation, row: int, settings: Settings) -> Network:
    seen = to_physical({name: values[row] for name, values in observations.items()}, settings)
    return Network(
        bs_xy=np.zeros((settings.cells, 2)),
        user_xy=np.zeros((settings.users, 2)),
        cell=cells_of(seen, settings),
        gain=seen["cross_gain"],
        path_gain=np.zeros((settings.users, settings.cells)),
        side_lobe_gain=np.zeros((settings.users, settings.cells)),
        rate_required=model.servable_efficiency(seen),
        adjacency=seen["graph"],
    )
