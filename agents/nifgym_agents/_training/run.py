"""The folder of a training run."""

import csv
import shutil
from pathlib import Path
from typing import Any

from nifgym import InputError
from nifgym.toolkit import check_writable, replacing
from nifgym_agents._common.run_config import FIRST_RUN_FORMAT, RUN_FORMAT, RunConfig
from nifgym_agents._designs.table import DIRECT_ALGORITHMS
from nifgym_agents._weights_file import WEIGHTS_NAME, save_weights

Row = dict[str, float]


class RunFolder:
    """Every file is replaced in one step. The checkpoint holds the history, so the two cannot disagree."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.config_file, self.checkpoint = path / "run.json", path / "checkpoint.zip"
        self.weights, self.tensorboard = path / WEIGHTS_NAME, path / "tensorboard"
        self.history, self.curve = path / "validation.csv", path / "curve.png"

    def create(self, stored: dict[str, Any], overwrite: bool) -> None:
        own = (self.checkpoint, self.weights, self.history, self.curve, self.tensorboard, self.config_file)
        if not overwrite and (found := [path.name for path in own if path.exists()]):
            raise InputError(
                f"{self.path} already holds {found[0]}. Go on with --resume, start again with --overwrite, "
                "or choose another folder."
            )
        check_writable(self.config_file)
        for path in own:
            if path.is_dir():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)
        self.write_config(stored)

    def write_config(self, stored: dict[str, Any]) -> None:
        file_format = RUN_FORMAT if stored["algo"] in DIRECT_ALGORITHMS else FIRST_RUN_FORMAT
        file_format.write(self.config_file, stored)

    def read_config(self) -> dict[str, Any]:
        if not self.config_file.exists():
            raise InputError(f"There is no run to resume in {self.path}.")
        record = {"mixture": [], "discount": 0.0} | RUN_FORMAT.read(self.config_file)
        if missing := [name for name in RunConfig._fields if name not in record]:
            raise InputError(f"{self.config_file} is damaged: it has no {missing[0]!r}.")
        return {name: record[name] for name in RunConfig._fields}

    def read_validation_episodes(self) -> int | None:
        """None for a run of nifgym 0.3 or earlier."""
        return RUN_FORMAT.read(self.config_file).get("validation_episodes")

    def export(self, rows: list[Row], weights: dict[str, Any], header: dict[str, Any]) -> None:
        """Write the files that follow from the checkpoint."""
        save_weights(self.weights, weights, header)
        with replacing(self.history) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        with replacing(self.curve) as scratch:
            _learning_curve(rows).savefig(scratch, dpi=100)


def _learning_curve(rows: list[Row]) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 3.6), layout="constrained")
    titles = {
        "cost": "Cost, whole episode",
        "power_w": "Power (W), steady state",
        "unmet": "Unmet share, steady state",
    }
    for panel, (metric, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        panel.plot(
            [row["steps"] for row in rows], [row[metric] for row in rows], "o-", markersize=3, label="agent"
        )
        panel.axhline(rows[0][f"nif_{metric}"], color="0.3", linestyle="--", label="NIF")
        panel.set(xlabel="Steps", title=title)
        panel.ticklabel_format(axis="x", scilimits=(0, 3))
        panel.grid(alpha=0.3)
    panel.legend()
    return figure
