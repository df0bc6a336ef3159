from ._benchmark_callback import BenchmarkCallback as BenchmarkCallback
from ._graph_policy import GraphPolicy as GraphPolicy
from ._per_user_vec_env import PerUserVecEnv as PerUserVecEnv
from ._pretrained import PretrainedPolicy as PretrainedPolicy
from ._sac_policy import GraphSACPolicy as GraphSACPolicy
from ._torch_network import graph_policy_kwargs as graph_policy_kwargs
from ._training.train import train as train
from ._vec_env import NIFVecEnv as NIFVecEnv
