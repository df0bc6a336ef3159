"""Time this checkout against an earlier commit, in turns within one run. Run it on an idle machine.

Each side lives in a process of its own, and runs the same piece of work when it is told to.
"""

import argparse
import io
import itertools
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import gymnasium
import numpy as np
from speed import stepper

import nifgym

ROOT = Path(__file__).parents[1]
LAST_RELEASE = "bdc48a5"
ROUNDS = 61  # Many short rounds, since a shared machine's speed drifts within a second.
COMMAND_ROUNDS = 5
EPISODE = """
import gymnasium, nifgym
env = gymnasium.make("NIFmmWave-v0")
policy = nifgym.make_policy("nif", env)
observation, _ = env.reset(seed=0)
for period in range(20):
    observation, *_ = env.step(policy.predict(observation)[0])
"""
CHECK = """
import gymnasium, nifgym
from gymnasium.utils.env_checker import check_env
check_env(gymnasium.make("NIFmmWave-v0").unwrapped)
"""
BATCH = """
import gymnasium, nifgym
envs = gymnasium.make_vec("NIFmmWave-v0", 256)
envs.reset(seed=0)
envs.step(envs.action_space.sample())
"""
FIRST_RUNS = {
    "One episode": ["-c", EPISODE],
    "check_env": ["-c", CHECK],
    "nifgym inspect": ["-m", "nifgym", "inspect"],
    "A batch's first step": ["-c", BATCH],
    "nifgym benchmark pretrained,version=2": ["-m", "nifgym", "benchmark", "pretrained,version=2"],
}


def steps(
    env_id: str, networks: int | None, count: int, idle: float = 0.0, **keywords: object
) -> Callable[[], Callable[[], object]]:
    def prepare() -> Callable[[], object]:
        step = stepper(
            gymnasium.make_vec(env_id, networks, **keywords) if networks else gymnasium.make(env_id), idle
        )
        return lambda: [step() for _ in range(count)]

    return prepare


def decisions(env_id: str, episodes: int) -> Callable[[], Callable[[], object]]:
    """Whole episodes, in which the environment's steps take next to no time."""

    def prepare() -> Callable[[], object]:
        env, seeds = gymnasium.make(env_id, action="power"), itertools.count()
        policy = nifgym.make_policy("pretrained", env)

        def play() -> None:
            observation, state = env.reset(seed=next(seeds))[0], None
            for _ in range(env.unwrapped.settings.periods):
                action, state = policy.predict(observation, state)
                observation = env.step(action)[0]

        return lambda: [play() for _ in range(episodes)]

    return prepare


WORK = {
    "One environment": steps("NIFmmWave-v0", None, 400),
    "One Dynamic environment": steps("NIFmmWaveDynamic-v0", None, 200),
    "make_vec(256)": steps("NIFmmWave-v0", 256, 21),
    "make_vec(256), users": steps("NIFmmWave-v0", 256, 21, observation="users"),
    "make_vec(256), Dynamic": steps("NIFmmWaveDynamic-v0", 256, 21),
    "make_vec(256), zero-forcing": steps("NIFmmWaveZF-v0", 256, 21),
    "make_vec(256), one thread": steps("NIFmmWave-v0", 256, 21, threads=1),
    "make_vec(256), power": steps("NIFmmWave-v0", 256, 21, action="power"),
    "make_vec(256), sparse power": steps("NIFmmWave-v0", 256, 21, idle=0.9, action="power"),
    "make_vec(256), Handover": steps("NIFmmWaveHandover-v0", 256, 2),
    "One Handover environment": steps("NIFmmWaveHandover-v0", None, 50),
    "pretrained's decision, default": decisions("NIFmmWave-v0", 5),
    "pretrained's decision, Urban": decisions("NIFmmWaveUrban-v0", 1),
}


def serve() -> None:
    """Do the work named on each line of the input, and answer with the seconds that it took."""
    gymnasium.make_vec("NIFmmWave-v0", 2)  # After a batch, every kernel runs compiled.
    prepared: dict[str, Callable[[], object]] = {}
    for line in sys.stdin:
        name = line.strip()
        work = prepared[name] = prepared.get(name) or WORK[name]()
        started = time.perf_counter()
        work()
        print(time.perf_counter() - started, flush=True)


def unpacked(commit: str) -> Path:
    """The commit's files, kept under build/ so that its kernels compile once."""
    folder = ROOT / "build" / commit
    if not folder.exists():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def environment_of(checkout: Path) -> dict[str, str]:
    packages = os.pathsep.join(str(checkout / folder) for folder in (".", "baselines", "agents"))
    return os.environ | {"PYTHONPATH": packages}


def start_side(checkout: Path) -> subprocess.Popen:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, __file__, "--serve"], env=environment_of(checkout), **pipes)


def seconds(side: subprocess.Popen, name: str) -> float:
    print(name, file=side.stdin, flush=True)
    return float(side.stdout.readline())


def run_seconds(checkout: Path, arguments: list[str], **variables: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        started, environment = time.perf_counter(), environment_of(checkout) | variables
        subprocess.run(
            [sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True
        )
        return time.perf_counter() - started


def compare_first_runs(commit: str) -> None:
    run_seconds(ROOT, ["-m", "nifgym", "compile"])
    for name, arguments in FIRST_RUNS.items():
        with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
            now = run_seconds(ROOT, arguments, NUMBA_CACHE_DIR=ours)
            then = run_seconds(unpacked(commit), arguments, NUMBA_CACHE_DIR=theirs)
        warm = run_seconds(ROOT, arguments)
        print(
            f"{name}, from an empty cache: {now:.1f} s, {now / then:.2f} of the time at {commit}, "
            f"and {now / warm:.1f} times the warm {warm:.1f} s",
            flush=True,
        )


def compare_demos(commit: str) -> None:
    """From an empty cache, with both sides installed already."""

    def first_table_s(checkout: Path) -> float:
        command = ["make", "--silent", f"VENV={sys.prefix}", f"--old-file={sys.prefix}/.installed", "demo"]
        with tempfile.TemporaryDirectory() as cache:
            started, environment = time.perf_counter(), environment_of(checkout) | {"NUMBA_CACHE_DIR": cache}
            with subprocess.Popen(command, cwd=checkout, env=environment, stdout=subprocess.PIPE) as demo:
                demo.stdout.readline()
                taken_s = time.perf_counter() - started
                demo.communicate()
        return taken_s

    now, then = first_table_s(ROOT), first_table_s(unpacked(commit))
    print(f"make demo's first table: {now:.0f} s, {now / then:.2f} of the time at {commit}", flush=True)


def compare_commands(commit: str) -> None:
    def command(episodes: int) -> list[float]:
        arguments = ["-m", "nifgym", "benchmark", "pretrained,version=2", f"--episodes={episodes}"]
        return [run_seconds(side, arguments) for side in (ROOT, unpacked(commit))]

    command(4)
    now, then = np.median([command(1000) for _ in range(COMMAND_ROUNDS)], axis=0)
    print(
        f"benchmark pretrained,version=2 --episodes 1000: {now:.1f} s, {now / then:.2f} of the time at "
        f"{commit}"
    )


def compare(commit: str, names: list[str]) -> None:
    with start_side(ROOT) as now, start_side(unpacked(commit)) as then:
        for name in names:
            seconds(now, name), seconds(then, name)  # Compiles and warms up.
            ratios = [seconds(now, name) / seconds(then, name) for _ in range(ROUNDS)]
            low, median, high = statistics.quantiles(ratios, n=4)
            print(
                f"{name}: {median:.2f} of the time at {commit} (quartiles {low:.2f}-{high:.2f})", flush=True
            )
        if (users := "make_vec(256), users") in names:
            for label, side in (("Now", now), (f"At {commit}", then)):
                ratios = [seconds(side, users) / seconds(side, "make_vec(256)") for _ in range(ROUNDS)]
                print(f"{label}, users takes {statistics.median(ratios):.2f} times the Dict step", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=LAST_RELEASE)
    parser.add_argument("--only", default="", help="only the work whose name holds this text")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        serve()
    else:
        compare(options.commit, [name for name in WORK if options.only in name])
        parts = {"first run": compare_first_runs, "demo": compare_demos, "command": compare_commands}
        for name, part in parts.items():
            if options.only in name:
                part(options.commit)
