"""Running independent tasks here, in worker processes or on Ray, with a progress bar on a terminal."""

import contextlib
import functools
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn

from nifgym._evaluation import ray_cluster
from nifgym._evaluation.sending import packed
from nifgym._support.errors import InputError, check_count

Result = TypeVar("Result")


def progress_bar(shown: bool = True) -> Progress:
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    return Progress(*columns, console=console, transient=True, disable=not (shown and console.is_terminal))


class Workers(NamedTuple):
    """Where tasks run: in `jobs` local processes, or on the Ray cluster at the address `ray`."""

    jobs: int
    ray: str | None
    progress: bool

    @classmethod
    def checked(cls, jobs: int, ray: str | None, progress: bool) -> "Workers":
        if ray is not None and jobs != 1:
            raise InputError("Choose one of jobs and ray: a cluster uses all its cores.")
        return cls(check_count("jobs", jobs, 1), ray, progress)

    def run(self, tasks: Sequence[Callable[[], Result]], label: str) -> list[Result]:
        """Return the results in the order of `tasks`, however they were spread."""
        with ray_cluster.connected(self.ray), progress_bar(self.progress) as bar:
            return list(bar.track(self._results(tasks), total=len(tasks), description=label))

    def _results(self, tasks: Sequence[Callable[[], Result]]) -> Iterator[Result]:
        if self.ray is None and self.jobs == 1:
            return (task() for task in tasks)
        sent = [functools.partial(_in_folder, os.getcwd(), packed(task)) for task in tasks]
        if self.ray is not None:
            return ray_cluster.results(sent)
        import joblib

        return joblib.Parallel(self.jobs, return_as="generator")(joblib.delayed(task)() for task in sent)


def _in_folder(folder: str, task: bytes) -> Any:
    """Let a worker find relative paths where the caller would, if its machine has that folder."""
    with contextlib.suppress(OSError):
        os.chdir(folder)
    return pickle.loads(task)()
