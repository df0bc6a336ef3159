"""Validating against NIF during training, and keeping the best weights and the checkpoint."""

import functools
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from rich.progress import Progress
from stable_baselines3.common.callbacks import BaseCallback

import nifgym
from nifgym.toolkit import replacing
from nifgym_agents._common.run_config import RunConfig
from nifgym_agents._training.run import Row, RunFolder
from nifgym_agents._weights_file import save_weights

_VALIDATIONS = 10
_MOST_STEPS_BETWEEN = 250_000


class Validator:
    """Scores weights beside NIF, and says when that is due."""

    def __init__(self, config: RunConfig, episodes: int, report: bool) -> None:
        self._config, self._episodes, self._report = config, episodes, report
        self._interval = min(max(config.steps // _VALIDATIONS, 1), _MOST_STEPS_BETWEEN)
        self._clock = time.monotonic()

    def is_due(self, steps: int, history: list[Row]) -> bool:
        return steps // self._interval > history[-1]["steps"] // self._interval

    def row(
        self, weights: dict[str, np.ndarray], header: dict[str, Any], steps: int, history: list[Row]
    ) -> Row:
        if not all(np.isfinite(values).all() for values in weights.values()):
            raise RuntimeError("Training diverged; the last checkpoint is unharmed.")
        with tempfile.TemporaryDirectory() as scratch:
            save_weights(Path(scratch, "trial.npz"), weights, header)
            figures = self._figures(Path(scratch, "trial.npz"))
        row = {"steps": steps, **figures, **self._nif, "episodes": self._episodes}
        row["seconds"] = round((history[-1]["seconds"] if history else 0) + time.monotonic() - self._clock, 1)
        self._clock = time.monotonic()
        return row

    def announce(self, row: Row, logger: Any) -> None:
        for name in ("cost", "power_w", "unmet"):
            logger.record(f"validation/{name}", row[name])
            logger.record(f"validation/{name}_over_nif", row[name] / (row[f"nif_{name}"] or np.nan))
        logger.dump(row["steps"])
        if self._report:
            print(
                f"{row['steps']:>10,} steps: cost {row['cost']:.4f} (NIF {row['nif_cost']:.4f}), "
                f"{row['power_w']:.3f} W ({row['nif_power_w']:.3f}), "
                f"{row['unmet']:.2%} unmet ({row['nif_unmet']:.2%})",
                file=sys.stderr,
            )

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


class ValidationCallback(BaseCallback):
    model: Any

    def __init__(self, folder: RunFolder, config: RunConfig, validator: Validator, bar: Progress) -> None:
        super().__init__()
        self._folder, self._config, self._validator = folder, config, validator
        self._bar, self._task = bar, bar.add_task("Training", total=config.steps)

    def _on_step(self) -> bool:
        self._bar.update(self._task, completed=self.model.num_timesteps)
        return True

    def _on_rollout_start(self) -> None:
        # Between rollouts, the weights have learned from every step counted.
        if self._validator.is_due(self.model.num_timesteps, self.model.history):
            self.validate_and_save()

    def validate_and_save(self) -> None:
        model, config, history = self.model, self._config, self.model.history
        weights = model.policy.network.export()
        header = config.as_record() | {"squashed": config.algo == "sac"}
        row = self._validator.row(weights, header, model.num_timesteps, history)
        if all(row["cost"] < earlier["cost"] for earlier in history):
            model.best = (weights, header | {"validation": row})
        history.append(row)
        model.torch_random_state = torch.get_rng_state().numpy()

        with replacing(self._folder.checkpoint) as scratch_file:
            model.save(scratch_file)
        self.export()
        self._validator.announce(row, self.logger)

    def export(self) -> None:
        """Write the files that follow from the checkpoint."""
        save_weights(self._folder.weights, *self.model.best)
        self._folder.write_history(self.model.history)
