from . import radio as radio
from ._envs.registration import ENV_IDS as ENV_IDS
from ._envs.single import NIFEnv as NIFEnv
from ._envs.vector import NIFVectorEnv as NIFVectorEnv
from ._evaluation.benchmark import benchmark as benchmark
from ._evaluation.play import play as play
from ._evaluation.result import BenchmarkResult as BenchmarkResult
from ._evaluation.seeds import BENCHMARK_SEED as BENCHMARK_SEED
from ._evaluation.seeds import VALIDATION_SEED as VALIDATION_SEED
from ._policies.base import Policy as Policy
from ._policies.per_station import PerStation as PerStation
from ._policies.registry import make_policy as make_policy
from ._policies.registry import policy_names as policy_names
from ._policies.wrapped import Wrapped as Wrapped
from ._scenarios.base import Scenario as Scenario
from ._settings import Settings as Settings
from ._spaces import demand_action as demand_action
from ._spaces import power_action as power_action
from ._spaces import schedule_action as schedule_action
from ._spaces import to_physical as to_physical
from ._support.errors import InputError as InputError
from .model.network import Network as Network
from .model.network import Period as Period

__version__: str
