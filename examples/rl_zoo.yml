# python -m rl_zoo3.train --algo ppo --env NIFmmWave-v0 --gym-packages nifgym --conf-file examples/rl_zoo.yml --env-kwargs "observation:'users'" "action:'compact'"
# nifgym benchmark logs/ppo/NIFmmWave-v0_1/NIFmmWave-v0.zip,vecnormalize=logs/ppo/NIFmmWave-v0_1/NIFmmWave-v0/vecnormalize.pkl
#
# The keywords are on the command line, since the Zoo's evaluation ignores `env_kwargs` in this file.
# The Zoo makes whole networks, not a row for each user, so this shows the wiring and is not expected to beat NIF.
NIFmmWave-v0:
  normalize: true
  policy: MlpPolicy
  n_envs: 8
  n_timesteps: !!float 2e5
  n_steps: 40
  batch_size: 160
  n_epochs: 3
  gamma: 0.0
  learning_rate: !!float 1e-4
  policy_kwargs: "dict(log_std_init=-2.5)"
