"""A run of the algorithms that descend the cost itself, and so need no RL library's model."""

import pickle
from typing import Any

import numpy as np
import torch
from rich.progress import Progress

from nifgym import InputError, NIFVectorEnv
from nifgym.toolkit import replacing
from nifgym_agents._common.learning import as_arrays
from nifgym_agents._common.run_config import RunConfig
from nifgym_agents._designs.table import DESIGNS
from nifgym_agents._training.run import Row, RunFolder
from nifgym_agents._training.validation import Validator

_WARM_UP_STEPS = 3000


class DirectRun:
    """It keeps its latest weights: the learning rate ends at zero, and validation sees only one id."""

    def __init__(self, config: RunConfig, folder: RunFolder) -> None:
        NIFVectorEnv.from_id(config.env_id, **config.settings)  # Validation plays it, whatever the mixture.
        self._config, self._folder = config, folder
        design = next(each for each in DESIGNS if config.algo in each.algorithms)
        self._learner = design.module("learner").Learner(config)
        first = design.module("network").new_weights(np.random.default_rng(config.seed))
        self._weights = {name: torch.from_numpy(values).requires_grad_() for name, values in first.items()}
        self._optimizer = torch.optim.Adam(self._weights.values(), fused=True)
        self._header = config.as_record() | design.header
        self._rng = np.random.default_rng([config.seed, 0])
        self.history: list[Row] = []

    def restore(self) -> None:
        try:
            stored = torch.load(self._folder.checkpoint, weights_only=True)
            for name, values in self._weights.items():
                values.data.copy_(stored["weights"][name])
            self._optimizer.load_state_dict(stored["optimizer"])
            self.history, self._learner.turn = stored["history"], stored.get("turn", 0)
        except (RuntimeError, KeyError, IndexError, EOFError, OSError, pickle.UnpicklingError) as error:
            raise InputError(f"{self._folder.checkpoint} is damaged: {error!r}.") from None
        self.has_random_state = "random_state" in stored
        if self.has_random_state:
            self._rng.bit_generator.state = stored["random_state"]
        else:
            self._rng = np.random.default_rng([self._config.seed, int(self.history[-1]["steps"])])

    def learn(self, validator: Validator, logger: Any, bar: Progress) -> None:
        if not self.history:
            self._validate_and_save(0, validator, logger)
        self._export()  # A kill may have come between the checkpoint and these files.
        steps, total = int(self.history[-1]["steps"]), self._config.steps
        task = bar.add_task("Training", total=total)
        while steps < total:
            share_of_rate = min((steps + _WARM_UP_STEPS / 5) / _WARM_UP_STEPS, 1 - steps / total)
            self._optimizer.param_groups[0]["lr"] = self._learner.learning_rate * share_of_rate
            steps += self._learner.learn(self._weights, self._optimizer, self._rng)
            bar.update(task, completed=steps)
            if steps >= total or validator.is_due(steps, self.history):
                self._validate_and_save(steps, validator, logger)

    def _validate_and_save(self, steps: int, validator: Validator, logger: Any) -> None:
        self.history.append(validator.row(as_arrays(self._weights), self._header, steps, self.history))
        stored = {
            "weights": self._weights,
            "optimizer": self._optimizer.state_dict(),
            "history": self.history,
            "turn": self._learner.turn,
            "random_state": self._rng.bit_generator.state,
        }
        with replacing(self._folder.checkpoint) as scratch:
            torch.save(stored, scratch)
        self._export()
        validator.announce(self.history[-1], logger)

    def _export(self) -> None:
        header = self._header | {"validation": self.history[-1]}
        self._folder.export(self.history, as_arrays(self._weights), header)
