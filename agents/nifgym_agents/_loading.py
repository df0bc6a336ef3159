"""Opening saved agents for the benchmark."""

import functools
import json
import zipfile
from pathlib import Path
from typing import Any

from nifgym import InputError
from nifgym_agents._pretrained import WEIGHTS_NAME, PretrainedPolicy
from nifgym_agents._weights_file import load_weights

# PPO and A2C share their policy classes, as do TD3 and DDPG, and either of a pair can act for the other.
_ALGORITHM_OF_MARK = {"clip_range": "PPO", "target_entropy": "SAC", "policy_delay": "TD3", "n_steps": "A2C"}


def require_training_extra(purpose: str) -> None:
    try:
        import stable_baselines3  # noqa: F401
    except ImportError:
        raise InputError(f"{purpose} needs Stable-Baselines3: install nifgym's extra `train`.") from None


def load_saved(path: Path) -> Any:
    """Return the model at `path`, a function from an environment to its policy, or None if unknown."""
    if path.is_dir() and not (path / WEIGHTS_NAME).exists():
        return None
    if path.is_dir() or path.suffix == ".npz":
        factory: Any = functools.partial(PretrainedPolicy, weights=path)
        if path.is_dir() and "env_id" in (header := load_weights(path / WEIGHTS_NAME)[1]):
            factory.trained_on = (header["env_id"], header["settings"])
        return factory
    if not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive:
        if "_stable_baselines3_version" not in archive.namelist():
            return None
        attributes = json.loads(archive.read("data"))
    require_training_extra(f"Opening {path}")
    import stable_baselines3

    for mark, algorithm in _ALGORITHM_OF_MARK.items():
        if mark in attributes:
            return getattr(stable_baselines3, algorithm).load(path, device="cpu")
    raise InputError(f"{path} is not a PPO, A2C, SAC, TD3 or DDPG model. Load it and pass the object.")
