"""Training with regular validation and checkpoints."""

import functools
import os
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from rich.progress import Progress
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from stable_baselines3.common.utils import set_random_seed

import nifgym
from nifgym import InputError
from nifgym._errors import check_count
from nifgym._evaluation.benchmark import versions
from nifgym._files import replacing
from nifgym._references import plain_value
from nifgym._registration import DEFAULT_ID, keywords_of
from nifgym._tasks import progress_bar
from nifgym_agents._graph_network import is_whole
from nifgym_agents._training import algorithms
from nifgym_agents._training.imitation import imitate
from nifgym_agents._training.run import Row, RunConfig, RunFolder
from nifgym_agents._weights_file import save_weights

_DEFAULT_STEPS = {"ppo": 500_000, "sac": 100_000}
_VALIDATIONS = 10
_MOST_STEPS_BETWEEN = 250_000


def train(
    out: str | os.PathLike[str],
    env_id: str | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    algo: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    warm_start: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    validation_episodes: int = 100,
    progress: bool = True,
) -> list[Row]:
    """Train the graph network into the folder `out`, and return the rows of its validations.

    Args:
        out: The run's folder. `weights.npz` in it has the lowest validation cost so far.
        env_id: Default `NIFmmWave-v0`.
        settings: The environment's keywords.
        algo: `"ppo"` (default) or `"sac"`.
        steps: Environment steps of RL in all. Default: 500,000 for PPO, 100,000 for SAC.
        seed: Default 0.
        warm_start: Decisions of the closed-loop policy to imitate before PPO. Default 0.
        resume: Go on from the last checkpoint. Arguments left out are the run's; only `steps` may change.
        overwrite: Replace an earlier run in `out`.
        validation_episodes: Episodes from `nifgym.VALIDATION_SEED` for each validation.
        progress: Report to standard error.
    """
    folder = RunFolder(Path(out))
    given: dict[str, Any] = {"env_id": env_id, "settings": dict(settings) if settings else None, "algo": algo}
    given |= {"steps": steps, "seed": seed, "warm_start": warm_start}
    if resume and overwrite:
        raise InputError("Choose one of resume and overwrite.")
    config = _configured({name: value for name, value in given.items() if value is not None}, folder, resume)
    episodes = check_count("validation_episodes", validation_episodes, 1)
    envs = algorithms.training_env(config, 0)  # Before the folder is touched, in case the settings are wrong.
    stored = config._asdict() | {"settings": _plain(config.settings), "versions": versions()}
    if resume:
        folder.write_config(stored)
    else:
        folder.create(stored, overwrite)

    set_random_seed(config.seed)
    with progress_bar(progress) as bar:
        if folder.checkpoint.exists():
            model = algorithms.load_model(config, folder.checkpoint, envs)
            model.set_env(algorithms.training_env(config, model.num_timesteps))
            set_random_seed((config.seed + model.num_timesteps) % 2**32)
            if model.history[0]["episodes"] != episodes:
                raise InputError(
                    f"The run validates on {model.history[0]['episodes']} episodes, not {episodes}."
                )
        else:
            model = algorithms.new_model(config, envs)
            model.history = []
        model.set_logger(configure(str(folder.tensorboard), ["tensorboard"]))
        keeper = _Keeper(folder, config, episodes, bar, progress)
        keeper.init_callback(model)
        try:
            if not model.history:
                _warm_up(model, config, envs.settings.periods, bar)
                keeper.validate_and_save()
            keeper.export()  # A kill may have come between the checkpoint and these files.
            if model.num_timesteps < config.steps:
                model.learn(config.steps - model.num_timesteps, keeper, reset_num_timesteps=False)
                keeper.validate_and_save()
        finally:
            model.logger.close()
    return list(model.history)


def _plain(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: plain_value(value) for name, value in settings.items()}


def _configured(given: dict[str, Any], folder: RunFolder, resume: bool) -> RunConfig:
    if resume:
        base = folder.read_config()
        for name, value in given.items():
            if name != "steps" and (_plain(value) if name == "settings" else value) != base[name]:
                raise InputError(f"The run in {folder.path} has {name}={base[name]!r}, not {value!r}.")
    else:
        base = {"env_id": DEFAULT_ID, "settings": {}, "algo": "ppo", "seed": 0, "warm_start": 0}
        base["steps"] = _DEFAULT_STEPS.get(given.get("algo", "ppo"))
    config = RunConfig(**base | given)
    if config.algo not in _DEFAULT_STEPS:
        raise InputError(f"algo={config.algo!r} must be 'ppo' or 'sac'.")
    counts: dict[str, Any] = {
        name: check_count(name, getattr(config, name), 0) for name in ("steps", "seed", "warm_start")
    }
    if config.seed >= 2**32:
        raise InputError(f"seed={config.seed} must be below 2**32; larger ones are kept for evaluation.")
    if config.warm_start and config.algo != "ppo":
        raise InputError("warm_start works with algo='ppo' only.")
    if config.settings.get("action", "compact") != "compact":
        raise InputError("action must be 'compact' for training.")
    return config._replace(**counts)


def _warm_up(model: Any, config: RunConfig, periods: int, bar: Progress) -> None:
    if config.warm_start:
        keywords = keywords_of(config.env_id) | config.settings | {"periods": periods}
        task = bar.add_task("Imitating", total=config.warm_start)
        for watched in imitate(
            model.policy.network, model.policy.steady, keywords, config.warm_start, config.seed
        ):
            bar.advance(task, watched)


class _Keeper(BaseCallback):
    """Validates against NIF at intervals, keeps the best weights and writes the checkpoint."""

    model: Any

    def __init__(
        self, folder: RunFolder, config: RunConfig, episodes: int, bar: Progress, report: bool
    ) -> None:
        super().__init__()
        self._folder, self._config, self._episodes = folder, config, episodes
        self._bar, self._report = bar, report
        self._task = bar.add_task("Training", total=config.steps)
        self._interval = min(max(config.steps // _VALIDATIONS, 1), _MOST_STEPS_BETWEEN)
        self._clock = time.monotonic()

    def _on_step(self) -> bool:
        self._bar.update(self._task, completed=self.model.num_timesteps)
        return True

    def _on_rollout_start(self) -> None:
        # Between rollouts, the weights have learned from every step counted.
        if self.model.num_timesteps // self._interval > self.model.history[-1]["steps"] // self._interval:
            self.validate_and_save()

    def _figures(self, policy: Any) -> Row:
        config = self._config
        result = nifgym.benchmark(
            {"it": policy},
            config.env_id,
            settings=config.settings,
            episodes=self._episodes,
            seed=nifgym.VALIDATION_SEED,
            reference="it",
            progress=False,
        )
        steady = {metric: result.mean("it", metric, "steady") for metric in ("power_w", "unmet")}
        return {"cost": result.mean("it", "cost"), **steady}

    @functools.cached_property
    def _nif(self) -> Row:
        return {f"nif_{metric}": value for metric, value in self._figures("nif").items()}

    def validate_and_save(self) -> None:
        model, config, history = self.model, self._config, self.model.history
        weights = model.policy.network.export()
        if not is_whole(weights):
            raise RuntimeError(f"Training diverged; the last checkpoint in {self._folder.path} is unharmed.")
        header = config._asdict() | {"settings": _plain(config.settings), "squashed": config.algo == "sac"}
        with tempfile.TemporaryDirectory() as scratch:
            save_weights(Path(scratch, "trial.npz"), weights, header)
            figures = self._figures(Path(scratch, "trial.npz"))
        row = {"steps": model.num_timesteps, **figures, **self._nif, "episodes": self._episodes}
        row["seconds"] = round((history[-1]["seconds"] if history else 0) + time.monotonic() - self._clock, 1)
        self._clock = time.monotonic()
        if all(row["cost"] < earlier["cost"] for earlier in history):
            model.best = (weights, header | {"validation": row})
        history.append(row)

        with replacing(self._folder.checkpoint) as scratch_file:
            model.save(scratch_file)
        self.export()
        for name, value in figures.items():
            self.logger.record(f"validation/{name}", value)
            self.logger.record(f"validation/{name}_over_nif", value / (row[f"nif_{name}"] or np.nan))
        self.logger.dump(model.num_timesteps)
        if self._report:
            print(
                f"{row['steps']:>10,} steps: cost {row['cost']:.4f} (NIF {row['nif_cost']:.4f}), "
                f"{row['power_w']:.3f} W ({row['nif_power_w']:.3f}), "
                f"{row['unmet']:.2%} unmet ({row['nif_unmet']:.2%})",
                file=sys.stderr,
            )

    def export(self) -> None:
        """Write the files that follow from the checkpoint."""
        save_weights(self._folder.weights, *self.model.best)
        self._folder.write_history(self.model.history)
