"""The sizes that the keywords ask for, before a file has had its say."""

from typing import Any

import numpy as np

from nifgym._settings import Settings
from nifgym._support.errors import InputError


def settings_with_sizes(keywords: dict[str, Any], users_per_cell: Any, origin: str) -> Settings:
    """The settings for a source that fixes the sizes, which `keywords` may repeat but not contradict."""
    if users_per_cell is None:
        return Settings(**keywords)
    sizes = tuple(int(count) for count in users_per_cell)
    settings = Settings(**{"cells": len(sizes), "users_per_cell": sizes, **keywords})
    if settings.users_per_cell != sizes:
        raise InputError(f"cells or users_per_cell contradicts {origin}, which has users_per_cell={sizes}.")
    return settings


def asked_cells(keywords: dict[str, Any]) -> int | None:
    if "cells" not in keywords:
        return None
    sectors = keywords.get("sectors", 1)
    return Settings(
        cells=keywords["cells"], users_per_cell=1, sectors=1 if sectors == "file" else sectors
    ).cells


def asked_sizes(keywords: dict[str, Any]) -> tuple[int | None, tuple[int, ...] | None]:
    """`cells` and `users_per_cell` as far as they were given. Equal numbers for all cells become one."""
    cells = asked_cells(keywords)
    if "users_per_cell" not in keywords:
        return cells, None
    one_cell = {"cells": 1} if np.size(keywords["users_per_cell"]) == 1 else {}
    sizes = Settings(users_per_cell=keywords["users_per_cell"], **one_cell).users_per_cell
    return cells, sizes[:1] if len(set(sizes)) == 1 else sizes
