from ._vec_env import NIFVecEnv as NIFVecEnv
