"""Validating against NIF during training."""

import functools
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from nifgym_agents._common.run_config import RunConfig
from nifgym_agents._sb3.benchmark_callback import summary, validated
from nifgym_agents._training.run import Row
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
            print(summary(row), file=sys.stderr)

    def _figures(self, policy: Any) -> Row:
        result = validated(policy, self._config.env_id, self._config.settings, self._episodes)
        steady = {metric: result.mean("it", metric, "steady") for metric in ("power_w", "unmet")}
        return {"cost": result.mean("it", "cost"), **steady}

    @functools.cached_property
    def _nif(self) -> Row:
        return {f"nif_{metric}": value for metric, value in self._figures("nif").items()}
