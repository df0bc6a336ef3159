"""Choose the hand-written policies' constants for each id on validation seeds, and store them.

Each constant climbs along its list while the cost falls, in turns, until none moves.
"""

import argparse
import functools
import json

import gymnasium
import numpy as np

import nifgym
from nifgym_baselines._policies.tuning import TUNED_FILE

MARGINS_DB = [-4, -3, -2, -1.5, -1, -0.5, 0, 0.25, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10]
CHOICES = {
    "nif": {"margin_db": MARGINS_DB},
    "nif-olla": {
        "start_db": MARGINS_DB,
        "step_db": [0.02, 0.05, 0.1, 0.25, 0.5, 1, 2, 4],
        "target": [0.003, 0.01, 0.03, 0.05, 0.1, 0.2, 0.35, 0.5],
    },
    "pf": {
        "margin_db": MARGINS_DB,
        "need_exponent": [0, 0.5, 1, 1.5, 2, 3],
        "discount": [0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995, 0.999],
    },
    "max-weight": {
        "margin_db": MARGINS_DB,
        "power_price": [0.03, 0.1, 0.3, 1, 2, 4, 8, 16, 32, 64],
        "carry": [0, 0.1, 0.25, 0.5, 0.75, 1],
    },
    "closed-loop": {
        "new_margin_db": MARGINS_DB,
        "kept_margin_db": [0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.2, 2, 3, 4, 5, 6, 7, 8],
        "caution": [0.3, 0.45, 0.6, 0.8, 1, 1.3, 1.7, 2.5, 4, 6],
        "least_gain": [0.00003, 0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1],
    },
    "wmmse": {"weight_step": [0.025, 0.05, 0.1, 0.2, 0.4, 0.8], "sweeps": [4, 8, 16, 32, 64]},
}
NETWORKS = {
    "NIFmmWave-v0": 200,
    "NIFmmWaveZF-v0": 200,
    "NIFmmWaveMunich-v0": 100,
    "NIFmmWaveLarge-v0": 40,
    "NIFmmWaveDynamic-v0": 100,
    "NIFmmWaveTraffic-v0": 40,
}


def validation_cost(name, env_id, constants):
    keywords = {"action": "power", "threads": 1, "cross_gains": name == "wmmse"}
    envs = gymnasium.make_vec(env_id, NETWORKS[env_id], **keywords)
    policy, rewards = nifgym.make_policy(name, envs, **constants), []
    observations, _ = envs.reset(seed=nifgym.VALIDATION_SEED)
    for _ in range(envs.settings.periods):
        observations, reward, *_ = envs.step(policy.predict(observations)[0])
        rewards.append(reward)
    return -np.mean(rewards)


def tuned(name, env_id, start):
    cost_of = functools.cache(lambda items: validation_cost(name, env_id, dict(items)))
    best, before = dict(start), None
    while best != before:
        before = dict(best)
        for constant, values in CHOICES[name].items():
            for direction in (1, -1):
                while 0 <= (index := values.index(best[constant]) + direction) < len(values):
                    trial = best | {constant: values[index]}
                    if cost_of(tuple(trial.items())) >= cost_of(tuple(best.items())):
                        break
                    best = trial
    print(f"{name} on {env_id}: {cost_of(tuple(best.items())):.4f} with {best}", flush=True)
    return best


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policies", nargs="+", default=list(CHOICES), choices=CHOICES)
    parser.add_argument("--ids", nargs="+", default=list(NETWORKS), choices=NETWORKS)
    options = parser.parse_args()
    for env_id in options.ids:
        for name in options.policies:
            if name == "wmmse" and env_id != "NIFmmWave-v0":  # The Gains id is that network.
                continue
            by_id = json.loads(TUNED_FILE.read_text())[name]
            best = tuned(name, env_id, by_id.get(env_id, by_id["NIFmmWave-v0"]))
            stored = json.loads(TUNED_FILE.read_text())
            stored[name][env_id] = best
            TUNED_FILE.write_text(json.dumps(stored, indent=1) + "\n")
