"""The networks of one kind in a `RowEnv`, and their rows."""

import functools
import math
import warnings
from typing import Any

import numpy as np

from nifgym._envs.vector import NIFVectorEnv
from nifgym._settings import Settings
from nifgym._simulation.terms import cell_shares, cell_sums
from nifgym._spaces import Observation
from nifgym._support.errors import InputError, InputWarning
from nifgym.model.observation import cells_of
from nifgym.wrappers._base_policy import BasePolicy
from nifgym.wrappers._correction import Correction
from nifgym.wrappers._one_network import OneNetwork
from nifgym.wrappers._steering_rows import crowding

Rows = tuple[np.ndarray, dict[str, np.ndarray]]  # Their observations and their `info`.


class Part:
    """`rows` may end within the last network. Its other rows then play the base as it is."""

    def __init__(self, native: NIFVectorEnv | OneNetwork, rows: int, correction: Correction) -> None:
        correction.check_fits(native.settings)
        self.native: Any = native
        self.rows, self._correction = rows, correction
        self.base = BasePolicy(correction.base, native.env if isinstance(native, OneNetwork) else native)
        if correction.priority_range_db:
            self.base.check_takes_priority()
        self._base_actions: Any = None
        self._base_state: Any = None
        self._asked_with: Any = None  # The state and the starts from which the base made those.
        self._seen: Observation = {}

    @classmethod
    def of(cls, keywords: dict[str, Any], settings: Settings, rows: int, correction: Correction) -> "Part":
        keywords = keywords | {"action": correction.action}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # Reading the keywords has given them.
            native = NIFVectorEnv(math.ceil(rows / correction.rows_of(settings)), **keywords)
        return cls(native, rows, correction)

    @classmethod
    def on(cls, network: OneNetwork, correction: Correction) -> "Part":
        if (given := network.settings.action) != correction.action:
            raise InputError(
                f"The rows correct this base under action={correction.action!r}, but the environment has "
                f"{given!r}. Make it with that kind; for the benchmark, in `settings`. If you trained with "
                f"action={given!r}, pass that to the wrapper too."
            )
        return cls(network, correction.rows_of(network.settings), correction)

    def reset(self, seeds: list[int | None], options: dict[str, Any]) -> Rows:
        observations, infos = self.native.reset(seed=seeds, options=options)
        rows = self._rows(observations, first=True)
        return rows, self._by_row(self._with_crowding(self._with_cell_sums(infos), observations))

    def step(self, entries: np.ndarray) -> Rows:
        settings = self.native.settings
        if unseen := self.native.num_envs * self._correction.rows_of(settings) - self.rows:
            entries = np.pad(entries, [(0, unseen), (0, 0)])
        if (priority := self._correction.priorities(entries, settings)) is not None:
            state, starts = self._asked_with
            self._base_actions, self._base_state = self.base.decide(self._seen, state, starts, priority)
        observations, *_, infos = self.native.step(
            self._correction.corrected(self._seen, self._base_actions, entries, settings)
        )
        infos = self._with_crowding(self._with_cell_sums(infos), observations)
        return self._rows(observations, first=False), self._by_row(infos)

    def _rows(self, observations: Observation, first: bool) -> np.ndarray:
        self._asked_with = self._base_state, np.full(self.native.num_envs, first)
        self._base_actions, self._base_state = self.base.decide(observations, *self._asked_with)
        self._seen = observations
        return self._correction.row_observations(observations, self._base_actions, self.native.settings)[
            : self.rows
        ]

    def _with_cell_sums(self, infos: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """For the rows of cells, while `_seen` is still what the period began with."""
        if self._correction.owner == "user":
            return infos
        settings, sent_bps = self.native.settings, infos["user_rate_bps"]
        cell = cells_of(self._seen, settings)
        if settings.queued:
            sent_bps = np.minimum(
                sent_bps, self._seen["backlog"].sum(axis=-1, dtype=float) * settings.bandwidth_hz
            )
        sums = {
            "cell_cost": cell_shares(
                infos["user_cost"], cell, settings.cells
            ),  # Unless cells have terms too.
            "cell_throughput_bps": cell_sums(sent_bps, cell, settings.cells),
        }
        return sums | {f"_{name}": infos["_user_cost"] for name in sums} | infos

    def _with_crowding(self, infos: dict[str, np.ndarray], after: Observation) -> dict[str, np.ndarray]:
        """For the rows of users that steer."""
        if "handover" not in self._correction.blocks:
            return infos
        saved = crowding(infos, self._seen, after, self.native.settings)
        return infos | {"user_crowding": saved, "_user_crowding": infos["_user_cost"]}

    def _by_row(self, infos: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        rows = self._correction.rows_of(self.native.settings)
        return {
            key: (values.ravel() if values.ndim == 2 else values.repeat(rows))[: self.rows]
            for key, values in infos.items()
            if key.removeprefix("_") not in self._keys_of_others
        }

    @functools.cached_property
    def _keys_of_others(self) -> set[str]:
        """A cell's entries have no user's row to go to, and the other way round."""
        keys, own = self.native.settings._info_keys, (None, f"{self._correction.owner}s")
        return {name for name, key in keys.items() if key.owner not in own}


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
