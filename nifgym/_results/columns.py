"""How each metric is titled and scaled in tables and charts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from nifgym._results.class_metrics import FULL_BUFFER_METRICS, class_metric_names
from nifgym._results.measurements import Measurements, Window
from nifgym._results.statistics import Estimate
from nifgym._settings.mcs import MCS_LINK
from nifgym._settings.roaming import HANDOVER
from nifgym._settings.steering import STEERING

_OF_HANDOVER = (*HANDOVER.info, *STEERING.info)


class Column(NamedTuple):
    title: str
    scale: float
    decimals: int
    compared: str | None = None
    """The title of its comparison with the reference, if tables show one."""
    in_points: bool = False
    """True if that comparison is a difference of shares, not a relative change."""


COLUMNS = {
    "cost": Column("cost", 1, 4, "cost"),
    "geometric_rate_bps": Column("geometric mean (Mbit/s)", 1e-6, 1, "geometric mean"),
    "power_w": Column("power (W)", 1, 3, "power"),
    "drawn": Column("drawn (% of full load)", 100, 2, "drawn"),
    "upt_bps": Column("UPT (Mbit/s)", 1e-6, 1, "UPT"),
    "p5_upt_bps": Column("5% UPT (Mbit/s)", 1e-6, 1),
    "utilization": Column("resources in use (%)", 100, 1),
    "share_asleep": Column("asleep (%)", 100, 1),
    "unmet": Column("unmet (%)", 100, 2, "unmet (points)", in_points=True),
    "late_files": Column("late files (%)", 100, 2, "late files (points)", in_points=True),
    "late_frames": Column("late frames (%)", 100, 2, "late frames (points)", in_points=True),
    "satisfied": Column("satisfied (%)", 100, 1, "satisfied (points)", in_points=True),
    "tail_shortfall": Column("tail shortfall (%)", 100, 2),
    "starved": Column("starved (%)", 100, 2),
    "loss": Column("lost (%)", 100, 2, "lost (points)", in_points=True),
    "throughput_bps": Column("throughput (Gbit/s)", 1e-9, 2),
    "delay_s": Column("delay (ms)", 1e3, 1),
    "median_delay_s": Column("median delay (ms)", 1e3, 1),
    "p95_delay_s": Column("95% delay (ms)", 1e3, 1),
    "block_errors": Column("block errors (%)", 100, 1),
    "residual_errors": Column("lost after HARQ (%)", 100, 2),
    "handovers": Column("handovers a period", 1, 3),
    "commanded_handovers": Column("commanded a period", 1, 3),
    "ping_pongs": Column("ping-pongs a period", 1, 3),
    "interrupted_s": Column("interrupted (ms a period)", 1e3, 1),
    "energy_efficiency": Column("Gbit/J", 1e-9, 2, "Gbit/J"),
    "sum_rate_bps": Column("sum rate (Gbit/s)", 1e-9, 2),
    "p5_rate_bps": Column("5% rate (Mbit/s)", 1e-6, 1),
    "jain_index": Column("Jain", 1, 3),
    "drawn_power_w": Column("drawn (W)", 1, 1),
    "decision_s": Column("decision (ms)", 1e3, 3),
}


def column_of(metric: str) -> Column:
    """A class's metric, such as `xr.satisfied`, has its label in front of the titles."""
    label, _, name = metric.rpartition(".")
    if not label:
        return COLUMNS[name]
    column = COLUMNS[name]
    compared = column.compared and f"{label} {column.compared}"
    return column._replace(title=f"{label} {column.title}", compared=compared)


_MATTER_MOST = (
    "cost",
    "power_w",
    "drawn",
    "upt_bps",
    "p5_upt_bps",
    "utilization",
    "share_asleep",
    "unmet",
    "late_files",
    "satisfied",
    "tail_shortfall",
    "loss",
    "delay_s",
    "median_delay_s",
    *_OF_HANDOVER,
    *MCS_LINK.info,
)
_BESIDE_THROUGHPUT = ("loss", "median_delay_s")  # They would widen the table, and add little.


def shown_metrics(*results: Measurements) -> list[str]:
    """The metrics that have a column. A stored result may lack the newer ones."""
    records = [record for result in results for record in result.policies.values()]
    traffic = results[0].settings.get("traffic") or ()
    # One class of full buffers would only repeat the figures of all users.
    by_class = class_metric_names(traffic) * (len(traffic) > 1 or results[0]._kinds != {"full-buffer"})
    shown = [name for name in (*COLUMNS, *by_class) if all(name in record.metrics for record in records)]
    # With queues, a link's rate may carry no bits, and the required rate is only a hint.
    return [name for name in shown if not any(result._caveat(name) for result in results)]


def leading_metrics(shown: Sequence[str]) -> list[str]:
    """Those that tables compare with the reference. With queues, late files say more than unmet users."""
    if _is_all_full_buffer(shown):  # The cost is then a logarithm, or the sum again.
        return list(FULL_BUFFER_METRICS[:3])
    if judged_by := _first_of_each_class(shown):
        return ["cost", *judged_by]
    if "drawn" in shown:  # As TR 38.864 reports it.
        return ["cost", "drawn", *[name for name in ("upt_bps", "unmet") if name in shown][:1]]
    return ["cost", "power_w", *[name for name in ("late_files", "unmet") if name in shown][:1]]


def _is_all_full_buffer(shown: Sequence[str]) -> bool:
    """Beside other users, only the first of these is shown for the whole network."""
    return set(FULL_BUFFER_METRICS[:3]) <= set(shown)


def _first_of_each_class(shown: Sequence[str]) -> list[str]:
    first: dict[str, str] = {}
    for metric in (metric for metric in shown if "." in metric):
        first.setdefault(metric.partition(".")[0], metric)
    return list(first.values())


def main_metrics(shown: Sequence[str]) -> list[str]:
    """Those of the default table."""
    leading = leading_metrics(shown)
    if _is_all_full_buffer(shown) or _first_of_each_class(shown):
        others = ("power_w", "drawn", "share_asleep", *_OF_HANDOVER, *MCS_LINK.info)
        return [name for name in shown if "." in name or name in (*leading, *others)]
    wanted = _MATTER_MOST if "tail_shortfall" in shown else (*_MATTER_MOST, "starved")  # For older results.
    spared = {"unmet", "power_w", *(_BESIDE_THROUGHPUT if "upt_bps" in shown else ())} - set(leading)
    return [name for name in shown if name in wanted and name not in spared]


def trade_off_metrics(shown: Sequence[str]) -> tuple[str, str]:
    """What a chart sets against each other: the service, and what it takes."""
    if _is_all_full_buffer(shown):
        return "p5_rate_bps", "sum_rate_bps"
    # A sweep may have points with and without rates to meet.
    service = next(
        name for name in (*_first_of_each_class(shown), "upt_bps", "unmet", "cost") if name in shown
    )
    return service, "drawn" if "drawn" in shown else "power_w"


def headline_window(result: Measurements, metric: str) -> Window:
    """Where a metric has one figure, the cost is the whole episode's, and the rest are once settled.

    With queues, a policy that sends ahead moves its work out of any later window.
    """
    return "episode" if metric in ("cost", *_OF_HANDOVER) or result._is_all_episode else "steady"


def mean_cell(result: Measurements, policy: str, metric: str, window: Window) -> str:
    column, mean = column_of(metric), result.mean(policy, metric, window)
    return "n/a" if math.isnan(mean) else f"{column.scale * mean:.{column.decimals}f}"


def comparison_cell(
    result: Measurements, policy: str, metric: str, window: Window, against: str | None = None
) -> str:
    if policy == (against or result.reference):
        return ""
    if column_of(metric).in_points:
        return percent(result.difference(policy, metric, window, against), unit="")
    return percent(result.change(policy, metric, window, against))


def percent(estimate: Estimate, unit: str = "%") -> str:
    """A share and its interval as `-12.3% [-13.0, -11.6]`."""
    if math.isnan(estimate.value):
        return "n/a"
    interval = "" if math.isnan(estimate.low) else f" [{100 * estimate.low:+.1f}, {100 * estimate.high:+.1f}]"
    return f"{100 * estimate.value:+.1f}{unit}{interval}"
