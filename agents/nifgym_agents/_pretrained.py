"""Acting from a weights file, with NumPy alone."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from nifgym import ActionKind, InputError, Observation, Settings, StatefulPolicy
from nifgym_agents._demand_agent import DemandAgent
from nifgym_agents._gain_planner import network as gain_network
from nifgym_agents._gain_planner.planner import NEEDS, GainPlanner, suits
from nifgym_agents._graph_network import Weights, is_whole
from nifgym_agents._scheduler import network as scheduler_network
from nifgym_agents._scheduler.scheduler import Scheduler
from nifgym_agents._weights_file import load_weights

SHIPPED = Path(__file__).parent / "_weights"
WEIGHTS_NAME = "weights.npz"

# By a header's `design`, which the first one lacks. The benchmark gives each the first of its kinds.
_KINDS: dict[str | None, tuple[ActionKind, ...]] = {
    None: ("full", "compact"),
    "scheduler": ("power", "full"),
    "gain-planner": ("power",),
}


class PretrainedPolicy(StatefulPolicy):
    """A shipped graph network, or the one in `weights`: a file or the folder of a training run.

    It runs on a network of any size, and needs no PyTorch. It picks among the shipped weights by the
    settings: static, changing, with queues, or with known cross gains. `version=1` gives those of nifgym 0.1,
    and so does `action="compact"`, which cannot state a schedule. `header` says how they were trained.
    """

    action_kind = "full"
    plays_batches = True

    def __init__(
        self, env: Any, weights: str | os.PathLike[str] | None = None, version: int | None = None
    ) -> None:
        super().__init__(env)
        path = _weights_path(weights, version) or _shipped_path(self.settings, version)
        arrays, self.header = load_weights(path)
        design = self.header.get("design")
        if not _is_whole(design, arrays, self.header):
            raise InputError(
                f"{path} is damaged: it lacks the header or the finite weights of a graph network."
            )
        if self.settings.action not in _KINDS[design]:
            wanted = " or ".join(map(repr, _KINDS[design]))
            raise InputError(f"This graph network needs action={wanted}, not {self.settings.action!r}.")
        if design == "gain-planner" and not suits(self.settings):
            raise InputError(f"The weights in {path} need {NEEDS}.")
        self._agent: DemandAgent | Scheduler | GainPlanner
        if design is None:
            self._agent = DemandAgent(arrays, self.settings, self.header["squashed"])
        else:
            self._agent = (Scheduler if design == "scheduler" else GainPlanner)(arrays, self.settings)

    @classmethod
    def action_kind_for(cls, settings: Settings, **options: Any) -> ActionKind | None:
        if path := _weights_path(options.get("weights"), options.get("version")):
            return _KINDS.get(load_weights(path)[1].get("design"), _KINDS[None])[0]
        return "full" if options.get("version") == 1 else "power"

    def initial_memory(self) -> Any:
        """Blank running means, or no plan yet."""
        return self._agent.initial_memory()

    def decide(self, observations: Observation, memory: Any) -> tuple[np.ndarray, Any]:
        """The network's actions, and its next memory."""
        return self._agent.act(observations, memory)


def _weights_path(weights: Any, version: Any) -> Path | None:
    if version not in (None, 1, 2) or isinstance(version, bool):
        raise InputError(f"version={version!r} must be 1 or 2.")
    if weights is None:
        return None
    if version is not None:
        raise InputError("Choose one of weights and version.")
    if not weights or not isinstance(weights, str | os.PathLike):
        raise InputError(f"weights={weights!r} must name a file or the folder of a training run.")
    return Path(weights, WEIGHTS_NAME) if Path(weights).is_dir() else Path(weights)


def _shipped_path(settings: Settings, version: int | None) -> Path:
    name = "static" if settings.static else "dynamic"
    if version == 1 or (version is None and settings.action == "compact"):
        return SHIPPED / f"{name}.npz"
    if suits(settings) and settings.action == "power":
        name = "gains"
    return SHIPPED / f"{'traffic' if settings.queued else name}-2.npz"


def _is_whole(design: Any, weights: Weights, header: dict[str, Any]) -> bool:
    if design is None:
        return "squashed" in header and is_whole(weights)
    if design not in list(_KINDS):
        return False
    new = (scheduler_network if design == "scheduler" else gain_network).new_weights(np.random.default_rng(0))
    return weights.keys() == new.keys() and all(
        values.shape == new[name].shape and np.isfinite(values).all() for name, values in weights.items()
    )
