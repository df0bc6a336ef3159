"""The environment ids. Each is a set of default keywords."""

from typing import Any

import gymnasium

from nifgym._support.id_default import IdDefault

DEFAULT_ID = "NIFmmWave-v0"
_CHANGING_CHANNEL = {
    "speed_kmh": IdDefault((3.0, 30.0)),
    "blockage_rate_hz": 0.2,
    "shadowing_db": 4.0,
    "feedback_noise_db": 1.0,
    "feedback_delay": 1,
}
_URBAN = {
    "sectors": 3,
    "association": "strongest",
    "users_per_cell": IdDefault((5,)),
    "rf_chains": 2,
    "wrap_around": True,
    "cell_radius_m": 200 / 3**0.5,
    "min_distance_m": 35.0,
    "path_loss": "uma",
    "shadowing_db": "3gpp",
    "carrier_ghz": 30.0,
    "bandwidth_mhz": 100.0,
    "noise_figure_db": 13.0,
    "max_power_dbm": 30.0,
    "reference_power_dbm": 30.0,
    "panel": (4, 8),
    "beams": tuple((step * 180 / 16, zenith) for zenith in (112.5, 157.5) for step in range(-5, 6, 2)),
    "user_panel": (2, 4),
    "spectral_efficiency": IdDefault((0.75, 3.0)),
}
_URBAN_LINK = _URBAN | {"rate_model": "mcs", "action": "power", "period_ms": 2.0}  # 16 slots at 120 kHz.
_VIDEO = {"kind": "xr", "share": 0.6, "rate_bps": 45e6}
_CHANGING_RATES = {"rate_change_hz": 0.5, "idle_probability": 0.2}
_HANDOVER = _CHANGING_CHANNEL | _CHANGING_RATES | _URBAN | {"handover": True, "periods": 100}
_KEYWORDS: dict[str, dict[str, Any]] = {
    DEFAULT_ID: {},
    "NIFmmWaveZF-v0": {"precoding": "zf"},
    "NIFmmWaveMunich-v0": {"channels": "munich"},
    "NIFmmWaveLarge-v0": {"cells": 19, "users_per_cell": 16},
    "NIFmmWaveDynamic-v0": _CHANGING_CHANNEL | _CHANGING_RATES,
    "NIFmmWaveTraffic-v0": _CHANGING_CHANNEL
    | {"fading": True, "rate_model": "nr", "file_rate_hz": 15.0, "periods": 60},
    "NIFmmWaveGains-v0": {"cross_gains": True, "action": "power"},
    "NIFmmWaveMunich-v1": {
        "channels": "munich-dense",
        "spectral_efficiency": IdDefault((0.5, 2.0)),
        "area_square_m": 20.0,
    },
    "NIFmmWaveUrban-v0": _URBAN,
    "NIFmmWaveHandover-v0": _HANDOVER,
    "NIFmmWaveEnergy-v0": _URBAN
    | {"speed_kmh": IdDefault((3.0,)), "action": "power", "periods": 60}
    | {"file_rate_hz": (1.0, 21.0), "file_size_mbit": 4.0, "deadline_periods": 10}
    | {"objective": "energy", "power_model": "3gpp-cat1", "sleep": True, "delay_weight": 0.1},
    "NIFmmWaveFullBuffer-v0": _URBAN_LINK
    | {"speed_kmh": IdDefault((3.0,)), "fading": True, "feedback_delay": 1, "refresh_periods": 10}
    | {"traffic": "full-buffer", "objective": "fairness", "periods": 200},
    "NIFmmWaveXR-v0": _URBAN_LINK
    | {"traffic": (_VIDEO, {"kind": "ftp", "file_rate_hz": 20.0, "deadline_ms": 100.0}), "periods": 1000},
    "NIFmmWaveSteering-v0": _HANDOVER | {"steering": True, "action": "power"},
}
ENV_IDS = tuple(_KEYWORDS)
"""The ids that `import nifgym` registers."""


def register_ids() -> None:
    for env_id, keywords in _KEYWORDS.items():
        gymnasium.register(
            env_id,
            entry_point="nifgym:NIFEnv",
            vector_entry_point="nifgym:NIFVectorEnv",
            kwargs=keywords,
            # The environment checks each action itself, and the tests run Gymnasium's full checker.
            disable_env_checker=True,
        )
