"""Fill one share of the kernel cache, so that the tests' workers do not each compile the same code.

The policies' shares have few kernels in common, and run side by side once the simulator's is done.
"""

import contextlib
import gc
import sys
import typing
import warnings

import gymnasium

import nifgym
from nifgym._commands.compile import tiny


def simulator():
    """It looks up no policy, since pip may be rewriting the entry points meanwhile."""
    for env_id in nifgym.ENV_IDS:
        for kind in typing.get_args(nifgym.ActionKind):
            envs = gymnasium.make_vec(env_id, 2, action=kind, observation="users", **tiny(env_id))
            envs.reset(seed=0)
            envs.step(envs.action_space.sample())


def play(names):
    for env_id in ("NIFmmWave-v0", "NIFmmWaveGains-v0", "NIFmmWaveTraffic-v0"):  # The others add little.
        for name in names:
            with contextlib.suppress(nifgym.InputError):  # Some policies refuse some ids.
                nifgym.benchmark(
                    name, env_id, settings=tiny(env_id), episodes=1, reference=name, progress=False
                )


def baselines():
    play([name for name in nifgym.policy_names() if name != "pretrained"])


def agents():
    play(["pretrained"])


if __name__ == "__main__":
    gc.set_threshold(100_000)  # Numba makes millions of small objects, and keeps most.
    warnings.simplefilter("ignore")  # They would be about our tiny networks.
    {"simulator": simulator, "baselines": baselines, "agents": agents}[sys.argv[1]]()
