"""Running independent tasks here, in worker processes or on Ray, with a progress bar on a terminal."""

import contextlib
import functools
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn

from nifgym._evaluation import ray_cluster
from nifgym._evaluation.sending import packed
from nifgym._jit.plain import compile_from_now_on
from nifgym._support.errors import InputError, check_count

Result = TypeVar("Result")


def progress_bar(shown: bool = True) -> Progress:
    """A Rich progress display on standard error, which shows only on a terminal."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    return Progress(*columns, console=console, transient=True, disable=not (shown and console.is_terminal))


class Workers:
    """Where tasks run: in `jobs` local processes, or on the Ray cluster at the address `ray`.

    As a context manager, it keeps one connection to Ray over several calls of `run`.
    """

    def __init__(self, jobs: int = 1, ray: str | None = None, progress: bool = True) -> None:
        if ray is not None and jobs != 1:
            raise InputError("Choose one of jobs and ray: a cluster uses all its cores.")
        self.jobs, self.ray, self.progress = check_count("jobs", jobs, 1), ray, progress
        self._connections = contextlib.ExitStack()
        compile_from_now_on()

    @property
    def _is_alone(self) -> bool:
        """Whether tasks run in this process, one after the other."""
        return self.ray is None and self.jobs == 1

    def __enter__(self) -> "Workers":
        self._connections.enter_context(ray_cluster.connected(self.ray))
        return self

    def __exit__(self, *exception: object) -> None:
        self._connections.close()

    def run(self, tasks: Sequence[Callable[[], Result]], label: str) -> list[Result]:
        """Return the results in the order of `tasks`, however they were spread."""
        with ray_cluster.connected(self.ray), progress_bar(self.progress) as bar:
            return list(bar.track(self._results(tasks), total=len(tasks), description=label))

    def _results(self, tasks: Sequence[Callable[[], Result]]) -> Iterator[Result]:
        if self._is_alone:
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
    compile_from_now_on()
    return pickle.loads(task)()
