from ._policies.independent_set import ISPolicy as ISPolicy
from ._policies.nif import NIFPolicy as NIFPolicy
from ._policies.trivial import EqualPolicy as EqualPolicy
from ._policies.trivial import RandomPolicy as RandomPolicy
