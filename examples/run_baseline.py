"""Play one episode with the paper's scheme."""

import gymnasium

import nifgym

env = gymnasium.make("NIFmmWave-v0")
policy = nifgym.make_policy("nif", env)

observation, _ = env.reset(seed=1)
for period in range(1, env.unwrapped.settings.periods + 1):
    action, _ = policy.predict(observation)
    observation, reward, _, _, info = env.step(action)
    print(f"period {period:2}: cost {-reward:.4f}, {info['power_w']:.3f} W, {info['unmet']:.1%} unmet")
