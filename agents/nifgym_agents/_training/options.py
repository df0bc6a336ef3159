"""From the arguments of `train` to a run's checked configuration."""

from collections.abc import Mapping, Sequence
from typing import Any

from nifgym import InputError, NIFVectorEnv, Settings
from nifgym.toolkit import check_count, refuse_named_code
from nifgym_agents._common.run_config import RunConfig
from nifgym_agents._designs.table import ALGORITHMS, DIRECT_ALGORITHMS
from nifgym_agents._training.run import RunFolder


def configured(given: dict[str, Any], folder: RunFolder, resume: bool) -> RunConfig:
    """`given` holds the arguments that were not left out."""
    config = RunConfig(**(_stored(given, folder) if resume else _defaults(given)) | given)
    if config.algo not in ALGORITHMS:
        raise InputError(f"algo={config.algo!r} must be one of {', '.join(ALGORITHMS)}.")
    counts: dict[str, Any] = {
        name: check_count(name, getattr(config, name), 0) for name in ("steps", "seed", "warm_start")
    }
    if config.seed >= 2**32:
        raise InputError(f"seed={config.seed} must be below 2**32; larger ones are kept for evaluation.")
    if config.warm_start and config.algo != "ppo":
        raise InputError("warm_start works with algo='ppo' only.")
    kind = "power" if config.algo in DIRECT_ALGORITHMS else "compact"
    _check_mixture_and_discount(config)
    if any(keywords.get("action", kind) != kind for _, keywords in config.environments):
        raise InputError(f"action must be {kind!r} for training with algo={config.algo!r}.")
    for env_id, keywords in config.environments:
        _check_task(config.algo, NIFVectorEnv.from_id(env_id, **keywords).settings)
    return config._replace(**counts)


def _check_task(algo: str, settings: Settings) -> None:
    """Each design learns the power and the shortfall of one kind of user, and sets no part's block."""
    beyond = {
        "traffic or its objectives": settings.traffic,
        "objective='energy'": settings.objective == "energy",
        "delay_weight": settings.delay_weight,
        "sleep": settings.sleep,
        "outer_loop='agent'": settings.outer_loop == "agent",
    }
    for name in (name for name, is_on in beyond.items() if is_on):
        raise InputError(
            f"algo={algo!r} cannot learn under {name}. Train a stock algorithm on "
            "nifgym_agents.PerUserVecEnv or PerCellVecEnv."
        )


def _defaults(given: dict[str, Any]) -> dict[str, Any]:
    algo = given.get("algo", "hindsight" if given.keys() & {"mixture", "discount"} else "ppo")
    base = {"env_id": "NIFmmWave-v0", "settings": {}, "algo": algo, "seed": 0, "warm_start": 0}
    algorithm = ALGORITHMS.get(algo, ALGORITHMS["ppo"])  # `configured` refuses an unknown one.
    return base | {"steps": algorithm.steps, "discount": algorithm.discount}


def _stored(given: dict[str, Any], folder: RunFolder) -> dict[str, Any]:
    base = folder.read_config()
    asked = RunConfig(**base | given).as_record()
    for name, value in given.items():
        if name != "steps" and asked[name] != base[name]:
            raise InputError(f"The run in {folder.path} has {name}={base[name]!r}, not {value!r}.")
    if "settings" not in given:
        refuse_named_code(base["settings"], folder.path)
    for part in base["mixture"] if "mixture" not in given else ():
        refuse_named_code(part, folder.path)
    return base


def _check_mixture_and_discount(config: RunConfig) -> None:
    mixture, discount = config.mixture, config.discount
    if not isinstance(mixture, Sequence) or not all(isinstance(part, Mapping) for part in mixture):
        raise InputError(f"mixture={mixture!r} must be a list of tables of keywords.")
    if mixture and config.algo not in DIRECT_ALGORITHMS:
        raise InputError(
            f"A mixture needs one of the algorithms {', '.join(DIRECT_ALGORITHMS)}, not {config.algo!r}."
        )
    if not isinstance(discount, int | float) or not 0 <= discount <= 1:
        raise InputError(f"discount={discount!r} must be a number from 0 to 1.")
    if discount and not ALGORITHMS[config.algo].discount:
        raise InputError(
            f"algo={config.algo!r} looks at one period alone. A discount needs algo='hindsight'."
        )
