"""What changes a network between periods. An effect is one file here, and its keywords in `_settings/`."""

import importlib
import pkgutil

from nifgym._simulation.effects.base import BatchEffect


def effect_classes() -> list[type[BatchEffect]]:
    """Every effect of this folder, in the order in which they act."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return sorted(BatchEffect.__subclasses__(), key=lambda effect: (effect.stage, effect.purpose))
