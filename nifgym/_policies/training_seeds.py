"""Several training runs of one method."""

import glob
import itertools
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from nifgym._policies.wrapped import Wrapped
from nifgym._support.errors import InputError, InputWarning
from nifgym._support.references import label_of


class TrainingSeeds:
    """Policies that one method gave for several training seeds, which the benchmark shows as one row.

    Its intervals are then over both the seeds and the episodes. On the command line, a quoted pattern such
    as `"ppo-*.zip"` does the same, as does the folder of `nifgym train --seeds`. Train with seeds
    that are far apart, such as 0, 1000 and 2000: network i of a vector environment gets the seed plus i.

    Example:
        >>> import nifgym
        >>> result = nifgym.benchmark({"mixed": TrainingSeeds(["is", "equal"])}, episodes=2)
    """

    def __init__(self, policies: Iterable[Any]) -> None:
        if isinstance(policies, str | os.PathLike) or not isinstance(policies, Iterable):
            raise InputError(f"TrainingSeeds takes a list of policies, not {policies!r}.")
        self.policies = list(policies)
        if not self.policies:
            raise InputError("TrainingSeeds needs at least one policy.")
        self.__name__ = label_of(self.policies[0])


def warn_of_shared_seeds(label: str, seeds_of_runs: Sequence[Sequence[int]]) -> bool:
    """Return whether there was cause to."""
    for first, second in itertools.combinations(seeds_of_runs, 2):
        if shared := set(first) & set(second):
            warnings.warn(
                f"Two runs of {label}, with the seeds {first[0]} and {second[0]}, share {len(shared)} of "
                "their training networks, since network i gets the seed plus i. They are not independent, "
                "so the intervals are too narrow. Take seeds that are far apart, such as 0, 1000, 2000.",
                InputWarning,
                stacklevel=4,
            )
            return True
    return False


def runs_of(policy: Any) -> list[Any]:
    """The training runs that `policy` stands for. Most policies stand for just themselves."""
    if isinstance(policy, list | tuple):
        policy = TrainingSeeds(policy)
    if isinstance(policy, TrainingSeeds):
        return policy.policies
    if isinstance(policy, Wrapped) and (runs := runs_of(policy.policy)) != [policy.policy]:
        return [Wrapped(run, policy.wrap, policy.action_kind) for run in runs]
    if not isinstance(policy, str | os.PathLike):
        return [policy]
    if os.path.isdir(policy):
        return sorted(path for path in Path(policy).glob("seed-*") if path.is_dir()) or [policy]
    pattern, *options = re.split(r",\s*(?=\w+=)", os.fspath(policy))
    if "*" not in pattern or os.path.exists(pattern):
        return [policy]
    if not (paths := sorted(glob.glob(pattern))):
        raise InputError(f"No file matches {pattern!r}.")
    return [",".join([path, *(_filled(option, pattern, path) for option in options)]) for path in paths]


def _filled(option: str, pattern: str, path: str) -> str:
    """Each model has its own statistics, so a `*` in an option stands for what it matched in the path."""
    before, _, after = pattern.partition("*")
    return option.replace("*", path.removeprefix(before).removesuffix(after))
