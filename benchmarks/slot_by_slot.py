"""How near stock MaskablePPO comes to NIF on `SlotBySlot`, on one core. Run it on an idle machine."""

import sys
import time

import gymnasium
import torch
from sb3_contrib import MaskablePPO

import nifgym
from nifgym.wrappers import SlotBySlot

STEPS, EPISODES = int(sys.argv[1]) if sys.argv[1:] else 200_000, 40  # Scoring an episode takes seconds.

if __name__ == "__main__":
    torch.set_num_threads(1)
    model = MaskablePPO("MlpPolicy", SlotBySlot(gymnasium.make("NIFmmWave-v0")), seed=0)
    started = time.perf_counter()
    model.learn(STEPS)
    print(f"{STEPS:,} steps took {time.perf_counter() - started:.0f} s.", flush=True)
    policies = {"MaskablePPO": model, "always the first": nifgym.Wrapped(lambda _: 0, SlotBySlot)}
    print(nifgym.benchmark(policies | {"equal": "equal", "is": "is"}, episodes=EPISODES))
