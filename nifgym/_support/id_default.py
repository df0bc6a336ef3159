"""A value that an id sets, as against one that the user gave."""

from typing import Any

import numpy as np

# A value of the user's own would be refused beside these, or would cut their file down.
_GIVES_WAY_TO = {
    "spectral_efficiency": ("rate_required_bps", "file_rate_hz", "traffic"),
    "users_per_cell": ("user_positions", "user_trace"),
    "speed_kmh": ("user_trace",),
}


class IdDefault(tuple[float, ...]):
    """It gives way to a keyword that does its job."""


def without_needless_defaults(keywords: dict[str, Any]) -> dict[str, Any]:
    def is_given(name: str) -> bool:
        return bool(np.any(keywords.get(name))) if name == "file_rate_hz" else keywords.get(name) is not None

    return {
        name: value
        for name, value in keywords.items()
        if not (isinstance(value, IdDefault) and any(map(is_given, _GIVES_WAY_TO.get(name, ()))))
    }
