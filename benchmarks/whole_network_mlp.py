"""What Stable-Baselines3's stock MLP policy learns here, with default and with suitable settings."""

import time

import gymnasium
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnvWrapper, VecNormalize

import nifgym
from nifgym_agents import NIFVecEnv

PER_USER = ["channel_gain", "i_tilde", "rate_required"]


class KeepKeys(VecEnvWrapper):
    """Drops the 4,000 binary entries, of which an MLP can make nothing, and scales what is left."""

    def __init__(self, envs):
        super().__init__(envs, gymnasium.spaces.Dict({key: envs.observation_space[key] for key in PER_USER}))

    def reset(self):
        return kept(self.venv.reset())

    def step_wait(self):
        observations, rewards, ended, infos = self.venv.step_wait()
        for index in ended.nonzero()[0]:
            infos[index]["terminal_observation"] = kept(infos[index]["terminal_observation"])
        return kept(observations), rewards, ended, infos


def kept(observation):
    return {key: observation[key] - 1.25 * (key == "rate_required") for key in PER_USER}


def report(name, policy, started):
    minutes = (time.perf_counter() - started) / 60
    result = nifgym.benchmark(
        {name: policy, "equal": "equal"}, episodes=200, seed=nifgym.VALIDATION_SEED, reference="equal"
    )
    change = result.change(name, "cost")
    print(
        f"{name}: {change.value:+.1%} [{change.low:+.1%}, {change.high:+.1%}] vs equal, {minutes:.0f} min",
        flush=True,
    )


if __name__ == "__main__":
    started = time.perf_counter()
    envs = VecNormalize(KeepKeys(NIFVecEnv(num_envs=256, action="compact")), norm_obs=False, gamma=0.0)
    network = {"log_std_init": -2.5, "net_arch": {"pi": [], "vf": [64, 64]}}
    options = {"n_steps": 20, "batch_size": 1024, "n_epochs": 3, "gamma": 0.0, "learning_rate": 1e-4}
    model = PPO("MultiInputPolicy", envs, policy_kwargs=network, seed=0, **options).learn(1_000_000)
    report("suitable", lambda observation: model.predict(kept(observation), deterministic=True)[0], started)

    started = time.perf_counter()
    report(
        "default",
        PPO("MultiInputPolicy", NIFVecEnv(num_envs=4, action="compact"), seed=0).learn(32_768),
        started,
    )
