"""Stock PPO on the Energy id, for three seeds and without a discount: `python -m benchmarks.learned_sleep`.

Each run is kept in `build/learned_sleep/`, and is not trained again. Seed 0 is the shipped `energy-4`.
"""

import time
from pathlib import Path

import nifgym
import nifgym_agents
from examples.energy_ppo import train

ROOT, EPISODES = Path(__file__).parents[1], 300
RUNS = {"seed-0": (0, 0.9), "seed-100": (100, 0.9), "seed-200": (200, 0.9), "gamma-0": (0, 0.0)}


def trained(name):
    path = ROOT / f"build/learned_sleep/{name}.npz"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        (seed, gamma), started = RUNS[name], time.process_time()
        nifgym_agents.export_weights(train(seed, gamma=gamma), path)
        print(f"{name} trained for {time.process_time() - started:.0f} s.", flush=True)
    return path


if __name__ == "__main__":
    policies = {name: trained(name) for name in RUNS} | {
        name: name for name in ("burst,sleep=cycle", "burst,sleep=never")
    }
    print(nifgym.benchmark(policies, "NIFmmWaveEnergy-v0", reference="burst", episodes=EPISODES))
