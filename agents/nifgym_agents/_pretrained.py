"""Acting from a weights file, with NumPy alone."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from nifgym import ActionKind, InputError, Observation, Settings, StatefulPolicy, Tuning
from nifgym.toolkit import Unrest, one_blas_thread, rows_policy
from nifgym_agents._common.graph_network import Weights
from nifgym_agents._common.rest import restlessness
from nifgym_agents._designs.rows import network as row_network
from nifgym_agents._designs.table import DESIGNS, ROWS, TRAINED_FOR, Design, design_of
from nifgym_agents._shipped import SHIPPED, ByLot, shipped_rows, shipped_shares
from nifgym_agents._weights_file import WEIGHTS_NAME, load_weights

_UNTRAINED = "untrained"
_TRAINED_WEIGHT = 10.0


class PretrainedPolicy(StatefulPolicy):
    r"""Our trained agent, or the one in `weights`: a file or the folder of a training run.

    It runs on a network of any size, and needs no PyTorch. On a static network it fits the logarithms g of
    the cross gains, (B, M, M), to the reports y, from a learned prior with the mean u and the covariance C:

    .. math:: \min_g (g - u)^T C^{-1} (g - u) + \sum_i (y_i - \hat{y}_i(g))^2 / \sigma_i^2

    It searches schedule and powers, (B, M, N), on that estimate, and adds a learned margin. On a changing
    network it values slots and sets powers within the graph. docs/training.md has both methods. Where a
    network changes only a little, several sets of weights share the episodes, and `tuning` says how. `header`
    says how they were trained.

    For sleep, full buffers and XR, it is instead a small network that stock PPO trained on `PerCell` or
    `PerUser`. With `steering`, such a network commands the handovers, and `version=3` schedules.

    `weights="untrained"` plays the algorithms without what they learned. `version=3` never sleeps or steers.
    `version=2` gives the weights of nifgym 0.2.
    `version=1` gives those of 0.1, and so does `action="compact"`, which cannot state a schedule.
    """

    action_kind = "full"
    plays_batches = thread_safe = True
    _rows: Any = None  # The whole policy, for the design of rows. Its base may have a state of any kind.

    def __init__(
        self, env: Any, weights: str | os.PathLike[str] | None = None, version: int | None = None
    ) -> None:
        super().__init__(env)
        settings, unrest = _time_limited(self.settings, env), Unrest.of(self.settings)
        restless = restlessness(unrest, settings)
        if self.action_kind_for(settings, weights=weights, version=version) == "power":
            self._warn_unless_on_powers()
        path = _weights_path(weights, version)
        shipped = shipped_rows(settings) if weights is version is None else None
        if shipped or (path and design_of(load_weights(path)[1]) is ROWS):
            self._play_rows(path or SHIPPED / f"{shipped}.npz", env)
            return
        if path:
            self._agent, self.header = _loaded_agent(path, settings, restless)
            self.weight_files = [path]
            return
        is_untrained = weights == _UNTRAINED
        shares = shipped_shares(settings, unrest, 3 if is_untrained else version)
        loaded = {
            name: _loaded_agent(SHIPPED / f"{name}.npz", settings, restless, is_untrained) for name in shares
        }
        agents = [agent for agent, _ in loaded.values()]
        self.header = loaded[max(shares, key=shares.__getitem__)][1]
        self._agent = agents[0] if len(agents) == 1 else ByLot(agents, list(shares.values()), settings)
        named = [name if share == 1 else f"{name} (chance {share:.1%})" for name, share in shares.items()]
        trained_for = [each for name in shares for each in TRAINED_FOR[name]]
        self.tuning = Tuning({"weights": "untrained " * is_untrained + " or ".join(named)}, trained_for)

    def _play_rows(self, path: Path, env: Any) -> None:
        arrays, self.header = _checked_weights(path)
        rows = rows_policy(row_network.RowNetwork(arrays, self.header), self.header["correction"], env)
        self._rows, self.privileged, self.tuning = rows, rows.privileged, rows.tuning
        if path.parent == SHIPPED:
            self.tuning = Tuning({"weights": path.stem}, TRAINED_FOR[path.stem])
        else:
            self.weight_files = [path]

    @classmethod
    def action_kind_for(cls, settings: Settings, **options: Any) -> ActionKind | None:
        if path := _weights_path(options.get("weights"), options.get("version")):
            if (design := design_of(load_weights(path)[1])) is ROWS:
                return _checked_weights(path)[1]["correction"].get("action")
            return (design or DESIGNS[0]).kinds[0]  # Or it is refused later.
        return "full" if options.get("version") == 1 else "power"

    def seed(self, seed: int) -> None:
        """Forget the episode, and seed whatever base the weights correct."""
        super().seed(seed)
        if self._rows:
            self._rows.seed(seed)

    def _go_on(
        self, observations: Observation, memory: Any, starts: np.ndarray, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        if self._rows:
            return self._rows.predict(observations, memory, starts)
        return super()._go_on(observations, memory, starts, deterministic)

    def initial_memory(self) -> Any:
        """No estimate, running means or plan yet."""
        return () if self._rows else self._agent.initial_memory()

    def decide(self, observations: Observation, memory: Any) -> tuple[np.ndarray, Any]:
        """The network's actions, and its next memory."""
        if self._rows:
            return self._rows.act(observations), memory
        with one_blas_thread():
            return self._agent.act(observations, memory)


def _time_limited(settings: Settings, env: Any) -> Settings:
    """The estimator explores by the periods that are left, and a `TimeLimit` around `env` leaves fewer."""
    base = getattr(env, "unwrapped", env)
    spec = base.get_attr("spec")[0] if hasattr(base, "get_attr") else getattr(env, "spec", None)
    limit = getattr(spec, "max_episode_steps", None) or settings.periods
    return settings.model_copy(update={"periods": limit}) if 0 < limit < settings.periods else settings


def _weights_path(weights: Any, version: Any) -> Path | None:
    if version not in (None, 1, 2, 3) or isinstance(version, bool):
        raise InputError(f"version={version!r} must be 1, 2 or 3.")
    if weights is None:
        return None
    if version is not None:
        raise InputError("Choose one of weights and version.")
    if not weights or not isinstance(weights, str | os.PathLike):
        raise InputError(f"weights={weights!r} must name a file or the folder of a training run.")
    if weights == _UNTRAINED and not Path(weights).exists():
        return None
    if weights in TRAINED_FOR and not Path(weights).exists():  # As results name the shipped ones.
        return SHIPPED / f"{weights}.npz"
    if runs := sorted(Path(weights).glob(f"seed-*/{WEIGHTS_NAME}")):
        raise InputError(f"{weights} holds the runs of several seeds. Name one, such as {runs[0].parent}.")
    return Path(weights, WEIGHTS_NAME) if Path(weights).is_dir() else Path(weights)


def _loaded_agent(
    path: Path, settings: Settings, restless: float, is_untrained: bool = False
) -> tuple[Any, dict[str, Any]]:
    """The agent that plays the weights in `path`, and their header."""
    arrays, header = _checked_weights(path)
    design = design_of(header) or DESIGNS[0]
    if settings.action not in design.kinds:
        wanted = " or ".join(map(repr, design.kinds))
        raise InputError(f"This graph network needs action={wanted}, not {settings.action!r}.")
    if path.parent == SHIPPED and settings.shortfall_weight < _TRAINED_WEIGHT:  # They would drop most users.
        settings = settings.model_copy(update={"shortfall_weight": _TRAINED_WEIGHT})
    if design.needs and not design.needs.are_met(settings):
        raise InputError(f"The weights in {path} need {design.needs.text}.")
    if is_untrained:
        arrays = design.module("network").new_weights(np.random.default_rng(0))
    return design.module("agent").new_agent(arrays, settings, header, restless), header


def _checked_weights(path: Path) -> tuple[Weights, dict[str, Any]]:
    arrays, header = load_weights(path)
    design = design_of(header)
    if not (
        design
        and all(key in header for key in design.required_keys)
        and (row_network.is_whole(arrays, header) if design is ROWS else _has_its_shapes(design, arrays))
        and all(np.isfinite(values).all() for values in arrays.values())
    ):
        raise InputError(f"{path} is damaged: it lacks the header or the finite weights of a graph network.")
    return arrays, header


def _has_its_shapes(design: Design, weights: Weights) -> bool:
    def shapes(arrays: Weights) -> dict[str, tuple[int, ...]]:
        return {name: values.shape for name, values in arrays.items()}

    new_weights, rng = design.module("network").new_weights, np.random.default_rng(0)
    return any(shapes(weights) == shapes(new_weights(rng, **variant)) for variant in design.variants)
