"""From a Stable-Baselines3 model to a weights file."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from nifgym import InputError
from nifgym.toolkit import rows_record, versions
from nifgym_agents._designs.rows.network import ACTIVATIONS, RowNetwork
from nifgym_agents._weights_file import save_weights

_NOT_PLAIN = "Only the MlpPolicy of PPO, A2C or DQN can be exported, with Tanh or ReLU between its layers."


def export_weights(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a model of `PerUserVecEnv` or `PerCellVecEnv` as an `.npz` file that plays without PyTorch.

    The benchmark takes the file's name, and `nifgym.make_policy("pretrained", env, weights=path)` plays it
    in a loop. It holds no pickle. `model` is a PPO, A2C or DQN with an `MlpPolicy`.
    """
    if Path(path).suffix != ".npz":
        raise InputError(f"Cannot write {path}: its name must end in .npz.")
    if isinstance(model, str | os.PathLike):
        raise InputError(f"export_weights takes a model, not its file. Load {model} first, as with PPO.load.")
    record, modules = rows_record(model), _modules_of(getattr(model, "policy", None))
    weights = {}
    for at, layer in enumerate(module for module in modules if hasattr(module, "weight")):
        weights[f"weight_{at}"] = layer.weight.detach().cpu().numpy().T.copy()
        weights[f"bias_{at}"] = layer.bias.detach().cpu().numpy()
    header = {"design": "rows", "correction": record, "activation": model.policy.activation_fn.__name__}
    if header["activation"] not in ACTIVATIONS or not _acts_alike(model, RowNetwork(weights, header)):
        raise InputError(_NOT_PLAIN)
    trained = {"algo": type(model).__name__, "steps": model.num_timesteps, "seed": model.seed}
    save_weights(path, weights, header | trained | {"versions": versions()})


def _modules_of(policy: Any) -> list[Any]:
    if hasattr(policy, "q_net"):
        return list(policy.q_net.q_net)
    if hasattr(policy, "mlp_extractor") and not hasattr(policy, "lstm_actor"):
        return [*policy.mlp_extractor.policy_net, policy.action_net]
    raise InputError(_NOT_PLAIN)


def _acts_alike(model: Any, network: RowNetwork) -> bool:
    """This finds whatever else the policy does, such as squashing. Rounding may tip a rare choice."""
    space = model.observation_space
    rows = np.random.default_rng(0).normal(size=(1000, *space.shape)).clip(space.low, space.high)
    rows = rows.astype(np.float32)
    return bool(
        np.isclose(network(rows), model.predict(rows, deterministic=True)[0], atol=1e-4).mean() > 0.99
    )
