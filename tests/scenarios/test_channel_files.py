"""DeepMIMO folders, angles in a wrong convention, stacks of gains, and the split by place."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import nifgym
from support import (
    DATA,
    INPUTS,
    ROOT,
    assert_refused,
    play,
    quiet_network,
    same,
    warned_network,
)

MUNICH = np.loadtxt(ROOT / "nifgym/_data/munich_paths.csv", delimiter=",", skiprows=1)
TITLES = (DATA / "paths.csv").read_text().splitlines()[0].split(",")
PATHS = MUNICH[MUNICH[:, 0] < 3]
USERS, FIRST_ROW = np.unique(PATHS[:, 1], return_index=True)
USER_XYZ = np.column_stack([PATHS[FIRST_ROW, 4:6], np.full(len(USERS), 1.5)])


def as_columns(paths):
    return dict(zip(TITLES, paths.T, strict=True))


def links(station):
    """The station's position, and each user's (paths, 2) gains and azimuths."""
    own = PATHS[PATHS[:, 0] == station]
    return np.array([[*own[0, 2:4], 25]]), [own[own[:, 1] == user, 6:8] for user in USERS]


def write_version_4(folder, suffix):
    """The users are in two sets, and the stations are receivers too."""

    def write(name, tag, values):
        path = folder / f"{name}_{tag}.{suffix}"
        savemat(path, {name: values}) if suffix == "mat" else np.savez(path, **{name: values})

    for station in range(3):
        bs_xyz, paths = links(station)
        padded = np.array([np.vstack([each, np.full((4 - len(each), 2), np.nan)]) for each in paths])
        for group, users in {0: slice(0, 3), 1: slice(0, 100), 2: slice(100, None)}.items():
            tag = f"t000_tx{station:03}_r{group:03}"
            write("power", tag, padded[users, :, 0] + 20 * (group == 0))
            (
                write("aod_az", tag, padded[users, :, 1]),
                write("rx_pos", tag, USER_XYZ[users]),
                write("tx_pos", tag, bs_xyz),
            )


def write_version_3(folder):
    savemat(folder / "params.mat", {"transmit_power": 32.0, "carrier_freq": 28e9})
    for station, number in enumerate((2, 9, 10)):
        bs_xyz, paths = links(station)
        for first, end in ((0, 100), (100, len(USERS))):
            channels = np.empty((1, end - first), object)
            for index, each in enumerate(paths[first:end]):
                matrix = np.full((8, len(each)), 77.0)
                matrix[2], matrix[5] = each[:, 0] + 32, each[:, 1]
                channels[0, index] = {"p": matrix}
            stored = {"channels": channels, "rx_locs": USER_XYZ[first:end], "tx_loc": bs_xyz}
            savemat(folder / f"BS{number}_UE_{first}-{end}.mat", stored, do_compression=True)


@pytest.mark.parametrize("version", ["3", "npz", "mat"])
def test_a_deepmimo_folder_gives_the_network_of_the_same_paths(version, tmp_path):
    write_version_3(tmp_path) if version == "3" else write_version_4(tmp_path, version)
    for seed in range(3):
        network, expected = (
            quiet_network(channels=given, seed=seed) for given in (tmp_path, as_columns(PATHS))
        )
        for name in ("gain", "bs_xy", "user_xy", "beam", "los"):
            assert_allclose(getattr(network, name), getattr(expected, name), 1e-9)
        assert_array_equal(USERS[np.array(network.user_names, int)], np.array(expected.user_names, int))


def test_stations_may_list_only_the_users_that_they_reach_as_from_aodt(tmp_path):
    for station in range(3):
        bs_xyz, paths = links(station)
        reached = np.random.default_rng(station).permutation(np.flatnonzero(list(map(len, paths))))
        padded = np.array([np.vstack([each, np.full((4 - len(each), 2), np.nan)]) for each in paths])[reached]
        arrays = {
            "power": padded[..., 0],
            "aod_az": padded[..., 1],
            "rx_pos": USER_XYZ[reached],
            "tx_pos": bs_xyz,
        }
        for name, values in arrays.items():
            np.savez(tmp_path / f"{name}_t{station:03}_tx000_r003.npz", **{name: values})
    network, expected = (quiet_network(channels=given) for given in (tmp_path, as_columns(PATHS)))
    assert_allclose(network.gain, expected.gain, 1e-9)


def test_deepmimos_paths_that_differ_only_in_their_delay_both_count(tmp_path):
    arrays = {"power": [[-90, -90]], "aod_az": [[0, 0]], "rx_pos": [[20, 0, 1]], "tx_pos": [[0, 0, 9]]}
    for name, values in (arrays | {"delay": [[68e-9, 69e-9]]}).items():
        np.savez(tmp_path / f"{name}_t000_tx000_r001.npz", **{name: np.array(values, float)})
    assert quiet_network(channels=tmp_path, users_per_cell=1).path_gain.item() == pytest.approx(2e-9)


def test_a_wrong_folder_is_named(tmp_path):
    (tmp_path / "city").mkdir()
    assert_refused("not a DeepMIMO scenario.*Did you mean .*city", channels=tmp_path)
    write_version_4(tmp_path, "npz")
    np.savez(tmp_path / "rx_pos_t000_tx001_r001.npz", rx_pos=USER_XYZ[:100] + 1)
    assert_refused("users in other places", channels=tmp_path)
    (tmp_path / "aod_az_t000_tx000_r001.npz").unlink()
    assert_refused("Cannot read .*aod_az_t000_tx000_r001", channels=tmp_path)


def test_a_folder_that_was_traced_for_each_antenna_is_refused(tmp_path):
    write_version_4(tmp_path, "npz")
    for group in (1, 2):
        np.savez(tmp_path / f"tx_pos_t000_tx001_r00{group}.npz", tx_pos=np.add(links(0)[0], [0, 0, 0.016]))
    assert_refused("16 mm.*traced for each antenna", channels=tmp_path)


def test_angles_in_a_wrong_convention_get_a_warning():
    quiet_network(channels=INPUTS / "azimuth.csv"), quiet_network(channels="munich")
    warned_network("row 2: .*compass", channels=INPUTS / "compass.csv")
    warned_network("row 2: .*zenith", channels=INPUTS / "zenith.csv")
    angle, shuffled = MUNICH[:, 7], np.random.default_rng(0).permutation(MUNICH[:, 7])
    wrong = {
        "compass": 90 - angle,
        "clockwise from \\+x": -angle,
        "arrival": angle + 180,
        "Azimuths must": shuffled,
    }
    for message, azimuth_deg in wrong.items():
        warned_network(
            message, channels=as_columns(MUNICH) | {"aod_azimuth_deg": azimuth_deg % 360}, users_per_cell=2
        )


def test_a_station_that_covers_few_or_none_does_not_sink_a_file():
    columns = as_columns(np.vstack([PATHS, [7, USERS[0], 900, 900, *USER_XYZ[0, :2], -190, -135]]))
    assert warned_network("station '7' serves no covered user", channels=columns).bs_names == ("0", "1", "2")
    network = warned_network("covers fewer than 8", channels=DATA / "paths.csv")
    assert np.bincount(network.cell).tolist() == [4, 4]


@pytest.fixture(scope="module")
def networks():
    envs = gymnasium.make_vec("NIFmmWave-v0", 4, users_per_cell=[3, 5, 2])
    envs.reset(seed=0)
    return envs.networks


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_a_stack_of_gains_plays_as_the_networks_that_it_came_from(networks, suffix, tmp_path):
    order = np.array([8, 0, 3, 4, 1, 9, 5, 2, 6, 7])  # Cells are mixed, but keep their own order.
    names = ("gain", "path_gain", "user_xy", "rate_required")
    arrays = {name: np.array([getattr(network, name)[order] for network in networks]) for name in names}
    arrays |= {
        "gain": arrays["gain"][:, :, order],
        "bs_xy": np.array([network.bs_xy for network in networks]),
    }
    path, cell = tmp_path / f"stack.{suffix}", networks[0].cell[order]
    if suffix == "mat":
        savemat(
            path, {name: np.moveaxis(values, 0, -1) for name, values in arrays.items()} | {"cell": cell + 1}
        )
    else:
        np.savez(path, cell=cell, **arrays)

    env, plain, met = (
        gymnasium.make("NIFmmWave-v0", channels=path),
        gymnasium.make("NIFmmWave-v0", users_per_cell=[3, 5, 2]),
        set(),
    )
    for seed in range(25):
        rewards = [step[1] for step in play(env, seed)[1:]]
        (index,) = [i for i, network in enumerate(networks) if same(network.gain, env.unwrapped.network.gain)]
        assert rewards == pytest.approx([step[1] for step in play(plain, index)[1:]])
        met.add(index)
    assert met == {0, 1, 2, 3}


def test_gains_and_cells_are_enough(networks, tmp_path):
    network = networks[0]
    np.savez(tmp_path / "one.npz", gain_db=10 * np.log10(network.gain), cell=network.cell)
    played = quiet_network(channels=tmp_path / "one.npz")
    assert_allclose(played.gain, network.gain)
    assert np.median(abs(10 * np.log10(played.path_gain / network.path_gain))) < 1


def test_a_wrong_stack_is_named(networks, tmp_path):
    gain, cell, path = networks[0].gain, networks[0].cell, tmp_path / "bad.npz"
    for message, arrays in {
        "must hold `cell`": {"gain": gain},
        "name the array gain_db": {"gain": 10 * np.log10(gain), "cell": cell},
        "must be negated": {"gain_db": -10 * np.log10(gain), "cell": cell},
        "complex": {"gain": gain + 0j, "cell": cell},
        "square": {"gain": gain[:, :3], "cell": cell},
        "cell has shape": {"gain": gain, "cell": cell[:4]},
        "is nan": {"gain": gain * np.nan, "cell": cell},
        "other numbers of users": {"gain": [gain, gain], "cell": [cell, cell.clip(1)]},
    }.items():
        np.savez(path, **arrays)
        assert_refused(message, channels=path)
    np.savez(path, gain=gain / gain.max(), cell=cell)
    warned_network("normalised", channels=path)


def places_drawn(env_id="NIFmmWave-v0", **keywords):
    """For each station, all places of its users over many networks."""
    envs = gymnasium.make_vec(env_id, 300, **keywords)
    envs.reset(seed=0)
    xy, cell = np.array([network.user_xy for network in envs.networks]), envs.settings.user_cell
    return envs.single_observation_space, [
        np.unique(xy[:, cell == k].reshape(-1, 2), axis=0) for k in set(cell)
    ]


@pytest.mark.filterwarnings("error", "ignore:.*NIFmmWaveMunich-v0 is out of date")
@pytest.mark.parametrize("source", ["munich", "positions"])
def test_training_and_test_areas_lie_apart_and_make_up_the_whole(source):
    users = np.random.default_rng(0).uniform([20, -70], [160, 70], (60, 2))
    keywords = {"bs_positions": INPUTS / "two_stations.csv", "user_positions": users, "users_per_cell": 6}
    keywords = {"env_id": "NIFmmWaveMunich-v0"} if source == "munich" else keywords
    (_, whole), (space, train), (same_space, test) = (
        places_drawn(**keywords, area=a) for a in ("all", "train", "test")
    )
    assert space == same_space
    for everyone, first, second in zip(whole, train, test, strict=True):
        assert_array_equal(np.unique(np.vstack([first, second]), axis=0), everyone)
        assert (first.max(axis=0) < second.min(axis=0)).any() and abs(len(first) - len(second)) <= 1


def test_no_other_keyword_moves_a_user_into_the_other_area():
    test = np.vstack(places_drawn("NIFmmWaveMunich-v0", area="test")[1])
    train = np.vstack(places_drawn("NIFmmWaveMunich-v0", area="train", cells=4, min_snr_db=0, antennas=8)[1])
    assert not set(map(tuple, test)) & set(map(tuple, train))
    assert_refused("in its smaller area", "NIFmmWaveMunich-v0", area="test", users_per_cell=8)
    assert_refused("no file gives the users", area="test")


def test_a_stack_is_split_by_its_networks(networks, tmp_path):
    np.savez(tmp_path / "a.npz", gain=[network.gain for network in networks], cell=networks[0].cell)
    for area, own in (("train", networks[:2]), ("test", networks[2:])):
        drawn = {
            quiet_network(channels=tmp_path / "a.npz", area=area, seed=seed).gain[0, 0] for seed in range(12)
        }
        assert drawn == {network.gain[0, 0] for network in own}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("source", ["munich", "positions"])
def test_areas_can_be_the_squares_of_a_chessboard(source):
    users = np.random.default_rng(0).uniform([20, -70], [160, 70], (80, 2))
    keywords = {"bs_positions": INPUTS / "two_stations.csv", "user_positions": users, "users_per_cell": 6}
    keywords = {"env_id": "NIFmmWaveMunich-v1"} if source == "munich" else keywords | {"area_square_m": 20}
    (space, train), (same_space, test) = (places_drawn(**keywords, area=area) for area in ("train", "test"))
    assert space == same_space == places_drawn(**keywords)[0]
    for places, colour in ((train, 0), (test, 1)):
        assert {int(x // 20 + y // 20) % 2 for x, y in np.vstack(places)} == {colour}
    count = len(np.vstack(train)) + len(np.vstack(test))
    assert count == 80 if source == "positions" else 1590 < count <= 1605


def test_the_centre_does_not_move_the_squares_of_users_in_degrees():
    rng = np.random.default_rng(0)
    stations = {"lat": [48.0, 48.0015], "lon": [11.0, 11.0]}
    users = {"lat": rng.uniform(47.9995, 48.002, 40), "lon": rng.uniform(10.999, 11.001, 40)}

    def names(area, **keywords):
        given = {"bs_positions": stations, "user_positions": users, "area_square_m": 30, "users_per_cell": 3}
        envs = gymnasium.make_vec("NIFmmWave-v0", 100, area=area, cells=2, **given, **keywords)
        envs.reset(seed=0)
        return {name for network in envs.networks for name in network.user_names}

    test = names("test")
    assert names("test", centre=(48.0002, 11.0002)) == test and len(test ^ names("train")) == 40


def test_a_shipped_file_that_is_read_once_gives_what_its_path_gives():
    shipped = Path(nifgym.__file__).parent / "_data/munich_paths.csv"
    envs = [nifgym.NIFEnv(channels=where) for where in ("munich", "munich", shipped)]
    for env in envs:
        env.reset(seed=0)
    assert envs[0].input_notes == envs[1].input_notes and len(envs[0].input_notes) == len(envs[2].input_notes)
    assert all(np.array_equal(env.network.gain, envs[2].network.gain) for env in envs[:2])


def test_the_unseen_points_are_in_no_area_that_an_agent_trained_on():
    def met(env_id, **keywords):
        envs = nifgym.NIFVectorEnv.from_id(env_id, 300, **keywords)
        envs.reset(seed=0)
        return {tuple(xy) for network in envs.networks for xy in network.user_xy.tolist()}

    unseen = met("NIFmmWaveMunich-v1", channels="munich-unseen")
    assert len(unseen) > 500 and not unseen & met("NIFmmWaveMunich-v1", area="train")
    assert np.linalg.norm(np.array(list(unseen))[:, None] - MUNICH[:, 4:6], axis=-1).min() > 0.01
