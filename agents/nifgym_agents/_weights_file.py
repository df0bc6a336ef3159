"""The weights file: a NumPy archive of float32 arrays and one JSON header, without pickle."""

import json
import os
import zipfile
from typing import Any

import numpy as np

from nifgym import InputError
from nifgym.toolkit import RecordFormat, replacing

WEIGHTS_NAME = "weights.npz"  # In a run's folder.
# Version 2 adds the header's `design`, for networks that an older reader does not have.
_FIRST_FORMAT, _FORMAT = (RecordFormat("nifgym-weights", version) for version in (1, 2))


def save_weights(
    path: str | os.PathLike[str], weights: dict[str, np.ndarray], header: dict[str, Any]
) -> None:
    text = json.dumps((_FORMAT if "design" in header else _FIRST_FORMAT).marked(header))
    arrays: dict[str, Any] = {"header": np.array(text), **weights}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)


def load_weights(path: str | os.PathLike[str]) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    try:
        with open(path, "rb") as file:
            weights = dict(np.load(file, allow_pickle=False))
        header = json.loads(str(weights.pop("header", "null")))
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"Cannot read weights from {path}: {error}") from None
    _FORMAT.check(header, path)
    return weights, header
