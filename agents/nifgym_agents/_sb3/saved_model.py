"""Opening a Stable-Baselines3 file, which does not say what algorithm wrote it."""

import contextlib
import pickle
import sys
from pathlib import Path
from typing import Any

import stable_baselines3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env import VecNormalize

from nifgym import InputError

# A2C and TRPO have PPO's policies, and DDPG has TD3's. Algorithms that share a policy act alike.
_ALGORITHMS = {
    "stable_baselines3": ("PPO", "SAC", "TD3", "DQN"),
    "sb3_contrib": ("RecurrentPPO", "MaskablePPO", "CrossQ", "TQC", "QRDQN", "ARS"),
}


def load_model(path: Path, vecnormalize: str | None) -> BaseAlgorithm:
    """The model, ready to act. `vecnormalize` is the file of its statistics, or `"none"`."""
    try:
        stored = load_from_zip_file(path, device="cpu")[0] or {}
    except ImportError as error:
        raise InputError(f"{path} needs a package that is not installed: {error}.") from None
    algorithm = _algorithm_of(stored, path)
    # A full replay buffer would take gigabytes, and acting needs none.
    smaller = {"buffer_size": 1} if "buffer_size" in stored else {}
    model = algorithm.load(path, device="cpu", custom_objects=smaller)
    if vecnormalize is not None and vecnormalize.lower() == "none":
        # A raw observation is what raises the doubt. It also says where the model last trained, so it moves.
        model._last_obs, model._last_original_obs = model._last_original_obs, None
    elif vecnormalize is not None:
        if model._last_original_obs is None and model.num_timesteps:
            raise InputError(f"{path} was not trained under VecNormalize, so it takes no vecnormalize.")
        model._vec_normalize_env = _load_statistics(vecnormalize)
    return model


def _algorithm_of(stored: dict[str, Any], path: Path) -> Any:
    """The algorithm that owns the nearest ancestor of the stored policy's class."""
    owners: dict[type, Any] = {}
    for module_name, names in _ALGORITHMS.items():
        for name in names:  # A file from sb3-contrib has had that package imported by now.
            with contextlib.suppress(AttributeError):
                algorithm = getattr(sys.modules.get(module_name), name)
                owners |= dict.fromkeys(algorithm.policy_aliases.values(), algorithm)
    for ancestor in getattr(stored.get("policy_class"), "__mro__", ()):
        if ancestor in owners:
            is_ppo_family = owners[ancestor] is stable_baselines3.PPO
            return stable_baselines3.A2C if is_ppo_family and "clip_range" not in stored else owners[ancestor]
    raise InputError(
        f"{path} is not a model of Stable-Baselines3 or sb3-contrib, or its policy's class cannot be "
        "imported. Load it yourself, and pass the object or a nifgym.Loop."
    )


def _load_statistics(file: str) -> VecNormalize:
    try:
        normaliser = pickle.loads(Path(file).expanduser().read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read vecnormalize={file!r}: {error.strerror}.") from None
    except (pickle.UnpicklingError, EOFError, ValueError, ImportError, AttributeError):
        normaliser = None
    if not isinstance(normaliser, VecNormalize):
        raise InputError(f"vecnormalize={file!r} is not a file that VecNormalize.save wrote.")
    # Pickling drops these two without checking that they exist, and the model may go to a worker.
    vars(normaliser).update(class_attributes={}, returns=None, nifgym_file=file)
    return normaliser
