"""A benchmark result as three charts."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nifgym._evaluation.measurements import RATIO_BIN_EDGES, Measurements
from nifgym._evaluation.report import PRIVILEGED_NOTE, heading, marked
from nifgym._evaluation.statistics import Estimate


def result_figure(result: Measurements) -> Figure:
    figure = Figure(figsize=(14, 4.4), layout="constrained")
    over_time, cdf, trade = figure.subplots(1, 3)
    lines = []
    for name, record in result.policies.items():
        power_w = record.metrics["power_w"].mean(axis=0)
        lines += over_time.plot(np.arange(1, len(power_w) + 1), power_w, marker=".")
        colour, counts = lines[-1].get_color(), record.ratio_counts[result.steady_from - 1 :].sum(axis=0)
        cdf.plot(RATIO_BIN_EDGES[1:], counts.cumsum()[:-1] / max(counts.sum(), 1), color=colour)
        x = Estimate.of_mean(100 * result.per_episode(name, "unmet", "steady"))
        y = Estimate.of_mean(result.per_episode(name, "power_w", "steady"))
        x_error, y_error = (np.nan_to_num([[abs(e.value - e.low)], [abs(e.high - e.value)]]) for e in (x, y))
        trade.errorbar(x.value, y.value, y_error, x_error, "o", color=colour, capsize=2)

    steady = f"periods {result.steady_from}-{result.settings['periods']}"
    over_time.set(xlabel="Period", ylabel="Total power (W)", title="Power per period", ylim=(0, None))
    over_time.xaxis.set_major_locator(MaxNLocator(integer=True))
    cdf.set(
        xlabel="Achieved over required rate", ylabel="Share of users", title=f"CDF, {steady}", xlim=(0.5, 2)
    )
    trade.set(xlabel="Unmet users (%)", ylabel="Total power (W)", title=f"Means with 95% intervals, {steady}")
    for panel in (over_time, cdf, trade):
        panel.grid(alpha=0.3)
    legend = figure.legend(
        lines, [marked(result, name) for name in result.policies], loc="outside right upper"
    )
    for text in legend.get_texts():
        text.set_parse_math(False)  # Labels may be file names.
    note = f"   ({PRIVILEGED_NOTE})" * any(record.privileged for record in result.policies.values())
    first, *others = heading(result)
    figure.suptitle("\n".join([first + note, *others]), parse_math=False, wrap=True)
    return figure
