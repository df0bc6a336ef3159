"""The modules that public classes once lived in. Pickles, also inside saved models, name them."""

import importlib
import sys
import types
from typing import Any

_MOVED = {
    "nifgym._errors": "nifgym._support.errors",
    "nifgym._network": "nifgym.model.network",
    "nifgym._policy": "nifgym._policies.base",
    "nifgym._evaluation.per_station": "nifgym._policies.per_station",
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
