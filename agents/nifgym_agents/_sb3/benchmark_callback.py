"""Validating a Stable-Baselines3 model on fixed episodes while it trains."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback

import nifgym
from nifgym import InputError
from nifgym.toolkit import check_count, check_writable, replacing
from nifgym_agents._sb3.native_vec_env import NativeVecEnv
from nifgym_agents._sb3.row_vec_env import RowVecEnv

_METRICS = ("cost", "power_w", "unmet", "geometric_rate_bps")
_VALIDATIONS = 10

Network = tuple[str, dict[str, Any]]  # An id and its keywords.


class BenchmarkCallback(BaseCallback):
    """Benchmarks the model on the validation episodes, logs its figures beside NIF's, and saves the best.

    Use it in place of `EvalCallback`, to which a row of `PerUserVecEnv` is an episode: that scores five
    users of one network. The log gets `validation/cost`, `power_w` and `unmet`, each also with `nif_` in
    front, and `cost_over_nif`, by which the best is chosen. All are means over whole episodes. Full buffers
    have `geometric_rate_bps` in the place of `unmet`.

    Args:
        best_path: Where to save the best model, as `.zip`. If `VecNormalize` scales the observations, its
            statistics go beside it, as `.pkl`.
        every: Timesteps between validations. Default: a tenth of the training. One also follows its end.
        episodes: How many, with the seeds from `nifgym.VALIDATION_SEED` on.
        env_id: Default: the network in training at the first validation. A mixture is validated on each of
            those parts, as `part0/` and so on, and the figures above are the parts' means.
        settings: Keywords on top of those.
        as_policy: A function from the model to a policy for `nifgym.benchmark`, for a model that needs a
            `Wrapped` or a `PerStation`.
        verbose: 1 prints a line for each validation.

    Example:
        Add `callback=validation` to the last line of `PerUserVecEnv`'s example. Afterwards,
        `validation.best` holds the figures of the model in `best.zip`.

        >>> validation = BenchmarkCallback("best.zip", episodes=50)
    """

    def __init__(
        self,
        best_path: str | os.PathLike[str] | None = None,
        *,
        every: int | None = None,
        episodes: int = 50,
        env_id: str | None = None,
        settings: Mapping[str, Any] | None = None,
        as_policy: Callable[[Any], Any] | None = None,
        verbose: int = 1,
    ) -> None:
        super().__init__(verbose)
        self._best_path = None if best_path is None else _model_path(best_path)
        self._every = None if every is None else check_count("every", every, 1)
        self._episodes, self._as_policy = check_count("episodes", episodes, 1), as_policy
        self._env_id, self._settings = env_id, dict(settings or {})
        self.history: list[dict[str, float]] = []
        """What was logged at each validation, and its `steps`."""

    @property
    def best(self) -> dict[str, float] | None:
        """The entry of `history` whose model was saved."""
        return min(self.history, key=lambda row: row["cost_over_nif"], default=None)

    def _on_training_start(self) -> None:
        self._figures(self._policy(), self._asked_networks()[0], 1)  # What cannot be played fails at once.
        self._first_steps = self._last_steps = self.model.num_timesteps
        planned = self.locals["total_timesteps"] - self._first_steps
        self._interval = self._every or max(planned // _VALIDATIONS, 1)

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        # Between rollouts, the weights have learned from every step counted.
        before, now = (
            (steps - self._first_steps) // self._interval
            for steps in (self._last_steps, self.model.num_timesteps)
        )
        if now > before:
            self._validate()

    def _on_training_end(self) -> None:
        if self.model.num_timesteps > self._last_steps:
            self._validate()

    def _asked_networks(self) -> list[Network]:
        networks = [(self._env_id, {})] if self._env_id else _trained_on(self.training_env)
        return [(env_id, keywords | self._settings) for env_id, keywords in networks]

    def _policy(self) -> Any:
        if self._as_policy:
            return self._as_policy(self.model)
        envs = self.training_env.unwrapped
        return envs.policy(self.model) if isinstance(envs, RowVecEnv) else self.model

    def _figures(self, policy: Any, network: Network, episodes: int) -> dict[str, float]:
        result = validated(policy, *network, episodes)
        measured = result.policies["it"].metrics
        return {metric: result.mean("it", metric) for metric in _METRICS if metric in measured}

    def _validate(self) -> None:
        if not self.history:  # Later ones keep these networks, or their figures could not be compared.
            self._networks = self._asked_networks()
            self._nif = [self._figures("nif", network, self._episodes) for network in self._networks]
        parts = [
            _beside(self._figures(self._policy(), network, self._episodes), nif)
            for network, nif in zip(self._networks, self._nif, strict=True)
        ]
        row = {
            name: float(np.mean([part[name] for part in parts]))
            for name in parts[0]
            if all(name in part for part in parts)
        }
        if len(parts) > 1:
            row |= {f"part{index}/{name}": part[name] for index, part in enumerate(parts) for name in part}
        for name, value in row.items():
            self.logger.record(f"validation/{name}", value)
        self._last_steps = self.model.num_timesteps
        self.logger.dump(self._last_steps)
        self.history.append({"steps": self._last_steps, **row})
        is_best = self.best is self.history[-1]
        if is_best and self._best_path:
            self._save(self._best_path)
        if self.verbose:
            print(summary(self.history[-1]) + ", best so far" * is_best)

    def _save(self, path: Path) -> None:
        with replacing(path) as scratch, scratch.open("wb") as file:
            self.model.save(file)
        if (normaliser := self.model.get_vec_normalize_env()) and normaliser.norm_obs:
            with replacing(path.with_suffix(".pkl")) as scratch:
                normaliser.save(str(scratch))


def validated(policy: Any, env_id: str, keywords: dict[str, Any], episodes: int) -> Any:
    """The result on the validation episodes, in which `policy` is called "it"."""
    options: dict[str, Any] = {"seed": nifgym.VALIDATION_SEED, "reference": "it", "progress": False}
    return nifgym.benchmark({"it": policy}, env_id, settings=keywords, episodes=episodes, **options)


def summary(row: dict[str, float]) -> str:
    if "unmet" in row:
        service = f"{row['unmet']:.2%} unmet ({row['nif_unmet']:.2%})"
    else:
        ours, nifs = row["geometric_rate_bps"] / 1e6, row["nif_geometric_rate_bps"] / 1e6
        service = f"geometric mean {ours:.1f} Mbit/s ({nifs:.1f})"
    return (
        f"{row['steps']:>10,} steps: cost {row['cost']:.4f} (NIF {row['nif_cost']:.4f}), "
        f"{row['power_w']:.3f} W ({row['nif_power_w']:.3f}), {service}"
    )


def _model_path(given: str | os.PathLike[str]) -> Path:
    path = Path(given).expanduser()
    return check_writable(path if path.suffix == ".zip" else f"{path}.zip")


def _beside(figures: dict[str, float], nif: dict[str, float]) -> dict[str, float]:
    # NIF costs nothing where nobody requires a rate, and may cost less under a `reward` of the user's own.
    over_nif = 1 + (figures["cost"] - nif["cost"]) / max(abs(nif["cost"]), 1e-12)
    return figures | {f"nif_{name}": value for name, value in nif.items()} | {"cost_over_nif": over_nif}


def _trained_on(wrapped: Any) -> list[Network]:
    envs = wrapped.unwrapped
    if isinstance(envs, NativeVecEnv):
        parts = envs.native.parts if isinstance(envs, RowVecEnv) else [envs.native]
        return [(nifgym.ENV_IDS[0], part.keywords) for part in parts]
    try:
        (spec, *_), (settings, *others) = envs.get_attr("spec"), envs.get_attr("settings")
        limit = None if spec.max_episode_steps == settings.periods else spec.max_episode_steps
    except (AttributeError, NotImplementedError):
        raise InputError("BenchmarkCallback cannot see which network this trains on. Pass env_id.") from None
    if any(other != settings for other in others):
        raise InputError("These environments differ. Pass BenchmarkCallback the env_id to validate on.")
    return [(spec.id, spec.kwargs | {"max_episode_steps": limit, "render_mode": None})]
