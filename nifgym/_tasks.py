"""Running independent tasks here or in worker processes, with a progress bar on a terminal."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn

from nifgym._errors import InputError

Result = TypeVar("Result")


def check_count(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise InputError(f"{name}={value!r} must be a whole number of at least {least}.")
    return int(value)


def progress_bar(shown: bool = True) -> Progress:
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    return Progress(*columns, console=console, transient=True, disable=not (shown and console.is_terminal))


def run_tasks(
    tasks: Sequence[Callable[[], Result]], label: str, *, jobs: int, progress: bool
) -> list[Result]:
    """Return the results in the order of `tasks`, however they were spread."""
    with progress_bar(progress) as bar:
        return list(bar.track(_results(tasks, jobs), total=len(tasks), description=label))


def _results(tasks: Sequence[Callable[[], Result]], jobs: int) -> Iterator[Result]:
    if jobs == 1:
        return (task() for task in tasks)
    import joblib

    return joblib.Parallel(jobs, return_as="generator")(joblib.delayed(task)() for task in tasks)
