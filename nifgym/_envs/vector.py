"""The native Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from nifgym._envs.action_check import checked_actions
from nifgym._envs.presentation import presented
from nifgym._envs.recipe import EnvRecipe
from nifgym._envs.single import FOREIGN_OPTIONS
from nifgym._jit.plain import compile_from_now_on
from nifgym._settings import Settings
from nifgym._simulation.simulator import Simulator
from nifgym._simulation.state import PlayedPeriods
from nifgym._simulation.threads import available_cores
from nifgym._spaces import Observation, action_space, observation_space
from nifgym._support.copying import OwnsArrays
from nifgym._support.errors import InputError, check_count
from nifgym.model.network import Network, NetworkArrays, Period

Seeds = int | Sequence[int | None] | None


def checked_autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        choices = ", ".join(repr(known.value) for known in AutoresetMode)
        raise InputError(f"autoreset_mode={mode!r} must be one of {choices}.") from None


def seed_list(seed: Any, count: int) -> list[int | None]:
    if seed is None:
        return [None] * count
    if np.ndim(seed) == 0:
        return [check_count("seed", seed, 0) + row for row in range(count)]
    if len(seed) != count:
        raise InputError(f"seed has {len(seed)} entries for {count} environments.")
    return [None if entry is None else check_count("seed", entry, 0) for entry in seed]


class NIFVectorEnv(OwnsArrays, VectorEnv):
    """`num_envs` networks stepped together in compiled code: what `gymnasium.make_vec` returns.

    For the same seeds it gives the episodes of a `SyncVectorEnv` over `NIFEnv`, with any number of
    `threads` (default: one per core). `autoreset_mode` is any of Gymnasium's three.
    `max_episode_steps` ends episodes early, as a `TimeLimit` would.
    """

    metadata: dict[str, Any] = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **keywords: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError(f"render_mode={render_mode!r} needs vectorization_mode='sync'.")
        self.autoreset_mode = checked_autoreset_mode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.num_envs = check_count("num_envs", num_envs, 1)
        threads = available_cores() if threads is None else check_count("threads", threads, 1)
        if self.num_envs > 1:
            compile_from_now_on()
        self._simulator = Simulator(self.num_envs, keywords, threads)
        self._simulator.limit_time(max_episode_steps)
        self._keywords = keywords | {"threads": threads, "max_episode_steps": max_episode_steps}
        self.single_observation_space = observation_space(self.settings)
        self.single_action_space = action_space(self.settings)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._action_shape = (self.num_envs, *action_space(self.settings).shape)
        self._generators: list[Any] = [None] * self.num_envs
        self._started = np.zeros(self.num_envs, bool)
        self._just_autoreset = np.zeros(self.num_envs, bool)
        self._final_played: Any = None

    @classmethod
    def from_id(cls, env_id: str, num_envs: int = 1, **keywords: Any) -> "NIFVectorEnv":
        """Like `gymnasium.make_vec`, but also for an id of your own that has no vector entry point.

        An id with a subclass or with wrappers is refused, since their code would not run.
        """
        return cls(num_envs, **EnvRecipe.of(env_id, keywords).plain_keywords())

    @property
    def settings(self) -> Settings:
        """All keywords, checked and with their defaults."""
        return self._simulator.settings

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that make one such environment on the default id, such as for the benchmark's `settings`."""
        return {name: value for name, value in self._keywords.items() if name != "threads"}

    @property
    def networks(self) -> list[Network]:
        """Each environment's `network`."""
        self._require_reset()
        return [self._simulator.network(row) for row in range(self.num_envs)]

    @property
    def network_arrays(self) -> NetworkArrays:
        """A copy of the networks that the next step will play on, as arrays for `model.outcome`."""
        self._require_reset()
        return self._simulator.state.network_arrays(self.settings)

    @property
    def dict_observations(self) -> list[Observation]:
        """Each environment's `dict_observation`."""
        self._require_reset()
        return [self._simulator.readout.observation(row) for row in range(self.num_envs)]

    @property
    def period_numbers(self) -> list[int]:
        """Each environment's `period_number`."""
        self._require_reset()
        return self._simulator.state.elapsed.tolist()

    @property
    def last_periods(self) -> list[Period | None]:
        """Each environment's `last_period`, also if the same step has reset that environment."""
        simulator = self._simulator
        return [
            self._final_played.period(row) if autoreset else simulator.period(row)
            for row, autoreset in enumerate(self._just_autoreset)
        ]

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Seed environment i with `seed + i`, or with `seed[i]`. `options={"reset_mask": ...}` picks some."""
        others = dict(options or {})
        mask = np.asarray(others.pop("reset_mask", np.ones(self.num_envs, bool)))
        if others.keys() - FOREIGN_OPTIONS:
            raise InputError(f"reset takes only the option 'reset_mask', but got {sorted(others)}.")
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask must be a boolean array of shape ({self.num_envs},).")
        if not (mask | self._started).all():
            raise gymnasium.error.ResetNeeded("Reset every environment once before using a reset_mask.")
        seeds, rows = seed_list(seed, self.num_envs), np.flatnonzero(mask)
        for row in rows:
            if seeds[row] is not None or self._generators[row] is None:
                self._generators[row], _ = seeding.np_random(seeds[row])
        if isinstance(seed, int):
            super().reset(seed=seed)
        self._restart(rows)
        self._just_autoreset[rows] = False
        return self._observations(), self._simulator.readout.batched_info(mask & self.settings.detailed_info)

    def _restart(self, rows: np.ndarray) -> None:
        """Draw new networks. With one number for `seed`, network i gets that number plus i."""
        if len(rows):
            self._started[rows] = False
            self._simulator.reset(rows, [self._generators[row] for row in rows.tolist()])
            self._started[rows] = True

    def _require_reset(self) -> None:
        if not self._started.all():
            raise gymnasium.error.ResetNeeded("There is no network yet: call reset() first.")

    def step(self, actions: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """Play one period on every network, with one row of `actions` for each."""
        self._require_reset()
        simulator, periods = self._simulator, self.settings.periods
        batch = checked_actions(actions, self._action_shape, self.settings.action)
        playing = simulator.state.elapsed < periods
        if self.autoreset_mode is AutoresetMode.DISABLED and not playing.all():
            ended = np.flatnonzero(~playing).tolist()
            raise gymnasium.error.ResetNeeded(f"The episodes of environments {ended} have ended: reset them.")
        self._just_autoreset[:] = False
        simulator.step(np.flatnonzero(playing), batch)
        self._restart(np.flatnonzero(~playing))
        rewards, truncated = simulator.state.totals.reward.copy(), simulator.state.elapsed >= periods

        finals, with_info = {}, playing
        if self.autoreset_mode is AutoresetMode.SAME_STEP and truncated.any():
            finals, with_info = self._final_infos(truncated), ~truncated
            self._final_played = PlayedPeriods(simulator.state, self.settings, copy=True)
            self._just_autoreset[:] = truncated
            self._restart(np.flatnonzero(truncated))
        infos = simulator.readout.batched_info(with_info | self.settings.detailed_info) | finals
        return (
            self._observations(),
            rewards,
            np.zeros(self.num_envs, bool),
            truncated,
            infos,
        )

    def _observations(self) -> Any:
        if self.settings.observation == "users":
            return self._simulator.features()
        return presented(self._simulator.readout.observation(slice(None)), self.settings)

    def _final_infos(self, ended: np.ndarray) -> dict[str, Any]:
        observations = np.full(self.num_envs, None, object)
        for row in np.flatnonzero(ended).tolist():
            observations[row] = presented(self._simulator.readout.observation(row), self.settings)
        masks = {"_final_obs": ended.copy(), "_final_info": ended.copy()}
        return {"final_obs": observations, "final_info": self._simulator.readout.batched_info(ended), **masks}
