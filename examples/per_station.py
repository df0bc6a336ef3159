"""One agent per base station: run a baseline in it, and benchmark a per-station policy."""

import numpy as np

import nifgym
from nifgym.multiagent import NIFParallelEnv


def by_rate(observation):
    """A station shares 64 resource elements by required rate, knowing only its own users."""
    slots = 64 * observation["rate_required"] / observation["rate_required"].sum()
    return np.concatenate([slots / 8 - 1, np.zeros_like(slots)])


if __name__ == "__main__":
    env = NIFParallelEnv("NIFmmWave-v0", rewards="cell")
    nif = nifgym.make_policy("nif", env)
    env.reset(seed=0)
    while env.agents:
        _, rewards, _, _, _ = env.step(env.split_action(nif.predict(env.state())[0]))
    print({agent: round(reward, 3) for agent, reward in rewards.items()})

    print(nifgym.benchmark({"by rate": nifgym.PerStation(by_rate, "compact")}, episodes=20))
