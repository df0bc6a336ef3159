"""Validating against NIF during training, and keeping the best weights and the checkpoint."""

import functools
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from rich.progress import Progress
from stable_baselines3.common.callbacks import BaseCallback

import nifgym
from nifgym.toolkit import replacing
from nifgym_agents._graph_network import is_whole
from nifgym_agents._training.run import Row, RunConfig, RunFolder
from nifgym_agents._weights_file import save_weights

_VALIDATIONS = 10
_MOST_STEPS_BETWEEN = 250_000


class ValidationCallback(BaseCallback):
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
        header = config.as_record() | {"squashed": config.algo == "sac"}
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
