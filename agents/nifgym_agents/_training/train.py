"""Starting and resuming a training run."""

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from stable_baselines3.common.logger import configure

from nifgym import InputError
from nifgym.toolkit import check_count, progress_bar, versions
from nifgym_agents._designs.table import DIRECT_ALGORITHMS
from nifgym_agents._training.direct import DirectRun
from nifgym_agents._training.model_run import ModelRun
from nifgym_agents._training.options import configured
from nifgym_agents._training.resuming import DEFAULT_EPISODES, check_resumable, validation_episodes_of
from nifgym_agents._training.run import Row, RunFolder
from nifgym_agents._training.validation import Validator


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
    """Train an agent into the folder `out`, and return the rows of its validations.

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
        discount: For the scheduler with queues: what a loss one period later counts for. Default 0.95.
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
    run = DirectRun(config, folder) if config.algo in DIRECT_ALGORITHMS else ModelRun(config, folder)
    if resume and folder.checkpoint.exists():
        run.restore()
        check_resumable(config, folder, run.history, validation_episodes, run.has_random_state)

    # The folder is touched only once nothing is left that could be refused.
    asked = validation_episodes
    episodes = validation_episodes_of(folder, run.history, asked) if resume else int(asked)
    stored = config.as_record() | {"validation_episodes": episodes, "versions": versions()}
    if resume:
        folder.write_config(stored)
    else:
        folder.create(stored, overwrite)
    with progress_bar(progress) as bar, closing(configure(str(folder.tensorboard), ["tensorboard"])) as log:
        run.learn(Validator(config, episodes, progress), log, bar)
    return list(run.history)
