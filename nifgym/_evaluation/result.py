"""A benchmark's result as users meet it: printed, drawn, saved and loaded."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from nifgym._evaluation.measurements import Measurements, PolicyRecord, Window
from nifgym._evaluation.report import as_text
from nifgym._support.errors import InputError
from nifgym._support.files import RecordFormat, replacing

_FORMAT = RecordFormat("nifgym-benchmark", 1)
# A file may lack any metric that came later, and may hold some that this nifgym does not know.
_ALWAYS_STORED = ("cost", "power_w", "unmet", "shortfall", "energy_efficiency", "conflicts", "decision_s")


@dataclass(frozen=True, eq=False)
class BenchmarkResult(Measurements):
    """The result of `nifgym.benchmark`. Print it for the tables.

    A metric is one of `cost`, `power_w`, `unmet`, `shortfall`, `energy_efficiency`, `conflicts` and
    `decision_s`. The window `"episode"` is all periods, and `"steady"` is period 10 onwards.
    """

    def __str__(self) -> str:
        return as_text(self)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw power per period, the CDF of achieved over required rate, and power against unmet users."""
        from nifgym._evaluation.charts import result_figure

        with replacing(path) as scratch:
            result_figure(self).savefig(scratch, dpi=100)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON."""
        policies = {
            name: {
                "action": record.action,
                "privileged": record.privileged,
                "summary": {
                    "episode": self._summary(name, "episode"),
                    "steady": self._summary(name, "steady"),
                },
                "metrics": {metric: values.tolist() for metric, values in record.metrics.items()},
                "ratio_counts": record.ratio_counts.tolist(),
            }
            for name, record in self.policies.items()
        }
        _FORMAT.write(path, {**vars(self), "policies": policies})

    def _summary(self, policy: str, window: Window) -> dict[str, Any]:
        summary: dict[str, Any] = {
            metric: {"mean": self.mean(policy, metric, window)} for metric in self.policies[policy].metrics
        }
        if policy != self.reference:
            for metric, entry in summary.items():
                estimate = self.difference(policy, metric, window)._asdict()
                entry["difference"] = {key: None if math.isnan(x) else x for key, x in estimate.items()}
        return summary

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "BenchmarkResult":
        """Read a file that `save` or `nifgym benchmark --json` wrote."""
        stored = _FORMAT.read(path)
        try:
            policies = {
                name: PolicyRecord(
                    entry["action"],
                    entry["privileged"],
                    {
                        metric: np.array(entry["metrics"][metric], float)
                        for metric in (*_ALWAYS_STORED, *entry["metrics"])
                    },
                    np.array(entry["ratio_counts"], np.int64),
                )
                for name, entry in stored["policies"].items()
            }
            header = ("env_id", "settings", "seeds", "versions", "reference")
            return cls(**{name: stored[name] for name in header}, policies=policies)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{path} is damaged: {error!r}.") from None
