"""Rendering, `nifgym play` and `--plot`."""

import copy
import subprocess
import sys

import gymnasium
import matplotlib
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image

import nifgym
from support import play, run_cli, same, slow_among, varied_actions

matplotlib.use("agg")


def test_the_map_draws_sectors_and_takes_the_short_way_across_the_wrap():
    env, panel = gymnasium.make("NIFmmWaveUrban-v0").unwrapped, Figure().subplots()
    env.reset(seed=0)
    nifgym.draw_network(panel, env.network, env.settings)
    beams, edges = (
        np.array(each.get_segments()) for each in panel.collections if type(each) is LineCollection
    )
    to_users = nifgym.model.link_offsets_m(env.network, env.settings)[np.arange(105), env.network.cell]
    assert np.allclose(beams[:, 0] - beams[:, 1], to_users) and abs(beams).max() > 310
    assert np.linalg.norm(np.diff(edges, axis=1), axis=-1).max() < 306  # No two points are further apart.
    assert [(wedge.theta1 + wedge.theta2) / 2 for wedge in panel.patches] == [30, 150, 270] * 7


@pytest.mark.parametrize(
    "drawn",
    [pytest.param((3,), id="last"), pytest.param(range(4), id="all", marks=pytest.mark.slow)],
)
@pytest.mark.parametrize(
    "env_id", slow_among(nifgym.ENV_IDS, "Munich-v0", "Large", "Gains", "ZF", "Handover")
)
def test_frames_follow_the_episode_and_never_change_it(env_id, drawn):
    env = gymnasium.make(env_id, render_mode="rgb_array")
    results, frames = [env.reset(seed=0)], [env.render()]
    for step, action in enumerate(varied_actions(env.action_space, 4)):
        results.append(env.step(action))
        if step in drawn:
            frames.append(env.render())
    assert same(results, play(gymnasium.make(env_id), 0, steps=4))
    assert {(frame.shape, frame.dtype.name) for frame in frames} == {((576, 640, 3), "uint8")}
    assert len({frame.tobytes() for frame in frames}) == 1 + len(drawn)
    assert same(copy.deepcopy(env).render(), frames[-1])


def test_human_mode_without_a_display_says_so_and_goes_on():
    env = gymnasium.make("NIFmmWave-v0", render_mode="human", cells=1, users_per_cell=1, slots=1)
    with pytest.warns(UserWarning, match="no display"):
        assert len(play(env, 0, steps=2)) == 3
    env.close()


@pytest.mark.filterwarnings("error", "ignore:.*no display")
def test_gymnasium_checks_the_render_modes():
    check_env(gymnasium.make("NIFmmWave-v0", render_mode="rgb_array").unwrapped)


def test_nothing_is_drawn_until_asked():
    program = """
import sys, gymnasium
env = gymnasium.make("nifgym:NIFmmWave-v0", render_mode="rgb_array")
env.reset(), env.step(env.action_space.sample())
assert "matplotlib" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_record_video(tmp_path):
    moviepy = pytest.importorskip("moviepy")
    env = gymnasium.wrappers.RecordVideo(
        gymnasium.make("NIFmmWave-v0", render_mode="rgb_array"), tmp_path / "v"
    )
    play(env, 0, steps=3)
    env.close()
    with moviepy.VideoFileClip(next((tmp_path / "v").glob("*.mp4"))) as clip:
        assert (clip.n_frames, list(clip.size)) == (4, [640, 576])


def test_play_puts_policies_side_by_side_on_one_episode(tmp_path, capsys):
    assert run_cli(capsys, "play", "nif", "oracle", "--set", "periods=2", "--out", tmp_path / "a.gif")[0] == 0
    with Image.open(tmp_path / "a.gif") as animation:
        assert (animation.n_frames, animation.size) == (2, (1280, 576))
        left, right = np.split(np.array(animation.convert("RGB")), 2, axis=1)
    assert same(left[60:330, :280], right[60:330, :280]) and not same(left[60:330, 340:], right[60:330, 340:])
    code, _, errors = run_cli(capsys, "play", "nif", "--out", tmp_path / "a.mp4")
    assert code == 2 and ".gif" in errors


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (["--plot", "equal"], "benchmark.png"),
        (["equal", "--plot", "a.png"], "a.png"),
        (["equal", "--plot=b.png"], "b.png"),
    ],
)
def test_plot(arguments, name, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_cli(capsys, "benchmark", *arguments, "--episodes", 1)[0] == 0
    with Image.open(name) as picture:
        assert np.array(picture.convert("L")).std() > 5


def test_a_users_text_is_never_read_as_a_formula(tmp_path):
    name = "$a_1_2$"
    (sites := tmp_path / f"{name}.csv").write_text(f"name,x,y\n{name},0,0\nb,200,0\n")
    settings, policies = {"bs_positions": sites, "periods": 1, "users_per_cell": 2}, {name: "equal"}
    options = {"settings": settings, "episodes": 2, "reference": name}
    nifgym.benchmark(policies, **options).plot(tmp_path / "a.svg")
    del settings["bs_positions"]
    nifgym.sweep(policies, {"bs_positions": [sites]}, **options).plot(tmp_path / "b.svg")
    nifgym.play(policies, settings=settings | {"bs_positions": sites})
    for picture in ("a.svg", "b.svg"):  # Each text that is drawn stands in a comment.
        text = (tmp_path / picture).read_text()
        assert f"<!-- {name} -->" in text and f"{name}.csv" in text
