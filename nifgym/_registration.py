"""The environment ids. Each is a set of default keywords."""

from typing import Any

import gymnasium

DEFAULT_ID = "NIFmmWave-v0"
_KEYWORDS: dict[str, dict[str, Any]] = {
    DEFAULT_ID: {},
    "NIFmmWaveZF-v0": {"precoding": "zf"},
    "NIFmmWaveMunich-v0": {"channels": "munich"},
}
ENV_IDS = tuple(_KEYWORDS)


def register_ids() -> None:
    for env_id, keywords in _KEYWORDS.items():
        gymnasium.register(
            env_id,
            entry_point="nifgym:NIFEnv",
            kwargs=keywords,
            # The environment checks each action itself, and the tests run Gymnasium's full checker.
            disable_env_checker=True,
        )
