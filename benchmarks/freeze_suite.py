"""Choose each task's rival, and freeze it with its figures: `python -m benchmarks.freeze_suite [TASK...]`.

A released version of the suite never changes. Whatever would change its file needs a new version.
"""

import json
import sys
from typing import NamedTuple

import nifgym
from nifgym._results.constants_note import as_options
from nifgym._results.suite_tasks import LATEST_VERSION, SERVICE, task_file

FRAME, CLOSED_LOOP = "pretrained,weights=untrained", "closed-loop,tuned=true"
FOR_RATES = [CLOSED_LOOP, "pf", "max-weight", "nif-olla", FRAME]
FOR_FILES = ["closed-loop", "max-weight", "edf", "m-lwdf"]
FOR_SLEEP = ["burst", "burst,sleep=cycle"]
FOR_XR, FOR_STEERING = ["edf", "m-lwdf"], ["load-aware", "load-aware,scheduler=pf"]
CROWDED_XR = [
    {"kind": "xr", "share": 0.8, "rate_bps": 30e6},
    {"kind": "ftp", "file_rate_hz": 20.0, "deadline_ms": 100.0},
]
SEEDS_A_TASK = 1_000_000  # So that no two tasks share networks, and their errors are independent.


class Plan(NamedTuple):
    track: str
    env: str
    settings: dict  # No shipped agent has trained on a task that has any.
    episodes: int
    validation_episodes: int
    candidates: list[str]


PLANS = {
    "default": Plan("paper", "", {}, 600, 200, FOR_RATES),
    "zero-forcing": Plan("paper", "ZF", {}, 400, 200, FOR_RATES),
    "large": Plan("paper", "Large", {}, 60, 20, FOR_RATES),
    "urban": Plan("paper", "Urban", {}, 200, 60, FOR_RATES),
    "gains": Plan("paper", "Gains", {}, 300, 60, [CLOSED_LOOP, "wmmse", "oracle", FRAME]),
    "munich-unseen": Plan("paper", "Munich-v1", {"channels": "munich-unseen"}, 400, 100, FOR_RATES),
    "wide-beams": Plan("paper", "", {"antennas": 12}, 400, 100, FOR_RATES),
    "street-canyon": Plan("paper", "", {"path_loss": "umi", "shadowing_db": "3gpp"}, 400, 100, FOR_RATES),
    "files": Plan("lookahead", "Traffic", {}, 200, 30, FOR_FILES),
    "energy": Plan("lookahead", "Energy", {}, 200, 30, FOR_SLEEP),
    "xr": Plan("lookahead", "XR", {}, 40, 8, FOR_XR),
    "steering": Plan("lookahead", "Steering", {}, 100, 20, FOR_STEERING),
    "small-files": Plan(
        "lookahead", "Traffic", {"file_rate_hz": 60, "file_size_mbit": 5}, 200, 20, FOR_FILES
    ),
    "impatient-energy": Plan("lookahead", "Energy", {"delay_weight": 0.2}, 200, 30, FOR_SLEEP),
    "crowded-xr": Plan("lookahead", "XR", {"traffic": CROWDED_XR, "periods": 500}, 60, 10, FOR_XR),
    "fast-steering": Plan("lookahead", "Steering", {"speed_kmh": [30, 90]}, 100, 20, FOR_STEERING),
}


def played(policies, task, **how):
    first = next(iter(policies))
    return nifgym.benchmark(policies, task["env_id"], settings=task["settings"], reference=first, **how)


def best_rival(plan, task):
    """On an id, the constants are tuned already. Elsewhere, the two best candidates are tuned anew."""
    validation = {"episodes": plan.validation_episodes, "seed": nifgym.VALIDATION_SEED}
    result = played(plan.candidates, task, **validation)
    ranked = sorted(plan.candidates, key=lambda name: result.mean(name, "cost"))
    if plan.settings:
        result = played(ranked[:2], task, tune=True, **validation)
    print({name: round(result.mean(name, "cost"), 4) for name in result.policies})
    best = min(result.policies, key=lambda name: result.mean(name, "cost"))
    constants = getattr(result.policies[best].tuning, "constants", {})
    numbers = {name: value for name, value in constants.items() if not isinstance(value, str)}
    return f"{best},{as_options(numbers, ',')}".rstrip(",")


def frozen(name):
    plan = PLANS[name]
    env_id = f"NIFmmWave{plan.env}" + "-v0" * ("-v" not in plan.env)
    seed = nifgym.BENCHMARK_SEED + SEEDS_A_TASK * (1 + list(PLANS).index(name))
    task = {"track": plan.track, "env_id": env_id, "settings": plan.settings, "first_seed": seed}
    rival = best_rival(plan, task)
    result = played([rival], task, episodes=plan.episodes, seed=seed)
    service = {metric: result.mean(rival, metric) for metric in SERVICE}
    print(name, rival, result.mean(rival, "cost"), service, f"overloaded: {result.overloaded}", flush=True)
    costs = [float(f"{cost:.9g}") for cost in result.per_episode(rival, "cost")]
    return task | {"rival": rival, "rival_service": service, "rival_cost": costs}


if __name__ == "__main__":
    path = task_file(LATEST_VERSION)
    for each in sys.argv[1:] or PLANS:
        task = frozen(each)
        tasks = (json.loads(path.read_text()) if path.exists() else {}) | {each: task}
        lines = [f"{json.dumps(name)}: {json.dumps(tasks[name])}" for name in PLANS if name in tasks]
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
