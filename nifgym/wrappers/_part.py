"""The networks of one kind in a `PerUser`, and their rows."""

import functools
import math
import warnings
from typing import Any

import numpy as np

from nifgym._envs.vector import NIFVectorEnv
from nifgym._spaces import Observation
from nifgym._support.errors import InputError, InputWarning
from nifgym.wrappers._base_policy import BasePolicy
from nifgym.wrappers._correction import Correction, row_observations
from nifgym.wrappers._one_network import OneNetwork

Rows = tuple[np.ndarray, dict[str, np.ndarray]]  # Their observations and their `info`.


class Part:
    """`rows` may end within the last network. Its other users then play the base as it is."""

    def __init__(self, native: NIFVectorEnv | OneNetwork, rows: int, correction: Correction) -> None:
        self.native: Any = native
        self.rows, self._correction = rows, correction
        self.base = BasePolicy(correction.base, native.env if isinstance(native, OneNetwork) else native)
        self._base_actions: Any = None
        self._base_state: Any = None

    @classmethod
    def of(cls, keywords: dict[str, Any], users: int, rows: int, correction: Correction) -> "Part":
        keywords = keywords | {"action": correction.action}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # Reading the keywords has given them.
            native = NIFVectorEnv(math.ceil(rows / users), **keywords)
        return cls(native, rows, correction)

    @classmethod
    def on(cls, network: OneNetwork, correction: Correction) -> "Part":
        if (given := network.settings.action) != correction.action:
            raise InputError(
                f"PerUser corrects this base under action={correction.action!r}, but the environment has "
                f"{given!r}. Make it with that kind; for the benchmark, in `settings`. If you trained with "
                f"action={given!r}, pass that to PerUser too."
            )
        return cls(network, network.settings.users, correction)

    def reset(self, seeds: list[int | None], options: dict[str, Any]) -> Rows:
        observations, infos = self.native.reset(seed=seeds, options=options)
        return self._rows(observations, first=True), self._by_row(infos)

    def step(self, entries: np.ndarray) -> Rows:
        settings = self.native.settings
        if unseen := self.native.num_envs * settings.users - self.rows:
            entries = np.pad(entries, [(0, unseen), (0, 0)])
        observations, *_, infos = self.native.step(
            self._correction.apply(self._base_actions, entries, settings)
        )
        return self._rows(observations, first=False), self._by_row(infos)

    def _rows(self, observations: Observation, first: bool) -> np.ndarray:
        starts = np.full(self.native.num_envs, first)
        self._base_actions, self._base_state = self.base.decide(observations, self._base_state, starts)
        return row_observations(observations, self._base_actions, self.native.settings)[: self.rows]

    def _by_row(self, infos: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """A cell's own entries have no row to go to."""
        users, of_cells = self.native.settings.users, self._cell_keys
        return {
            key: (values.ravel() if values.ndim == 2 else values.repeat(users))[: self.rows]
            for key, values in infos.items()
            if key.removeprefix("_") not in of_cells
        }

    @functools.cached_property
    def _cell_keys(self) -> set[str]:
        return {name for name, key in self.native.settings._info_keys.items() if key.owner == "cells"}


def joined(parts: list[Rows]) -> Rows:
    """The rows of all parts, with each one's index under `part`. A key that a part lacks is masked there."""
    observations, infos = zip(*parts, strict=True)
    sizes, examples = list(map(len, observations)), {key: info[key] for info in infos for key in info}
    whole = {
        key: np.concatenate(
            [info.get(key, np.zeros(size, like.dtype)) for info, size in zip(infos, sizes, strict=True)]
        )
        for key, like in examples.items()
    }
    part = np.arange(len(sizes)).repeat(sizes)
    return np.concatenate(observations), whole | {"part": part, "_part": np.ones(len(part), bool)}
