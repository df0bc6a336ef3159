"""Starting and resuming a training run."""

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import torch
from rich.progress import Progress
from stable_baselines3.common.logger import configure
from stable_baselines3.common.utils import set_random_seed

from nifgym import InputError, NIFVectorEnv
from nifgym.toolkit import check_count, progress_bar, versions
from nifgym_agents._common.run_config import RunConfig
from nifgym_agents._designs.demand import algorithms
from nifgym_agents._designs.demand.imitation import imitate
from nifgym_agents._designs.table import DIRECT_ALGORITHMS
from nifgym_agents._training.direct import DirectRun
from nifgym_agents._training.options import configured
from nifgym_agents._training.resuming import DEFAULT_EPISODES, check_resumable, validation_episodes_of
from nifgym_agents._training.run import Row, RunFolder
from nifgym_agents._training.validation import ValidationCallback, Validator


def train(
    out: str | os.PathLike[str],
    env_id: str | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    algo: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    warm_start: int | None = None,
    mixture: Sequence[Mapping[str, Any]] | None = None,
    discount: float | None = None,
    resume: bool = False,
    overwrite: bool = False,
    validation_episodes: int = DEFAULT_EPISODES,
    progress: bool = True,
) -> list[Row]:
    """Train the graph network into the folder `out`, and return the rows of its validations.

    Args:
        out: The run's folder. `weights.npz` in it is the agent.
        env_id: Default `NIFmmWave-v0`.
        settings: The environment's keywords.
        algo: `"estimator"` for the estimator, `"hindsight"` for the scheduler, `"annealing"` for the
            annealer, `"unrolled"` for the gain planner, or `"ppo"` or `"sac"` for the demand agent.
            Default: `"ppo"`, or `"hindsight"` if `mixture` or `discount` is given.
        steps: Environment steps in all. Default: 500,000 for PPO, 250,000 for SAC, 200,000 for hindsight,
            15,000 for the estimator; and 40,000 plans for annealing, 20,000 for unrolled.
        seed: Default 0.
        warm_start: Decisions of the closed-loop policy to imitate before PPO. Default 0.
        mixture: Kinds of network to train on in turn. Each is keywords on top of `settings`, and may name
            another id under `"env"`. Validation stays on `env_id` with `settings`.
        discount: For hindsight with queues: what a loss one period later counts for. Default 0.95.
        resume: Go on from the last checkpoint. Arguments left out are the run's; only `steps` may change.
            It warns if the result will differ from an unbroken run's.
        overwrite: Replace an earlier run in `out`.
        validation_episodes: Episodes from `nifgym.VALIDATION_SEED` for each validation.
        progress: Report to standard error.
    """
    folder = RunFolder(Path(out))
    given: dict[str, Any] = {"env_id": env_id, "settings": dict(settings) if settings else None, "algo": algo}
    given |= {"steps": steps, "seed": seed, "warm_start": warm_start}
    given |= {"mixture": mixture, "discount": discount}
    if resume and overwrite:
        raise InputError("Choose one of resume and overwrite.")
    config = configured({name: value for name, value in given.items() if value is not None}, folder, resume)
    check_count("validation_episodes", validation_episodes, 1)
    if config.algo in DIRECT_ALGORITHMS:
        return _train_directly(config, folder, resume, overwrite, validation_episodes, progress)
    # The folder is touched only once nothing is left that could be refused.
    envs = algorithms.training_env(config)
    set_random_seed(config.seed)
    if resume and folder.checkpoint.exists():
        model = _resumed_model(config, folder, envs, validation_episodes)
    else:
        model = algorithms.new_model(config, envs)
        model.history = []
    episodes = _open(folder, config, model.history, validation_episodes, resume, overwrite)

    with progress_bar(progress) as bar:
        model.set_logger(configure(str(folder.tensorboard), ["tensorboard"]))
        validation = ValidationCallback(folder, config, Validator(config, episodes, progress), bar)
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


def _train_directly(
    config: RunConfig, folder: RunFolder, resume: bool, overwrite: bool, episodes: int, progress: bool
) -> list[Row]:
    NIFVectorEnv.from_id(config.env_id, **config.settings)  # Validation plays it, whatever the mixture.
    run = DirectRun(config, folder)
    if resume and folder.checkpoint.exists():
        run.restore()
        check_resumable(config, folder, run.history, episodes, run.has_random_state)
    episodes = _open(folder, config, run.history, episodes, resume, overwrite)
    with (
        progress_bar(progress) as bar,
        closing(configure(str(folder.tensorboard), ["tensorboard"])) as logger,
    ):
        run.learn(Validator(config, episodes, progress), logger, bar)
    return list(run.history)


def _open(
    folder: RunFolder, config: RunConfig, history: list[Row], episodes: int, resume: bool, overwrite: bool
) -> int:
    """Write the run's settings, and return the number of episodes that it validates on."""
    episodes = validation_episodes_of(folder, history, episodes) if resume else int(episodes)
    stored = config.as_record() | {"validation_episodes": episodes, "versions": versions()}
    if resume:
        folder.write_config(stored)
    else:
        folder.create(stored, overwrite)
    return episodes


def _resumed_model(config: RunConfig, folder: RunFolder, envs: Any, episodes: int) -> Any:
    model = algorithms.load_model(config, folder.checkpoint, envs)
    has_random_state = hasattr(model, "torch_random_state")
    check_resumable(config, folder, model.history, episodes, has_random_state)
    algorithms.skip_played_episodes(envs, model.num_timesteps)
    set_random_seed((config.seed + model.num_timesteps) % 2**32)
    if has_random_state:
        torch.set_rng_state(torch.tensor(model.torch_random_state))
    return model


def _warm_up(model: Any, config: RunConfig, periods: int, bar: Progress) -> None:
    if config.warm_start:
        keywords = config.settings | {"periods": periods}
        task = bar.add_task("Imitating", total=config.warm_start)
        for watched in imitate(
            model.policy.network, model.policy.steady, config.env_id, keywords, config.warm_start, config.seed
        ):
            bar.advance(task, watched)
