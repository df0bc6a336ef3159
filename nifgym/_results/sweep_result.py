"""A sweep's result as users meet it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nifgym._results import report
from nifgym._results.capacity import capacities, capacity_notes
from nifgym._results.columns import leading_metrics, main_metrics, shown_metrics
from nifgym._results.export import TABLE_SUFFIXES, Records, as_dataframe, write_table
from nifgym._results.result import BenchmarkResult
from nifgym._results.tables import Table
from nifgym._settings import keywords_with
from nifgym._support.errors import InputError
from nifgym._support.keyword_types import Role

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """The result of `nifgym.sweep`: `results[i]` is the benchmark with `keyword` set to `values[i]`.

    Print it for the table; a notebook shows it by itself.
    """

    keyword: str
    values: list[Any]
    results: list[BenchmarkResult]

    def __repr__(self) -> str:
        table = self._table(main_metrics(shown_metrics(*self.results)))
        return table._replace(notes=[*table.notes, report.MORE_NOTE]).text()

    def details(self) -> str:
        """Each point's `BenchmarkResult.details`."""
        points = zip(self.values, self.results, strict=True)
        return "\n\n".join(f"{self.keyword}={value}\n{result.details()}" for value, result in points)

    def _repr_html_(self) -> str:
        return self._table().html()

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure | None":
        """Draw cost, power and unmet users or late files by the keyword, and power against unmet users.

        With a `power_model`, these are the power drawn and, with queues, the user-perceived throughput.
        The suffix of `path` names the format. Without a path, this returns the Matplotlib figure.
        """
        from nifgym._pictures.figure import shown_or_saved
        from nifgym._results.charts import sweep_figure

        figure = sweep_figure(
            self.keyword, self.values, self.results, self._leading_metrics(), self._heading()
        )
        return shown_or_saved(figure, path)

    def xr_capacity(self) -> dict[str, float]:
        """Each policy's XR capacity as TR 38.838 defines it: the most XR users a cell with 90% satisfied.

        It is that of the last point before the first that fails, and 0 if the lightest fails. The sweep must
        change the number of XR users, as `users_per_cell` does.
        """
        return {
            name: capacity.users_a_cell for name, capacity in capacities(self.keyword, self.results).items()
        }

    def to_dataframe(self) -> Any:
        """The rows of each point's `BenchmarkResult.to_dataframe`, with a first column for the keyword."""
        return as_dataframe(self._records())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows of `to_dataframe` as `.csv`, or the table as `.md`, `.tex` or `.html`."""
        if Path(path).suffix.lower() not in TABLE_SUFFIXES:
            raise InputError(f"Cannot write {path}: its name must end in {', '.join(TABLE_SUFFIXES)}.")
        write_table(path, self._table, self._records)

    @property
    def _cost_is_comparable(self) -> bool:
        """Under a trace, the cost is a mean over rows, whether or not they hold a user.

        Nothing arrives in the last periods of queues, and fairness is spread over the whole episode. Each
        kind of traffic has its own shortfall, times its weight.
        """
        settings, first = [result.settings for result in self.results], self.results[0]
        if self.keyword == "periods" and (first._is_queued or settings[0].get("objective") == "fairness"):
            return False
        weights = {
            frozenset((own["kind"], own["weight"]) for own in each.get("traffic") or ()) for each in settings
        }
        if len(weights) > 1:
            return False
        has_trace = any(each.get("user_trace") is not None for each in settings)
        rows_differ = len({sum(each["users_per_cell"]) for each in settings}) > 1
        return self.keyword not in keywords_with(Role.COST) and not (has_trace and rows_differ)

    def _leading_metrics(self) -> list[str]:
        leading = leading_metrics(shown_metrics(*self.results))
        return sorted(leading, key=lambda metric: metric == "cost" and not self._cost_is_comparable)

    def _heading(self) -> list[str]:
        warning = f"The cost is not comparable across {self.keyword}: compare power and service."
        return report.heading(self.results[0], self.keyword) + [warning] * (not self._cost_is_comparable)

    def _table(self, metrics: Sequence[str] = ()) -> Table:
        """By default, of every metric that all points have."""
        metrics = metrics or shown_metrics(*self.results)
        tables = [report.headline_table(result, metrics, self._leading_metrics()) for result in self.results]
        rows = [
            [str(value), *row] for value, table in zip(self.values, tables, strict=True) for row in table.rows
        ]
        notes = [*capacity_notes(self.keyword, self.results), *self._notes(tables)]
        return Table([self.keyword, *tables[0].header], rows, self._heading(), notes, 2)

    def _notes(self, tables: list[Table]) -> list[str]:
        """A note that holds for only some points names them."""
        points: dict[str, list[str]] = {}
        for value, table in zip(self.values, tables, strict=True):
            for note in table.notes:
                points.setdefault(note, []).append(str(value))
        common = [note for note, values in points.items() if len(values) == len(tables)]
        return common + [
            f"At {self.keyword}={', '.join(values)}: {note}"
            for note, values in points.items()
            if note not in common
        ]

    def _records(self) -> Records:
        return [
            {self.keyword: value if isinstance(value, int | float) else str(value)}
            | record
            | {"comparable_across_points": self._cost_is_comparable or record["metric"] != "cost"}
            for value, result in zip(self.values, self.results, strict=True)
            for record in report.summary_records(result)
        ]
