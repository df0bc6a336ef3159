"""Print nifgym's speed as ratios measured within this run. Run it on an idle machine: `make speed`.

Loops include resets and follow a warm-up. The two sides of a ratio take turns, and the median of the
rounds is reported, so that a machine whose speed drifts affects both alike.
"""

import argparse
import itertools
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from unittest import mock

import gymnasium
import numpy as np

import nifgym

ENV_ID = "NIFmmWave-v0"
ROUNDS = 7
SIZES = {  # Cells, and users in each. The first is the id's own.
    ENV_ID: ((7, 8), (19, 8), (61, 8), (127, 8), (7, 20), (7, 40), (7, 80)),
    "NIFmmWaveUrban-v0": ((21, 5), (21, 10), (57, 5), (57, 10)),
}
PARTS = {  # An id, and its keywords with the part and without.
    "energy and sleep": (
        "NIFmmWaveEnergy-v0",
        {},
        {"objective": "power", "power_model": None, "sleep": False, "delay_weight": 0},
    ),
    "steering": ("NIFmmWaveSteering-v0", {}, {"steering": False}),
    "the MCS link": (ENV_ID, {"rate_model": "mcs"}, {}),
    "the MCS link and a power for each slot": (
        ENV_ID,
        {"rate_model": "mcs", "action": "power"},
        {"action": "power"},
    ),
}


def stepper(env: gymnasium.Env | gymnasium.vector.VectorEnv, idle: float = 0.0) -> Callable[[], int]:
    """A function that takes one step with a random action, drawn beforehand, and counts the env steps.

    In a batch, the share `idle` of the entries is -1.
    """
    env.reset(seed=0)
    env.action_space.seed(0)
    if isinstance(env, gymnasium.vector.VectorEnv):
        drawn = np.array([env.action_space.sample() for _ in range(8)])
        drawn[np.random.default_rng(0).random(drawn.shape) < idle] = -1
        batches = itertools.cycle(drawn)
        # A step that only resets an environment is not counted.
        return lambda: int(np.sum(env.step(next(batches))[-1].get("_power_w", 0)))
    actions = itertools.cycle([env.action_space.sample() for _ in range(200)])

    def step() -> int:
        _, _, terminated, truncated, _ = env.step(next(actions))
        if terminated or truncated:
            env.reset()
        return 1

    return step


def rates(functions: dict[str, Callable[[], int]], batch: int = 21) -> dict[str, np.ndarray]:
    """Each function's count per second in each round."""

    def rate(function: Callable[[], int]) -> float:
        count, started = 0, time.perf_counter()
        while time.perf_counter() - started < 0.5:
            count += sum(function() for _ in range(batch))
        return count / (time.perf_counter() - started)

    rounds = [[rate(function) for function in functions.values()] for _ in range(ROUNDS + 1)]
    return dict(zip(functions, np.transpose(rounds[1:]), strict=True))


def report(what: str, fast: np.ndarray, slow: np.ndarray, unit: str = "steps/s") -> None:
    sides = f"{np.median(fast):,.0f} against {np.median(slow):,.0f} {unit}"
    print(f"{what}: {np.median(fast / slow):.1f}x ({sides})", flush=True)


def environments() -> None:
    import mobile_env  # noqa: F401

    speed = rates(
        {
            "mobile": stepper(gymnasium.make("mobile-medium-central-v0")),
            "single": stepper(gymnasium.make(ENV_ID)),
            "sync": stepper(gymnasium.make_vec(ENV_ID, 256, "sync")),
            "native": stepper(gymnasium.make_vec(ENV_ID, 256)),
            "serial": stepper(gymnasium.make_vec(ENV_ID, 256, threads=1)),
        }
    )
    report("One environment against mobile-env", speed["single"], speed["mobile"])
    report("make_vec(256) against SyncVectorEnv", speed["native"], speed["sync"])
    report("make_vec(256) against mobile-env", speed["native"], speed["mobile"])
    # Near 1 if the host of a virtual machine runs its cores in turns: see docs/performance.md.
    report("make_vec(256), all threads against one", speed["native"], speed["serial"])


def ids() -> None:
    speed = rates({env_id: stepper(gymnasium.make_vec(env_id, 256)) for env_id in nifgym.ENV_IDS})
    for env_id in nifgym.ENV_IDS[1:]:
        report(f"Cost of a vector step, {env_id} against {ENV_ID}", speed[ENV_ID], speed[env_id])
    dynamic, handover = "NIFmmWaveDynamic-v0", "NIFmmWaveHandover-v0"
    report(f"Cost of a vector step, {handover} against {dynamic}", speed[dynamic], speed[handover])


def added_parts() -> None:
    """What a part adds to a vector step of the same network."""
    for name, (env_id, with_it, without) in PARTS.items():
        speed = rates(
            {
                kind: stepper(gymnasium.make_vec(env_id, 64, **own))
                for kind, own in (("on", with_it), ("off", without))
            }
        )
        ratio = np.median(speed["off"] / speed["on"])
        print(f"Cost of a vector step, {env_id} with {name} against without: {ratio:.2f}x", flush=True)


def arithmetic() -> None:
    """The default step beside the time that its floating-point operations take in a matrix product."""
    envs, matrix = gymnasium.make_vec(ENV_ID, 256, threads=1), np.ones((64, 64))  # Too small for threads.
    settings = envs.unwrapped.settings
    users, slots, per_exponential = settings.users, settings.slots, 35
    hearing = 2 * sum(settings.rf_chains) * slots * users
    operations = hearing + 9 * users * slots + per_exponential * users * (slots + 5)
    speed = rates({"steps": stepper(envs), "operations": lambda: 2 * len(matrix @ matrix) ** 3})
    step_us, least_us = 1e6 / np.median(speed["steps"]), 1e6 * operations / np.median(speed["operations"])
    print(f"A step on one thread: {step_us:.1f} us. Its {operations:,} operations alone: {least_us:.1f} us")


def small_choices() -> None:
    from nifgym.wrappers import SlotBySlot, UserByUser  # `against_release.py` runs this file on 0.3 too.

    wrapped = {wrapper.__name__: wrapper(gymnasium.make(ENV_ID)) for wrapper in (UserByUser, SlotBySlot)}
    speed = rates(
        {name: stepper(env) for name, env in {**wrapped, "pole": gymnasium.make("CartPole-v1")}.items()}, 1120
    )
    for name in wrapped:
        report(f"Cost of a step, {name} against CartPole-v1", speed["pole"], speed[name])


def real_time() -> None:
    env = gymnasium.make("NIFmmWaveXR-v0")
    settings, edf = env.unwrapped.settings, nifgym.make_policy("edf", env)

    def episode_s(seed: int) -> float:
        started, (observation, _) = time.perf_counter(), env.reset(seed=seed)
        for _ in range(settings.periods):
            observation = env.step(edf.predict(observation)[0])[0]
        return time.perf_counter() - started

    taken_s = statistics.median([episode_s(seed) for seed in range(ROUNDS + 1)][1:])
    share = taken_s / (settings.periods * settings.period_ms / 1e3)
    print(f"An episode of the XR id under edf takes {share:.2f} of the time that it simulates", flush=True)


def decisions() -> None:
    env = gymnasium.make(ENV_ID)
    nif, observations = nifgym.make_policy("nif", env), []
    for seed in range(21):
        observation, _ = env.reset(seed=seed)
        for _ in range(seed % 20):
            observation = env.step(nif.predict(observation)[0])[0]
        observations.append(observation)

    def decider(solver: str) -> Callable[[], int]:
        policy, cycle = nifgym.make_policy("nif", env, solver=solver), itertools.cycle(observations)
        return lambda: policy.predict(next(cycle)) and 1

    speed = rates({solver: decider(solver) for solver in ("compiled", "cvxpy")})
    report("A NIF decision, compiled against cvxpy", speed["compiled"], speed["cvxpy"], "decisions/s")


def timed(*arguments: str, **variables: str) -> tuple[float, str]:
    started = time.perf_counter()
    command, environment = [sys.executable, *arguments], os.environ | variables
    output = subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout
    return time.perf_counter() - started, output


def command() -> None:
    def seconds(nif: str, episodes: int) -> float:
        return timed("-m", "nifgym", "benchmark", nif, "is", "--reference", nif, f"--episodes={episodes}")[0]

    seconds("nif,solver=cvxpy", 1), seconds("nif", 1)
    compiled = [seconds("nif", 1000)]
    reference = seconds("nif,solver=cvxpy", 1000)
    mean = statistics.mean([*compiled, seconds("nif", 1000)])
    print(f"benchmark nif is, 1,000 episodes: {reference / mean:.1f}x ({mean:.1f} against {reference:.0f} s)")


def one_size(env_id: str, cells: int, users: int) -> None:
    """Run in a process of its own, so that the peak memory is this size's."""
    gymnasium.make_vec(env_id, 2)  # After a batch, every kernel runs compiled.
    stepper(gymnasium.make(env_id))()
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    speed = rates({"size": stepper(gymnasium.make(env_id, cells=cells, users_per_cell=users))}, batch=20)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(1e6 / np.median(speed["size"]), peak / 1024, (peak - before) / 1024)


def scaling() -> None:
    for env_id, sizes in SIZES.items():
        base_us = 0.0
        for cells, users in sizes:
            step_us, peak_mb, added_mb = map(
                float, timed(__file__, "--size", env_id, str(cells), str(users))[1].split()
            )
            base_us, squared = base_us or step_us, (cells * users / np.prod(sizes[0])) ** 2
            print(
                f"{env_id}, {cells} cells x {users} users: {step_us:,.0f} us a step, "
                f"{step_us / base_us:.1f}x for {squared:.1f}x users squared; "
                f"peak {peak_mb:.0f} MB (+{added_mb:.0f})",
                flush=True,
            )


def training() -> None:
    """The tutorial's recipe, for a tenth of its steps."""
    import torch
    from stock_libraries import ppo

    from nifgym_agents import PerUserVecEnv

    torch.set_num_threads(1)
    step_wait, stepping_s = PerUserVecEnv.step_wait, []

    def timed_step(envs: PerUserVecEnv) -> object:
        started = time.perf_counter()
        result = step_wait(envs)
        stepping_s.append(time.perf_counter() - started)
        return result

    ppo(0, steps=1)
    with mock.patch.object(PerUserVecEnv, "step_wait", timed_step):
        started = time.perf_counter()
        ppo(0, steps=120_000)
    print(f"Stepping takes {sum(stepping_s) / (time.perf_counter() - started):.0%} of PPO's training")


def startup() -> None:
    program = (
        f"import gymnasium; e = gymnasium.make('nifgym:{ENV_ID}'); e.reset(); e.step(e.action_space.sample())"
    )
    print(f"First step from the cache: {statistics.median(timed('-c', program)[0] for _ in range(5)):.2f} s")


if __name__ == "__main__":
    # Scaling comes first: a child's peak memory starts from its parent's.
    parts = {
        part.__name__: part
        for part in (
            scaling,
            environments,
            ids,
            added_parts,
            arithmetic,
            small_choices,
            real_time,
            decisions,
            training,
            startup,
            command,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"default: all of {', '.join(parts)}")
    parser.add_argument("--size", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    if options.size:
        one_size(options.size[0], *map(int, options.size[1:]))
    else:
        for name in options.parts or parts:
            parts[name]()
