"""Whatever a message suggests as `columns=` must load the file rightly when pasted."""

import ast
import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from support import INPUTS, saved

pytestmark = pytest.mark.filterwarnings("ignore::nifgym.InputWarning")
SUGGESTION = re.compile(r"columns=(\{(?:[^{}]|\{[^{}]*\})*\})")


def suggestions(**keywords):
    """None if it loads."""
    try:
        nifgym.NIFEnv(**keywords)
    except nifgym.InputError as error:
        return (
            []
            if str(error).startswith("columns=")
            else list(map(ast.literal_eval, SUGGESTION.findall(str(error))))
        )
    return None


@pytest.mark.parametrize("keyword", ["user_trace", "bs_positions", "channels"])
@pytest.mark.parametrize("sample", sorted(INPUTS.iterdir()), ids=lambda path: path.name)
def test_every_suggestion_for_a_sample_loads(sample, keyword):
    for columns in suggestions(**{keyword: sample}) or ():
        assert suggestions(**{keyword: sample}, columns=columns) is None, columns


def test_the_suggestions_for_lists_of_users_load():
    for users in (
        INPUTS / "trace_as_users.csv",
        {"east": [20, 180], "north": [30, 30]} | {"who": ["a", "b"], "z": [2, 2]},
    ):
        keywords = {"bs_positions": [[0, 0], [200, 0]], "user_positions": users}
        (columns,) = suggestions(**keywords)
        assert suggestions(**keywords, columns=columns) is None


def first_places(network):
    return network.to_degrees(network.user_xy[network.present])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("row_id_and_track_id.csv", {"id": "trajectory_id", "lat": "Y", "lon": "X"}),
        ("one_cab.txt", {"time": 4, "lat": 1, "lon": 2}),
        ("rome_points.txt", {"time": 2, "id": 1, "lat_lon": 3}),
    ],
)
def test_the_suggestion_for_a_log(name, expected):
    assert suggestions(user_trace=INPUTS / name) == [expected]


@pytest.mark.parametrize("seed", range(60))
def test_a_log_with_any_order_and_titles_loads_rightly_as_it_is_or_as_suggested(seed, tmp_path):
    rng = np.random.default_rng(seed)
    users, origin = rng.choice([1, 3]), [(39.9, 116.4), (37.7, -122.4)][seed % 2]
    user, step = np.divmod(np.arange(12 * users), 12)
    lat, lon = origin[0] + 1e-4 * step, origin[1] + 1e-3 * user
    columns = {
        rng.choice(["time", "when", "date"]): [f"2020-03-01 08:00:{3 * each:02}" for each in step]
        if rng.random() < 0.5
        else 1_600_000_000 + 3 * step,
        rng.choice(["row", "id"]): np.arange(len(step)),
        "busy": step // 6,
        "speed": rng.integers(5, 50, len(step)),
    }
    columns |= {rng.choice(["taxi", "track_id"]): user + 7} if users > 1 else {}
    if rng.random() < 0.3:
        columns["where"] = [f"POINT({east:.5f} {north:.5f})" for north, east in zip(lat, lon, strict=True)]
    else:
        titles = [("lat", "lon"), ("Y", "X"), ("a", "b"), ("Breite", "lon")][rng.integers(4)]
        columns |= {
            title: [f"{each:.5f}" for each in values]
            for title, values in zip(titles, (lat, lon), strict=True)
        }
    order = rng.permutation(list(columns))
    rows = [order] * (rng.random() < 0.7) + list(zip(*(columns[title] for title in order), strict=True))
    delimiter = rng.choice(list(",;\t"))
    keywords = {
        "user_trace": saved(tmp_path / "log", "\n".join(delimiter.join(map(str, row)) for row in rows))
    }
    keywords |= {"periods": 34, "period_ms": 1000, "cell_radius_m": 300}

    suggested = suggestions(**keywords)
    assert suggested is None or len(suggested) == 1
    env = nifgym.NIFEnv(**keywords, columns=suggested and suggested[0])
    env.reset(seed=0)
    assert_allclose(
        sorted(first_places(env.network).round(7).tolist()),
        np.column_stack([lat, lon])[::12],
        atol=1e-6,
        rtol=0,
    )
    assert "median speed is 13.3 km/h" in " ".join(env.input_notes)


def test_no_suggestion_is_made_up():
    assert suggestions(user_trace={"frame": [0, 1], "x": [0, 1], "y": [0, 0]}) == []
    assert suggestions(bs_positions={name: [0, 200] for name in "abcd"}) == []
    assert suggestions(channels={"a": [0], "b": [1]}) == []


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_places_without_a_known_step_are_not_taken_for_degrees(tmp_path):
    (tmp_path / "log.csv").write_text("when,x,y\n1600000000,9.0,45.0\n1600000010,,45.0\n")
    with pytest.raises(nifgym.InputError, match="Pass columns=") as refusal:
        nifgym.NIFEnv(user_trace=tmp_path / "log.csv")
    assert "degrees" not in str(refusal.value)


def test_a_suggestion_keeps_what_was_chosen_for_this_table_and_for_another():
    sites = {"N": [45.0, 45.002], "E": [9.0, 9.0], "Montagehöhe": [20, 15]}
    log = {"when": [1_600_000_000, 1_600_000_010], "lat": [45.001, 45.0011], "lon": [9.0, 9.0]}
    keywords = {"bs_positions": sites, "user_trace": log, "path_loss": "uma"}
    (columns,) = suggestions(**keywords, columns={"lat": "N", "lon": "E"})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        nifgym.NIFEnv(**keywords, columns=columns)
    columns = ast.literal_eval(SUGGESTION.search(str(caught[0].message))[1])
    env = nifgym.NIFEnv(**keywords, columns=columns)
    env.reset(seed=0)
    assert env.network.bs_height_m.tolist() == [20, 15] and env.network.present.sum() == 1
