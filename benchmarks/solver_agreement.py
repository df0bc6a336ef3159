"""Compare the compiled solver of relaxed P5 with cvxpy on thousands of instances that NIF meets."""

import gymnasium
import numpy as np

import nifgym
from nifgym_baselines import PowerProblem

CASES = {
    "default": ("NIFmmWave-v0", {}, 250),
    "30 dBm": ("NIFmmWave-v0", {"max_power_dbm": 30}, 125),
    "zero-forcing": ("NIFmmWaveZF-v0", {}, 125),
    "Munich": ("NIFmmWaveMunich-v0", {}, 250),
    "Munich at 45 dBm": ("NIFmmWaveMunich-v0", {"max_power_dbm": 45}, 125),
    "4 slots": ("NIFmmWave-v0", {"slots": 4, "max_power_dbm": 30}, 125),
    "dense graph": ("NIFmmWave-v0", {"threshold": 0.02}, 100),
    "large": ("NIFmmWaveLarge-v0", {}, 25),
}
COMPARED_PERIODS = (0, 1, 4, 19)


def compare(env_id: str, keywords: dict, episodes: int) -> str:
    env = gymnasium.make(env_id, **keywords)
    policy, errors, infeasible, tight = nifgym.make_policy("nif", env), [], 0, 0
    for seed in range(episodes):
        observation, _ = env.reset(seed=seed)
        for period in range(20):
            if period in COMPARED_PERIODS:
                problem = PowerProblem.from_observation(observation, env.unwrapped.settings)
                errors.append(problem.relaxed_bound_w() / problem.relaxed_bound_w("cvxpy") - 1)
                infeasible += not problem.feasible
                tight += problem.feasible and (problem.relaxed_demand() == problem.least_slots).any()
            observation = env.step(policy.predict(observation)[0])[0]
    return (
        f"{len(errors)} instances ({infeasible} infeasible, {tight} tight), compiled less cvxpy "
        f"{np.min(errors):+.1e} to {np.max(errors):+.1e}, {np.sum(np.abs(errors) > 1e-5)} beyond 1e-5; "
        f"{policy.fallbacks} fallbacks in {policy.decisions} decisions"
    )


if __name__ == "__main__":
    for name, case in CASES.items():
        print(f"{name}: {compare(*case)}", flush=True)
