"""Packing a task for a worker."""

import io
import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle

from nifgym._policies import stable_baselines
from nifgym._support.errors import InputError


class _Pickler(cloudpickle.Pickler):
    """Sends a Stable-Baselines3 model without its training state, wherever in the task it is held."""

    def reducer_override(self, thing: Any) -> Any:
        if stable_baselines.is_model(thing):
            return object.__new__, (type(thing),), stable_baselines.acting_state(thing)
        return super().reducer_override(thing)


def packed(task: Callable[[], Any]) -> bytes:
    """The task as opaque bytes. Arrays that joblib or Ray could see would arrive read-only."""
    stream = io.BytesIO()
    try:
        _Pickler(stream).dump(task)
    except (pickle.PicklingError, TypeError, RuntimeError) as error:
        raise InputError(
            f"A policy or setting cannot be sent to a worker: {error}. Name it as module:object, so that "
            "each worker makes its own, or use one job."
        ) from error
    return stream.getvalue()
