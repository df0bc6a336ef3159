"""Opening saved agents for the benchmark."""

import functools
import zipfile
from pathlib import Path
from typing import Any

from nifgym import InputError
from nifgym_agents._pretrained import PretrainedPolicy
from nifgym_agents._weights_file import WEIGHTS_NAME, load_weights


def require_training_extra(purpose: str) -> None:
    try:
        import stable_baselines3  # noqa: F401
    except ImportError:
        raise InputError(f"{purpose} needs Stable-Baselines3: install nifgym's extra `train`.") from None


def load_saved(path: Path, vecnormalize: str | None = None) -> Any:
    """Return the model at `path`, a function from an environment to its policy, or None if unknown."""
    if path.is_dir() and not (path / WEIGHTS_NAME).exists():
        return None
    if path.is_dir() or path.suffix == ".npz":
        if vecnormalize is not None:
            raise InputError(f"{path} is not a Stable-Baselines3 model, so it takes no vecnormalize.")
        factory: Any = functools.partial(PretrainedPolicy, weights=path)
        if path.is_dir() and "env_id" in (header := load_weights(path / WEIGHTS_NAME)[1]):
            factory.trained_on = (header["env_id"], header["settings"])
        return factory
    if not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive:
        if "_stable_baselines3_version" not in archive.namelist():
            return None
    require_training_extra(f"Opening {path}")
    from nifgym_agents._sb3.saved_model import load_model

    return load_model(path, vecnormalize)
