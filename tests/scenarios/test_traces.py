"""Users that follow a trace: windows of time, absence, and where the trace lies among the sites."""

import gymnasium
import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import model
from support import assert_refused, play, quiet_network, run_cli, same, saved, warned_network

pytestmark = pytest.mark.filterwarnings("error::nifgym.InputWarning")


def trace(*rows):
    return dict(zip(("time", "id", "x", "y"), map(list, zip(*rows, strict=True)), strict=True))


# Car c is there from second 3c for 10 s, and crosses from x = -100 to 100. Car 4 is gone for its middle 4 s.
CONVOY = trace(
    *(
        (3 * c + t, f"car {c}", 20 * t - 100, 20 + 3 * c)
        for c in range(20)
        for t in range(11)
        if not (c == 4 and 3 < t < 7)
    )
)
SITES = {"bs_positions": [[-80, 0], [80, 0]], "user_trace": CONVOY, "period_ms": 100, "periods": 50}


def truth(name, time_s):
    """Whether a car is there, and where."""
    car = int(name[4:]) if name else -99
    since_s = time_s - 3 * car
    return 0 <= since_s <= 10 and not (car == 4 and 3 < since_s < 7), [20 * since_s - 100, 20 + 3 * car]


@pytest.mark.parametrize(
    "more",
    [{}, {"handover": True}, {"file_rate_hz": 20, "file_size_mbit": 1}, {"rate_change_hz": 3}],
    ids=str,
)
def test_a_row_follows_its_user_and_is_idle_while_that_is_absent(more):
    env, starts_s = gymnasium.make("NIFmmWave-v0", action="power", **SITES, **more).unwrapped, []
    assert env.settings.users == 5 and env.settings.association == "strongest"
    for seed in range(12):
        observation, _ = env.reset(seed=seed)
        names, start_s, met = env.network.user_names, env.network.trace_time_s, set()
        for period in range(50):
            network, time_s = env.network, start_s + period / 10
            present, xy = map(np.array, zip(*(truth(name, time_s) for name in names), strict=True))
            assert network.user_names == names and network.trace_time_s == pytest.approx(time_s)
            assert_array_equal(network.present, present)
            assert_allclose(network.user_xy[present], xy[present], atol=1e-6)
            assert not (observation["rate_required"] + observation["reachable"])[~present].any()
            assert env.settings.queued or observation["rate_required"][present].all()
            assert not network.adjacency[~present].any()
            met |= {f"car {car}" for car in range(20) if truth(f"car {car}", time_s)[0]}
            observation = env.step(np.ones(env.settings.action_size))[0]
            assert not env.last_period.schedule[~present].any()
        assert set(names) - {""} == met
        starts_s.append(start_s)
    assert 0 <= min(starts_s) < 15 and 45 < max(starts_s) <= 67 - 4.9


def test_a_user_comes_in_its_strongest_cell_with_its_beam_its_edges_and_its_report():
    env, arrivals = gymnasium.make("NIFmmWave-v0", handover=True, refresh_periods=1000, **SITES).unwrapped, 0
    for seed in range(12):
        env.reset(seed=seed)
        for _ in range(50):
            before, (observation, *_, info) = env.network, env.step(env.action_space.sample())
            network = env.network
            assert info["handovers"] == (before.present & (network.cell != before.cell)).sum()
            for user in np.flatnonzero(network.present & ~before.present):
                assert network.gain[user, user] == pytest.approx(network.cell_gain[user].max(), rel=1e-9)
                reported = nifgym.to_physical(observation, env.settings)["channel_gain"][user]
                assert reported == pytest.approx(before.gain[user, user], rel=1e-4)
                both = np.ix_(network.present, network.present)
                assert_array_equal(
                    network.adjacency[both], model.interference_graph(network.gain, 0.08)[both]
                )
                arrivals += 1
    assert arrivals > 10


def test_area_splits_the_time_and_keeps_the_spaces():
    train, test = (gymnasium.make_vec("NIFmmWave-v0", 100, area=area, **SITES) for area in ("train", "test"))
    assert train.single_observation_space == test.single_observation_space
    first_s, last_s = (
        [network.trace_time_s for network in envs.reset(seed=0) and envs.networks] for envs in (train, test)
    )
    assert 25 < max(first_s) <= 33.5 - 4.9 and 33.5 <= min(last_s) < 37


def test_no_window_falls_where_nobody_is():
    rare = trace((0, "a", 0, 20), (2, "a", 20, 20), (5000, "b", 0, 20), (5002, "b", 20, 20))
    envs = gymnasium.make_vec("NIFmmWave-v0", 40, user_trace=rare)
    envs.reset(seed=0)
    assert {network.user_names for network in envs.networks} == {("a",), ("b",)}


def test_fewer_rows_than_users_draw_some_and_the_vector_environment_agrees():
    keywords = SITES | {"users_per_cell": 1, "handover": True, "periods": 6}
    native, sync = (gymnasium.make_vec("NIFmmWave-v0", 3, mode, **keywords) for mode in (None, "sync"))
    assert native.settings.users == 2 and same(play(native, 0, 15), play(sync, 0, 15))


def test_our_layout_moves_to_the_trace_and_ends_at_its_hexagons():
    road = trace((0, "a", 4000, 7000), (200, "a", 6000, 7000))
    with pytest.warns(nifgym.InputWarning, match="only 46.*idle after"):
        env = gymnasium.make("NIFmmWaveHandover-v0", user_trace=road, periods=2000).unwrapped
    env.reset(seed=0)
    assert_allclose(env.network.bs_xy[0], [5000, 7000])
    assert env.network.user_xy[0] == pytest.approx([5000 - 400 / 3**0.5, 7000], abs=1)
    assert_allclose(quiet_network(user_trace=road, centre=(4500, 7100)).bs_xy[0], [4500, 7100], atol=1e-6)
    ring = trace(*((t, "a", 900 * np.cos(t / 100), 900 * np.sin(t / 100)) for t in range(628)))
    assert np.linalg.norm(quiet_network(user_trace=ring).bs_xy[0]) == pytest.approx(900, abs=1)


def test_stations_and_trace_share_their_origin():
    walk = {"time": [0, 60], "id": [1, 1], "lat": [48.001, 48.001], "lon": [11.0, 11.001]}
    network = quiet_network(user_trace=walk, bs_positions={"lat": [48.0, 48.003], "lon": [11.0, 11.0]})
    assert network.user_xy[0, 1] - network.bs_xy[0, 1] == pytest.approx(111.2, abs=0.1)
    assert_refused(
        "is in degrees, but the stations are in metres", user_trace=walk, bs_positions=[[0, 0], [0, 300]]
    )
    assert_refused(
        "no user is ever within 500 m.*share their origin",
        user_trace=CONVOY,
        bs_positions=[[9000, 0], [9300, 0]],
    )


def test_odd_traces_and_keywords_are_named():
    warned_network("odd speed", user_trace=trace((0, "a", 1.0, 0.2), (100, "a", 2.0, 0.2)))
    assert_refused("speed_kmh would have no effect", user_trace=CONVOY, speed_kmh=3)
    assert_refused("needs association='strongest'", user_trace=CONVOY, association="fixed")
    assert_refused("splits a user_trace by time", user_trace=CONVOY, area="test", area_square_m=20)
    assert_refused("user_trace would have no effect", user_trace=CONVOY, channels="munich")


def test_a_stored_result_plays_again_and_inspect_says_what_was_read(tmp_path, capsys):
    lines = ["time,id,x,y", *(",".join(map(str, row)) for row in zip(*CONVOY.values(), strict=True))]
    path, env_id = saved(tmp_path / "convoy.csv", "\n".join(lines)), "NIFmmWaveHandover-v0"
    result = nifgym.benchmark("pretrained", env_id, settings={"user_trace": path, "periods": 10}, episodes=3)
    again = nifgym.benchmark("pretrained", env_id, settings=result.settings, episodes=3)
    assert again.mean("pretrained", "cost") == result.mean("pretrained", "cost")
    arguments = [
        "--env",
        env_id,
        "--set",
        f"user_trace={path}",
        "--episodes",
        2,
        "--out",
        tmp_path / "map.png",
    ]
    code, output, _ = run_cli(capsys, "inspect", *arguments)
    assert (
        code == 0 and "217 positions of 20 users" in output and "72.0 km/h" in output and "1 pauses" in output
    )
    red, green, blue = imread(tmp_path / "map.png")[..., :3].reshape(-1, 3).T
    assert ((red > green + 0.05) & (green > blue + 0.01)).sum() > 1000  # The tracks are brown.
