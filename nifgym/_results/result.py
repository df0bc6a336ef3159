"""A benchmark's result as users meet it: printed, drawn, exported, saved and loaded."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nifgym._results import report
from nifgym._results.export import TABLE_SUFFIXES, as_dataframe, write_table
from nifgym._results.measurements import Measurements
from nifgym._results.measurements import PolicyRecord as PolicyRecord  # Pickles of 0.1 look for it here.
from nifgym._results.result_file import read_json, write_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class BenchmarkResult(Measurements):
    """The result of `nifgym.benchmark`. Print it for its table; a notebook shows one by itself.

    A metric is `cost`, a key of `info`, `satisfied`, `tail_shortfall` or another of docs/results.md.
    The window `"episode"` is all periods, and `"steady"` is period 10 onwards.
    """

    def __repr__(self) -> str:
        return report.as_text(self)

    def _repr_html_(self) -> str:
        return report.headline_table(self).html()

    def details(self) -> str:
        """Tables of every metric, over the whole episode and once settled. They can be wide."""
        return report.detailed_text(self)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure | None":
        """Draw power per period, the CDF of achieved over required rate, and power against unmet users.

        The suffix of `path` names the format, such as .png, .pdf or .svg. Without a path, this returns the
        Matplotlib figure, which a notebook shows.
        """
        from nifgym._pictures.figure import shown_or_saved
        from nifgym._results.charts import result_figure

        return shown_or_saved(result_figure(self), path)

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each policy, window and metric. It needs the extra `tables`.

        `mean`, `difference` and `change` each have their interval in `_low` and `_high`.
        """
        return as_dataframe(report.summary_records(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result in the format that the suffix names.

        `.csv` has the rows of `to_dataframe`, and `.md`, `.tex` and `.html` a table for a paper. Any other
        name gets JSON with every figure, which is the only form that `load` reads.
        """
        if Path(path).suffix.lower() in TABLE_SUFFIXES:
            write_table(path, lambda: report.headline_table(self), lambda: report.summary_records(self))
        else:
            write_json(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "BenchmarkResult":
        """Read the JSON that `save` or `nifgym benchmark --json` wrote, whatever the file's suffix."""
        return cls(**read_json(path))
