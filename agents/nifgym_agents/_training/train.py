"""Starting and resuming a training run."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rich.progress import Progress
from stable_baselines3.common.logger import configure
from stable_baselines3.common.utils import set_random_seed

from nifgym import InputError
from nifgym.toolkit import check_count, progress_bar, refuse_named_code, versions
from nifgym_agents._training import algorithms
from nifgym_agents._training.imitation import imitate
from nifgym_agents._training.run import Row, RunConfig, RunFolder
from nifgym_agents._training.validation import ValidationCallback

_DEFAULT_STEPS = {"ppo": 500_000, "sac": 250_000}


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
        steps: Environment steps of RL in all. Default: 500,000 for PPO, 250,000 for SAC.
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
    # The folder is touched only once nothing is left that could be refused.
    envs = algorithms.training_env(config, 0)
    set_random_seed(config.seed)
    if resume and folder.checkpoint.exists():
        model = _resumed_model(config, folder, envs, episodes)
    else:
        model = algorithms.new_model(config, envs)
        model.history = []
    stored = config.as_record() | {"versions": versions()}
    if resume:
        folder.write_config(stored)
    else:
        folder.create(stored, overwrite)

    with progress_bar(progress) as bar:
        model.set_logger(configure(str(folder.tensorboard), ["tensorboard"]))
        validation = ValidationCallback(folder, config, episodes, bar, progress)
        validation.init_callback(model)
        try:
            if not model.history:
                _warm_up(model, config, envs.settings.periods, bar)
                validation.validate_and_save()
            validation.export()  # A kill may have come between the checkpoint and these files.
            if model.num_timesteps < config.steps:
                model.learn(config.steps - model.num_timesteps, validation, reset_num_timesteps=False)
                validation.validate_and_save()
        finally:
            model.logger.close()
    return list(model.history)


def _resumed_model(config: RunConfig, folder: RunFolder, envs: Any, episodes: int) -> Any:
    model = algorithms.load_model(config, folder.checkpoint, envs)
    if model.history[0]["episodes"] != episodes:
        raise InputError(f"The run validates on {model.history[0]['episodes']} episodes, not {episodes}.")
    if config.steps < min(model.num_timesteps, folder.read_config()["steps"]):
        raise InputError(f"The run has made {model.num_timesteps:,} steps, more than steps={config.steps}.")
    model.set_env(algorithms.training_env(config, model.num_timesteps))
    set_random_seed((config.seed + model.num_timesteps) % 2**32)
    return model


def _configured(given: dict[str, Any], folder: RunFolder, resume: bool) -> RunConfig:
    if resume:
        base = folder.read_config()
        asked = RunConfig(**base | given).as_record()
        for name, value in given.items():
            if name != "steps" and asked[name] != base[name]:
                raise InputError(f"The run in {folder.path} has {name}={base[name]!r}, not {value!r}.")
        if "settings" not in given:
            refuse_named_code(base["settings"], folder.path)
    else:
        base = {"env_id": "NIFmmWave-v0", "settings": {}, "algo": "ppo", "seed": 0, "warm_start": 0}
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
        keywords = config.settings | {"periods": periods}
        task = bar.add_task("Imitating", total=config.warm_start)
        for watched in imitate(
            model.policy.network, model.policy.steady, config.env_id, keywords, config.warm_start, config.seed
        ):
            bar.advance(task, watched)
