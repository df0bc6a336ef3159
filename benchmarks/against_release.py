"""Time this checkout against an earlier commit, in turns within one run. Run it on an idle machine.

Each side lives in a process of its own, and runs the same piece of work when it is told to.
"""

import argparse
import io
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

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "2c86105"
ROUNDS = 61  # Many short rounds, since a shared machine's speed drifts within a second.
LONG_ROUNDS = 1  # Of the parts that take a minute each.
FIRST_RUN = """
import time, gymnasium, nifgym
env = gymnasium.make("NIFmmWave-v0")
env.reset(seed=0)
observation = env.step(env.action_space.sample())[0]
print(time.time())
nifgym.make_policy("nif", env).predict(observation)
print(time.time())
"""


def steps(env_id: str, networks: int | None, count: int) -> Callable[[], Callable[[], object]]:
    def prepare() -> Callable[[], object]:
        step = stepper(gymnasium.make_vec(env_id, networks) if networks else gymnasium.make(env_id))
        return lambda: [step() for _ in range(count)]

    return prepare


WORK = {
    "One environment": steps("NIFmmWave-v0", None, 400),
    "One Dynamic environment": steps("NIFmmWaveDynamic-v0", None, 200),
    "make_vec(256)": steps("NIFmmWave-v0", 256, 21),
    "make_vec(256), Dynamic": steps("NIFmmWaveDynamic-v0", 256, 21),
    "make_vec(256), zero-forcing": steps("NIFmmWaveZF-v0", 256, 21),
}


def serve() -> None:
    """Do the work named on each line of the input, and answer with the seconds that it took."""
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


def run_seconds(checkout: Path, arguments: list[str], **variables: str) -> tuple[float, str]:
    started, environment = time.perf_counter(), environment_of(checkout) | variables
    options = {"cwd": checkout, "env": environment, "check": True, "capture_output": True, "text": True}
    output = subprocess.run([sys.executable, *arguments], **options).stdout
    return time.perf_counter() - started, output


def compare_first_runs(commit: str) -> None:
    def first_run(checkout: Path) -> list[float]:
        with tempfile.TemporaryDirectory() as cache:
            started = time.time()
            output = run_seconds(checkout, ["-c", FIRST_RUN], NUMBA_CACHE_DIR=cache)[1]
        return [float(line) - started for line in output.split()]

    now, then = np.median(
        [[first_run(side) for side in (ROOT, unpacked(commit))] for _ in range(LONG_ROUNDS)], axis=0
    )
    for what, ours, theirs in zip(("the first step", "NIF's first decision"), now, then, strict=True):
        print(
            f"Empty cache to {what}: {ours / theirs:.2f} of the time ({ours:.1f} against {theirs:.1f} s)",
            flush=True,
        )


def compare_commands(commit: str) -> None:
    def command(checkout: Path, agent: str, episodes: int) -> float:
        policies = [agent, "closed-loop", "nif"]
        return run_seconds(checkout, ["-m", "nifgym", "benchmark", *policies, f"--episodes={episodes}"])[0]

    sides = [(unpacked(commit), "pretrained"), (ROOT, "pretrained"), (ROOT, "pretrained,version=1")]
    for side in sides:
        command(*side, 4)
    then, *now = np.median([[command(*side, 1000) for side in sides] for _ in range(LONG_ROUNDS)], axis=0)
    for (_, agent), ours in zip(sides[1:], now, strict=True):
        print(f"benchmark {agent} closed-loop nif: {then / ours:.1f}x ({ours:.1f} against {then:.1f} s)")


def compare(commit: str, names: list[str]) -> None:
    with start_side(ROOT) as now, start_side(unpacked(commit)) as then:
        for name in names:
            seconds(now, name), seconds(then, name)  # Compiles and warms up.
            ratios = [seconds(now, name) / seconds(then, name) for _ in range(ROUNDS)]
            low, median, high = statistics.quantiles(ratios, n=4)
            print(
                f"{name}: {median:.2f} of the time at {commit} (quartiles {low:.2f}-{high:.2f})", flush=True
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=FIRST_RELEASE)
    parser.add_argument("--only", default="", help="only the work whose name holds this text")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        serve()
    else:
        compare(options.commit, [name for name in WORK if options.only in name])
        for name, part in {"first run": compare_first_runs, "command": compare_commands}.items():
            if options.only in name:
                part(options.commit)
