"""The modules that public classes and their parts once lived in. Pickles, also in saved models, name them."""

import importlib
import sys
import types
from collections.abc import Callable
from typing import Any

# A pickle may name a module before anything has imported its package, so the old packages are here too.
_MOVED_AGENTS = {
    "_annealer": "_designs.annealer.agent",
    "_demand_agent": "_designs.demand.agent",
    "_graph_policy": "_designs.demand.ppo_policy",
    "_sac_policy": "_designs.demand.sac_policy",
    "_torch_network": "_designs.demand.torch_network",
    "_training.paired_ppo": "_designs.demand.paired_ppo",
    "_estimator": "_designs.estimator",
    "_estimator.belief": "_designs.estimator.belief",
    "_estimator.estimator": "_designs.estimator.agent",
    "_gain_planner": "_designs.gain_planner",
    "_gain_planner.planner": "_designs.gain_planner.agent",
    "_scheduler": "_designs.scheduler",
    "_scheduler.inputs": "_designs.scheduler.inputs",
    "_scheduler.scheduler": "_designs.scheduler.agent",
    **{f"_{name}": f"_common.{name}" for name in ("inputs", "known_gains")},
    **{f"_{name}": f"_sb3.{name}" for name in ("benchmark_callback", "per_user_vec_env", "vec_env")},
}
_MOVED = {
    **{f"nifgym_agents.{old}": f"nifgym_agents.{new}" for old, new in _MOVED_AGENTS.items()},
    "nifgym._errors": "nifgym._support.errors",
    "nifgym._network": "nifgym.model.network",
    "nifgym._policy": "nifgym._policies.base",
    "nifgym._evaluation.per_station": "nifgym._policies.per_station",
    "nifgym._simulation.effects": "nifgym._simulation.parts",
    **{
        f"nifgym._simulation.effects.{name}": f"nifgym._simulation.parts.{name}"
        for name in (
            *("attachment", "blockage", "cross_reports", "fading", "feedback", "handover", "mobility"),
            *("own", "queues", "rate_changes", "shadowing", "trace"),
        )
    },
    "nifgym._scenarios.path_set": "nifgym._inputs.rays.path_set",
    "nifgym._scenarios.tracks": "nifgym._inputs.traces.tracks",
    "nifgym._scenarios.formats": "nifgym._inputs.formats",
    "nifgym._scenarios.formats.gain_stack": "nifgym._inputs.rays.gain_stack",
    **{
        f"nifgym._evaluation.{name}": f"nifgym._results.{name}"
        for name in ("measurements", "result", "statistics", "sweep_result")
    },
}


class _MovedModule(types.ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # Tools that look over all modules must not set off an import.
            raise AttributeError(name)
        return getattr(importlib.import_module(_MOVED[self.__name__]), name)


def keep_old_modules_loadable() -> None:
    sys.modules.update({name: _MovedModule(name) for name in _MOVED})


class _FormerTuple(tuple):
    def __new__(cls, *fields: Any) -> "_FormerTuple":
        return super().__new__(cls, fields)

    _make = tuple
    encode = None  # A former scale's. The readout is made anew.


def former_tuples(*names: str) -> Callable[[str], type]:
    """A `__getattr__` for a module that once had these `NamedTuple`s. Their pickles load as plain tuples."""

    def former(name: str) -> type:
        if name not in names:
            raise AttributeError(name)
        return _FormerTuple

    return former
