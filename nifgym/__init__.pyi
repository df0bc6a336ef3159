from . import radio as radio
from ._envs.single import NIFEnv as NIFEnv
from ._envs.vector import NIFVectorEnv as NIFVectorEnv
from ._errors import InputError as InputError
from ._evaluation.benchmark import benchmark as benchmark
from ._evaluation.per_station import PerStation as PerStation
from ._evaluation.play import play as play
from ._evaluation.registry import make_policy as make_policy
from ._evaluation.registry import policy_names as policy_names
from ._evaluation.result import BenchmarkResult as BenchmarkResult
from ._evaluation.seeds import BENCHMARK_SEED as BENCHMARK_SEED
from ._evaluation.seeds import VALIDATION_SEED as VALIDATION_SEED
from ._evaluation.wrapped import Wrapped as Wrapped
from ._network import Network as Network
from ._network import Period as Period
from ._policy import Policy as Policy
from ._registration import ENV_IDS as ENV_IDS
from ._scenarios.base import Scenario as Scenario
from ._settings import Settings as Settings
from ._spaces import demand_action as demand_action
from ._spaces import power_action as power_action
from ._spaces import schedule_action as schedule_action
from ._spaces import to_physical as to_physical

__version__: str
