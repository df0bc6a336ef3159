"""A run of the algorithms that train a Stable-Baselines3 model. It has the methods of a `DirectRun`."""

from typing import Any

import torch
from rich.progress import Progress
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.utils import set_random_seed

from nifgym.toolkit import replacing
from nifgym_agents._common.run_config import RunConfig
from nifgym_agents._designs.demand import algorithms
from nifgym_agents._designs.demand.imitation import imitate
from nifgym_agents._training.run import Row, RunFolder
from nifgym_agents._training.validation import Validator


class ModelRun(BaseCallback):
    """It keeps the weights with the lowest validation cost."""

    model: Any
    history: list[Row]

    def __init__(self, config: RunConfig, folder: RunFolder) -> None:
        super().__init__()
        self._config, self._folder, self._envs = config, folder, algorithms.training_env(config)
        set_random_seed(config.seed)
        self.model = algorithms.new_model(config, self._envs)
        self.history = self.model.history = []

    def restore(self) -> None:
        model = self.model = algorithms.load_model(self._config, self._folder.checkpoint, self._envs)
        self.history, self.has_random_state = model.history, hasattr(model, "torch_random_state")
        algorithms.skip_played_episodes(self._envs, model.num_timesteps)
        set_random_seed((self._config.seed + model.num_timesteps) % 2**32)
        if self.has_random_state:
            torch.set_rng_state(torch.tensor(model.torch_random_state))

    def learn(self, validator: Validator, logger: Any, bar: Progress) -> None:
        model, config = self.model, self._config
        self._validator, self._bar, self._task = validator, bar, bar.add_task("Training", total=config.steps)
        model.set_logger(logger)
        if not self.history:
            if config.warm_start:
                imitate(model.policy, config, self._envs.settings.periods, bar)
            self._validate_and_save()
        self._folder.export(self.history, *model.best)  # A kill may have come right after the checkpoint.
        if model.num_timesteps < config.steps:
            model.learn(config.steps - model.num_timesteps, self, reset_num_timesteps=False)
            self._validate_and_save()

    def _on_step(self) -> bool:
        self._bar.update(self._task, completed=self.model.num_timesteps)
        return True

    def _on_rollout_start(self) -> None:
        # Between rollouts, the weights have learned from every step counted.
        if self._validator.is_due(self.model.num_timesteps, self.history):
            self._validate_and_save()

    def _validate_and_save(self) -> None:
        model, weights = self.model, self.model.policy.network.export()
        header = self._config.as_record() | {"squashed": self._config.algo == "sac"}
        row = self._validator.row(weights, header, model.num_timesteps, self.history)
        if all(row["cost"] < earlier["cost"] for earlier in self.history):
            model.best = (weights, header | {"validation": row})
        self.history.append(row)
        model.torch_random_state = torch.get_rng_state().numpy()
        with replacing(self._folder.checkpoint) as scratch_file:
            model.save(scratch_file)
        self._folder.export(self.history, *model.best)
        self._validator.announce(row, self.logger)
