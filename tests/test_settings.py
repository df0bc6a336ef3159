"""Keywords: each has an effect, and a wrong one is named."""

import functools

import gymnasium
import numpy as np
import pytest

import nifgym
from support import INPUTS, WORKED, Drizzle, WorkedScenario, fitted, play, same

CHANGES = {
    "cells": 3,
    "users_per_cell": 6,
    "rf_chains": 3,
    "association": "strongest",
    "sectors": 3,
    "panel": (2, 2),
    "beams": [(0, 100), (30, 100)],
    "downtilt_deg": 10,
    "user_panel": (1, 2),
    "wrap_around": True,
    "indoor_share": 0.5,
    "handover": True,
    "steering": True,
    "trace_pause_s": 5,
    "handover_margin_db": 0,
    "time_to_trigger_ms": 0,
    "user_trace": {"time": [0, 60], "id": [1, 1], "x": [0, 150], "y": [40, 40]},
    "slots": 8,
    "periods": 2,
    "max_power_dbm": 20,
    "reference_power_dbm": 27,
    "threshold": 0.02,
    "eta": 0.8,
    "precoding": "zf",
    "harq_attempts": 1,
    "outer_loop": "off",
    "bandwidth_mhz": 120,
    "noise_figure_db": 3,
    "noise_density_dbm_hz": -178,
    "antennas": 32,
    "side_lobe_db": -10,
    "spectral_efficiency": (1, 2),
    "rate_required_bps": 1e8,
    "carrier_ghz": 39,
    "cell_radius_m": 60,
    "min_distance_m": 50,
    "los_model": "printed",
    "path_loss": "umi",
    "bs_height_m": 15,
    "user_height_m": 5,
    "beam_pattern": lambda azimuth_deg: 8 * (abs(azimuth_deg[:, None] - np.arange(-180, 181, 10)) < 6) + 0.1,
    "bs_positions": [[0, 0], [200, 0]],
    "user_positions": np.stack(np.meshgrid(*[np.linspace(-330, 330, 14)] * 2), axis=-1).reshape(-1, 2),
    "period_ms": 100,
    "speed_kmh": 50,
    "refresh_periods": 1,
    "blockage_rate_hz": 2,
    "blockage_duration_ms": 50,
    "blockage_loss_db": 5,
    "shadowing_db": 6,
    "shadowing_distance_m": 10,
    "rate_change_hz": 5,
    "idle_probability": 0.5,
    "feedback_noise_db": 2,
    "feedback_delay": 3,
    "effects": [Drizzle()],
    "detailed_info": True,
    "observation": "users",
    "network_seed": 5,
    "margin_db": 1,
    "rate_model": "nr",
    "fading": True,
    "rician_k_db": 2,
    "doppler_hz": 5,
    "file_rate_hz": 4,
    "file_size_mbit": 5,
    "deadline_periods": 2,
    "cross_gains": True,
    "area": "test",
    "area_square_m": 50,
    "centre": (200, 0),
    "columns": {"user_x": "user_y", "user_y": "user_x"},
    "channels": "munich",
    "min_snr_db": 0,
    "scenario": WorkedScenario(WORKED["networks"][0]),
    "action": "power",
    "shortfall_weight": 3,
    "reward": lambda period: 0.0,
    "objective": "energy",
    "power_model": "earth",
    "sleep": True,
    "delay_weight": 0.5,
    "traffic": "ftp",
}


def test_the_table_of_changes_is_complete():
    assert set(CHANGES) == set(nifgym.Settings.model_fields)


@functools.cache
def unchanged(env_id, **needs):
    env = gymnasium.make(env_id, **needs)
    return env.unwrapped.settings, play(env, 0, steps=12)


@pytest.mark.parametrize("name", CHANGES)
def test_a_keyword_changes_the_episode_on_some_id_and_is_ignored_on_none(name):
    accepted = 0
    for env_id in nifgym.ENV_IDS:
        needs = {"path_loss": "uma"} if "height" in name and "Munich" not in env_id else {}
        needs |= fitted(env_id, {"cells": 2}) if name == "centre" else {}
        needs |= {"rate_model": "mcs"} if name in ("harq_attempts", "outer_loop") else {}
        # Random commands would leave event A3 no turn.
        needs |= {"steering": False} if name in ("handover_margin_db", "time_to_trigger_ms") else {}
        if name == "trace_pause_s" and env_id in ("NIFmmWave-v0", "NIFmmWaveHandover-v0"):
            needs |= {"user_trace": INPUTS / "paused_walk.csv"}
        needs |= {"fading": True} if name == "doppler_hz" else {}
        needs |= {"area": "test"} if name == "area_square_m" and "Munich" in env_id else {}
        settings, episode = unchanged(env_id, **needs)
        if same(getattr(settings, name), CHANGES[name]):
            continue
        try:
            changed = gymnasium.make(env_id, **needs, **{name: CHANGES[name]})
        except nifgym.InputError as error:
            assert name in str(error)
        else:
            assert not same(episode, play(changed, 0, steps=12)), env_id
            accepted += 1
    assert accepted


def test_an_unknown_keyword_gets_a_suggestion(env_id):
    with pytest.raises(nifgym.InputError, match=r"'user_per_cel'.*Did you mean 'users_per_cell'"):
        gymnasium.make(env_id, user_per_cel=4)


@pytest.mark.parametrize(
    "keywords",
    [
        {"cells": 0},
        {"cells": 2.5},
        {"cells": True},
        {"users_per_cell": [8, 8], "cells": 3},
        {"users_per_cell": 0},
        {"users_per_cell": []},
        {"users_per_cell": 4000},
        {"rf_chains": -1},
        {"slots": 0},
        {"periods": 0},
        {"max_power_dbm": float("nan")},
        {"threshold": -0.1},
        {"eta": "much"},
        {"precoding": "mmse"},
        {"action": "discrete"},
        {"spectral_efficiency": (4, 1)},
        {"rate_required_bps": [1e6, 1e6]},
        {"rate_required_bps": -1},
        {"min_distance_m": 105},
        {"channels": "atlantis"},
        {"scenario": "hexagonal"},
        {"reward": 3},
        {"path_loss": "rma"},
        {"speed_kmh": 1e6},
        {"idle_probability": 1.5},
        {"feedback_delay": -1},
        {"bs_positions": [1, 2, 3]},
        {"bs_height_m": 0.5},
        {"sectors": 2},
        {"user_panel": (0, 4)},
        {"render_mode": "smell"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*render_mode")
def test_an_impossible_value_is_named(env_id, keywords):
    with pytest.raises(nifgym.InputError, match=next(iter(keywords))):
        gymnasium.make(env_id, **keywords)


def test_munich_names_the_station_that_lacks_users():
    with pytest.raises(nifgym.InputError, match=r"station '5'.* 13 covered users"):
        gymnasium.make("NIFmmWaveMunich-v0", users_per_cell=14)


def test_sizes_may_be_numpy_values_and_imply_the_cells():
    settings = nifgym.Settings(users_per_cell=np.array([3, 1, 2]), rf_chains=np.int64(2))
    assert (settings.cells, settings.users, settings.rf_chains) == (3, 6, (2, 2, 2))


def test_an_unknown_keyword_is_also_pythons_own_error():
    for make in (gymnasium.make, gymnasium.make_vec):
        with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
            make("NIFmmWave-v0", frameskip=1)


@pytest.mark.parametrize(
    "keywords",
    [
        {"rate_change_hz": 1, "rate_required_bps": 1e8},
        {"rate_change_hz": 1, "spectral_efficiency": 2},
        {"rate_change_hz": 1, "spectral_efficiency": (2, 2)},
        {"rate_change_hz": 1, "idle_probability": 1},
        {"rate_change_hz": 1, "scenario": WorkedScenario(WORKED["networks"][0])},
        {"blockage_rate_hz": 1, "blockage_loss_db": 0},
    ],
    ids=lambda keywords: " ".join(keywords),
)
def test_a_change_that_changes_nothing_is_refused(keywords):
    with pytest.raises(nifgym.InputError, match=f"{next(iter(keywords))} would have no effect"):
        gymnasium.make("NIFmmWave-v0", **keywords).reset()


@pytest.mark.parametrize("load", [{"file_rate_hz": 5}, {"rate_required_bps": 5e7}], ids=str)
def test_an_ids_own_load_gives_way_but_the_users_does_not(load):
    result = nifgym.benchmark("nif", "NIFmmWaveMunich-v1", settings=load, episodes=3)
    assert all(np.all(np.equal(result.settings[name], value)) for name, value in load.items())
    with pytest.raises(nifgym.InputError, match="spectral_efficiency would have no effect"):
        gymnasium.make("NIFmmWaveMunich-v1", spectral_efficiency=(0.5, 2), **load)
