"""The examples' stock PPO for three seeds: `python -m benchmarks.learned_rows energy full_buffer xr link`.

Each run is kept in `build/learned/`, and is not trained again. The best on validation seeds is shipped.
"""

import importlib
import sys
import time
from pathlib import Path
from typing import NamedTuple

import nifgym
import nifgym_agents

ROOT, SEEDS = Path(__file__).parents[1], (0, 100, 200)


class Task(NamedTuple):
    env_id: str
    episodes: int
    rivals: list[str]  # The best comes first.
    settings: dict[str, str] | None = None


TASKS = {
    "energy": Task("NIFmmWaveEnergy-v0", 300, ["burst", "burst,sleep=cycle", "burst,sleep=never"]),
    "full_buffer": Task("NIFmmWaveFullBuffer-v0", 100, ["nif,margin_db=5", "pf"]),
    "xr": Task("NIFmmWaveXR-v0", 100, ["edf"]),
    "link": Task(
        "NIFmmWaveFullBuffer-v0",
        100,
        [
            "nif,margin_db=5",
            "examples.link_ppo:ClassicLoop",
            "examples.link_ppo:ClassicLoop,target=0.05,step_db=0.1",
        ],
        {"outer_loop": "agent"},
    ),
}


def trained(task, name, **options):
    path = ROOT / f"build/learned/{task}-{name}.npz"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        train, started = importlib.import_module(f"examples.{task}_ppo").train, time.process_time()
        nifgym_agents.export_weights(train(**options), path)
        print(f"{path.stem} trained for {time.process_time() - started:.0f} s.", flush=True)
    return path


def report(task):
    env_id, episodes, (best, *others), settings = TASKS[task]
    runs = {f"seed-{seed}": trained(task, f"seed-{seed}", seed=seed) for seed in SEEDS}
    validation = nifgym.benchmark(
        runs,
        env_id,
        settings=settings,
        reference="seed-0",
        episodes=episodes // 5,
        seed=nifgym.VALIDATION_SEED,
    )
    print("Best on validation seeds:", min(runs, key=lambda name: validation.mean(name, "cost")), flush=True)
    if task in ("energy", "xr"):
        runs["gamma-0"] = trained(task, "gamma-0", seed=0, gamma=0.0)
    policies = runs | {name: name for name in others}
    print(
        nifgym.benchmark(policies, env_id, settings=settings, reference=best, episodes=episodes), flush=True
    )


if __name__ == "__main__":
    for each in sys.argv[1:] or TASKS:
        report(each)
