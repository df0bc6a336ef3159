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
import time
from collections.abc import Callable
from pathlib import Path

import gymnasium
from speed import stepper

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "2c86105"
ROUNDS = 61  # Many short rounds, since a shared machine's speed drifts within a second.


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
    serve() if options.serve else compare(options.commit, [name for name in WORK if options.only in name])
