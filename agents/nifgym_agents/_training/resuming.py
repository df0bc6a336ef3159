"""What a resumed run keeps, and whether it can end as an unbroken one would."""

import warnings

from nifgym import InputError, InputWarning
from nifgym_agents._common.run_config import RunConfig
from nifgym_agents._designs.table import ALGORITHMS
from nifgym_agents._training.run import Row, RunFolder


class LeftOut(int):
    """A default that can be told from the same number when that is given."""


DEFAULT_EPISODES = LeftOut(100)


def validation_episodes_of(folder: RunFolder, history: list[Row], asked: int) -> int:
    """The run's own number, unless another was given."""
    stored = history[0]["episodes"] if history else folder.read_validation_episodes()
    return int(stored if stored and isinstance(asked, LeftOut) else asked)


def check_resumable(
    config: RunConfig, folder: RunFolder, history: list[Row], episodes: int, has_random_state: bool
) -> None:
    """Refuse what contradicts `history`, and warn unless the run will end as an unbroken one would."""
    steps_done, planned = history[-1]["steps"], folder.read_config()["steps"]
    if validation_episodes_of(folder, history, episodes) != history[0]["episodes"]:
        raise InputError(f"The run validates on {history[0]['episodes']} episodes, not {episodes}.")
    if config.steps < min(steps_done, planned):
        raise InputError(f"The run has made {steps_done:,} steps, more than steps={config.steps}.")
    causes = []
    if steps_done and config.steps != planned:
        causes.append(f"its learning rate so far was set for {planned:,} steps")
    if steps_done and ALGORITHMS[config.algo].keeps_episodes:
        causes.append(f"{config.algo} learns from its latest episodes, which a checkpoint does not hold")
    if not has_random_state:
        causes.append("its checkpoint is from an earlier release, and holds no random state")
    if causes and steps_done < config.steps:
        warnings.warn(
            f"The run in {folder.path} goes on from step {steps_done:,}, but will not equal an unbroken run "
            f"of {config.steps:,} steps: {'; '.join(causes)}. For weights that the seed alone repeats, train "
            "again without a break.",
            InputWarning,
            stacklevel=2,
        )
