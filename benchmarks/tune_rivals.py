"""Choose the hand-written policies' constants for each id, as `nifgym tune` does, and store them."""

import argparse
import json

from nifgym._envs.recipe import EnvRecipe
from nifgym._evaluation.tuning import tuned
from nifgym._policies.naming import WithOptions
from nifgym.toolkit import Workers
from nifgym_baselines._policies.tuning import (
    CHANGING_LINK,
    CHOICES,
    DEFAULT,
    ENERGY,
    FULL_BUFFER,
    LIGHT_LINK,
    STEERING,
    STILL_LINK,
    STILL_QUEUES,
    TUNED_FILE,
    XR,
)

HANDOVER = "NIFmmWaveHandover-v0"
EPISODES = {
    DEFAULT: 200,
    "NIFmmWaveZF-v0": 200,
    "NIFmmWaveMunich-v0": 100,
    "NIFmmWaveMunich-v1": 200,
    "NIFmmWaveLarge-v0": 40,
    "NIFmmWaveDynamic-v0": 100,
    "NIFmmWaveTraffic-v0": 40,
    STILL_QUEUES: 40,
    "NIFmmWaveUrban-v0": 200,
    HANDOVER: 30,
    ENERGY: 60,
    STILL_LINK: 100,
    LIGHT_LINK: 100,
    CHANGING_LINK: 60,
    FULL_BUFFER: 20,
    XR: 24,
    STEERING: 30,
}
XR_PERIODS = 250  # Short episodes show more networks in the same time.
FULL_WMMSE = "wmmse for full buffers"
CLASSIC = ["nif", "nif-olla", "pf", "max-weight", "closed-loop", "wmmse"]
LATER = ["pf,graph=false", "max-rate", "edf", "m-lwdf"]
POLICIES = {  # Where they are not `CLASSIC`. On other ids, a policy takes the default id's constants.
    DEFAULT: CLASSIC + LATER,
    "NIFmmWaveZF-v0": CLASSIC[:-1],
    "NIFmmWaveLarge-v0": CLASSIC[:-1],
    "NIFmmWaveTraffic-v0": [*CLASSIC, "edf", "m-lwdf"],
    STILL_QUEUES: [*CLASSIC, "edf", "m-lwdf"],
    ENERGY: [name for name in CHOICES if name.startswith("burst")],  # The others cannot sleep.
    FULL_BUFFER: ["pf", "nif", "pf,graph=false", "max-rate", FULL_WMMSE],
    XR: ["edf", "m-lwdf", "max-weight", "pf", "nif", "closed-loop"],
    STEERING: ["load-aware", "load-aware,scheduler=pretrained"],  # The others take the Handover id's.
}
WMMSE_SLOWER = {
    "NIFmmWaveMunich-v1": 2,
    "NIFmmWaveDynamic-v0": 5,
    "NIFmmWaveTraffic-v0": 5,
    STILL_QUEUES: 5,
    "NIFmmWaveUrban-v0": 4,
    HANDOVER: 8,
    STILL_LINK: 4,
    LIGHT_LINK: 4,
    CHANGING_LINK: 10,
    FULL_BUFFER: 3,
}


def tune(name, env_id, workers):
    policy = "wmmse" if name == FULL_WMMSE else name + ",tuned=true" * (name == "closed-loop")
    keywords = {"cross_gains": policy == "wmmse"} | ({"file_rate_hz": 15} if env_id == STILL_QUEUES else {})
    keywords |= {"periods": 20} if (name, env_id) == ("wmmse", HANDOVER) else {}  # It plans in every period.
    keywords |= {"rate_model": "mcs"} if env_id in (STILL_LINK, LIGHT_LINK, CHANGING_LINK) else {}
    keywords |= {"spectral_efficiency": (0.5, 2)} if env_id == LIGHT_LINK else {}
    keywords |= {"periods": XR_PERIODS} if env_id == XR else {}
    recipe = EnvRecipe.of(env_id.split()[0], keywords)
    if name == "load-aware":  # Its scheduler stays the one that it is compared with.
        policy = WithOptions(policy, json.loads(TUNED_FILE.read_text())["closed-loop"][HANDOVER])
    episodes = EPISODES[env_id] // (WMMSE_SLOWER.get(env_id, 1) if policy == "wmmse" else 1)
    found = tuned(policy, recipe, episodes, workers)
    print(f"{name} on {env_id}: {found}", flush=True)
    stored = json.loads(TUNED_FILE.read_text())
    stored[name][env_id] = found.options
    TUNED_FILE.write_text(json.dumps(stored, indent=1) + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policies", nargs="+", default=list(CHOICES), choices=CHOICES)
    parser.add_argument("--ids", nargs="+", default=list(EPISODES), choices=EPISODES)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    for env_id in options.ids:
        for name in POLICIES.get(env_id, CLASSIC):
            if name in options.policies:
                tune(name, env_id, Workers(options.jobs))
