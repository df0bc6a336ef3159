"""`nifgym compile`."""

import contextlib
import typing
import warnings
from typing import Any

import gymnasium

import nifgym
from nifgym._evaluation.workers import progress_bar
from nifgym._settings import Settings

# Compiled code is the same for every size.
_TINY: dict[str, Any] = {"cells": 3, "users_per_cell": 3, "wrap_around": False}


def tiny(env_id: str) -> dict[str, Any]:
    """An episode must still hold the longest deadline."""
    return _TINY | {"periods": max(Settings(**gymnasium.spec(env_id).kwargs)._longest_deadline, 4)}


def compile_command() -> None:
    """Fill the cache of compiled code for every id and policy, as for an image or a cluster."""
    from nifgym._jit.kernel import JIT_DISABLED
    from nifgym._kernels.scoring import score_rows

    if JIT_DISABLED:
        raise nifgym.InputError("Nothing can be compiled while NUMBA_DISABLE_JIT is set.")
    cache = typing.cast(Any, score_rows).cache
    if not (cache.files() or cache.can_store()):
        raise nifgym.InputError("The cache cannot be written. Set NUMBA_CACHE_DIR to a writable folder.")
    with progress_bar() as bar, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They would be about our tiny networks.
        for env_id in bar.track(nifgym.ENV_IDS, description="compile"):
            _play_every_policy(env_id)
            _step_every_action(env_id)
    files = cache.files()
    if not files:
        raise nifgym.InputError("The cache could not be written. Is the disk full?")
    print(f"The cache is filled: {files[0].parent}")


def _play_every_policy(env_id: str) -> None:
    for name in nifgym.policy_names():
        with contextlib.suppress(nifgym.InputError):  # Some policies refuse some ids.
            nifgym.benchmark(name, env_id, settings=tiny(env_id), episodes=4, progress=False)


def _step_every_action(env_id: str) -> None:
    for kind in typing.get_args(nifgym.ActionKind):
        env = gymnasium.make(env_id, action=kind, observation="users", **tiny(env_id))
        env.reset(seed=0)
        env.step(env.action_space.sample())
