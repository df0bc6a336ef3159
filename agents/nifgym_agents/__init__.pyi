from ._designs.demand.ppo_policy import GraphPolicy as GraphPolicy
from ._designs.demand.sac_policy import GraphSACPolicy as GraphSACPolicy
from ._designs.demand.torch_network import graph_policy_kwargs as graph_policy_kwargs
from ._pretrained import PretrainedPolicy as PretrainedPolicy
from ._sb3.benchmark_callback import BenchmarkCallback as BenchmarkCallback
from ._sb3.per_user_vec_env import PerUserVecEnv as PerUserVecEnv
from ._sb3.vec_env import NIFVecEnv as NIFVecEnv
from ._training.train import train as train
