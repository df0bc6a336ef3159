"""Measurements as charts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nifgym._pictures.figure import InlineFigure
from nifgym._results.columns import column_of, headline_window, shown_metrics, trade_off_metrics
from nifgym._results.measurements import RATIO_BIN_EDGES, Measurements
from nifgym._results.report import PRIVILEGED_NOTE, heading, marked, window_note

_MARKERS = "osD^vP*X<>"  # So that lines differ in black and white too.
_MARKED_PERIODS = 60
_AXES = {
    "unmet": "Unmet users (%)",
    "upt_bps": "User-perceived throughput (Mbit/s)",
    "power_w": "Total power (W)",
    "drawn": "Power drawn (% of full load)",
}


def result_figure(result: Measurements) -> Figure:
    figure = InlineFigure(figsize=(14, 4.4), layout="constrained")
    over_time, cdf, trade = figure.subplots(1, 3)
    spent = "drawn" if "drawn" in shown_metrics(result) else "power_w"
    for index, (name, record) in enumerate(result.policies.items()):
        power, style = column_of(spent).scale * record.metrics[spent].mean(axis=0), _style(index)
        over_time.plot(
            np.arange(1, len(power) + 1), power, markevery=max(len(power) // _MARKED_PERIODS, 1), **style
        )
        if record.user_rates_bps is None:
            counts = record.ratio_counts[result.steady_from - 1 :].sum(axis=0)
            cdf.plot(RATIO_BIN_EDGES[1:], counts.cumsum()[:-1] / max(counts.sum(), 1), color=style["color"])
        else:
            shares = np.linspace(0, 1, 501)
            cdf.plot(np.quantile(record.user_rates_bps, shares) / 1e6, shares, color=style["color"])
        _draw_trade_off(trade, [result], name, style)

    steady = f"periods {result.steady_from}-{result.settings['periods']}"
    over_time.set(xlabel="Period", ylabel=_AXES[spent], title="Power per period", ylim=(0, None))
    over_time.xaxis.set_major_locator(MaxNLocator(integer=True))
    if "full-buffer" in result._kinds:
        cdf.set(
            xlabel="User throughput (Mbit/s)", title="CDF of the full buffers, whole episode", xlim=(0, None)
        )
    else:
        cdf.set(xlabel="Achieved over required rate", title=f"CDF, {steady}", xlim=(0.5, 2))
    cdf.set(ylabel="Share of users")
    trade.set(title=f"Means with 95% intervals, {'whole episode' if result._is_all_episode else steady}")
    _finish(figure, result, over_time.get_lines(), heading(result))
    return figure


def sweep_figure(
    keyword: str,
    values: Sequence[Any],
    results: Sequence[Measurements],
    metrics: Sequence[str],
    title: list[str],
) -> Figure:
    """A panel for each of `metrics` against the keyword, and then power against service."""
    figure = InlineFigure(figsize=(3.6 * len(metrics) + 5.4, 4.4), layout="constrained")
    *panels, trade = figure.subplots(1, len(metrics) + 1)
    numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    positions = np.array(values if numeric else range(len(values)), float)
    order = np.argsort(positions)
    positions, ordered = positions[order], [results[index] for index in order]
    labels = [f"{values[index]:g}" if numeric else str(values[index])[-24:] for index in order]

    lines = []
    for index, name in enumerate(results[0].policies):
        style = _style(index) | ({} if numeric else {"linestyle": "none"})
        for panel, metric in zip(panels, metrics, strict=True):
            means, errors = _means_and_errors(ordered, name, metric)
            panel.errorbar(positions, means, errors, capsize=2, **style)
        lines.append(_draw_trade_off(trade, ordered, name, style))
    for panel, metric in zip(panels, metrics, strict=True):
        panel.set(xlabel=keyword, ylabel=column_of(metric).title)
        panel.set_xticks(positions, labels, parse_math=False)
    trade.set_title(f"As {keyword} goes from {labels[0]} to {labels[-1]}", fontsize=10, parse_math=False)
    # Or the few percent that matter would be squeezed against the axis.
    if trade.get_xlabel() == _AXES["unmet"] and trade.get_xlim()[1] > 20:
        trade.set_xscale("symlog", linthresh=2)
        trade.set_xticks([0, 1, 2, 5, 10, 20, 50, 100], [0, 1, 2, 5, 10, 20, 50, 100])
        trade.set_xlim(-0.2, 110)
    _finish(figure, results[0], lines, [*title, f"{window_note(results[0])} Bars are 95% intervals."])
    return figure


def _style(index: int) -> dict[str, Any]:
    return {"color": f"C{index % 10}", "marker": _MARKERS[(index + index // 10) % 10], "markersize": 4}


def _means_and_errors(
    results: Sequence[Measurements], name: str, metric: str
) -> tuple[np.ndarray, np.ndarray]:
    estimates = [result._mean_estimate(name, metric, headline_window(result, metric)) for result in results]
    value, low, high = column_of(metric).scale * np.array(estimates).T
    return value, np.nan_to_num(abs(np.array([value - low, high - value])))


def _draw_trade_off(panel: Any, results: Sequence[Measurements], name: str, style: dict[str, Any]) -> Any:
    metrics = trade_off_metrics(shown_metrics(*results))
    (x, x_errors), (y, y_errors) = (_means_and_errors(results, name, metric) for metric in metrics)
    xlabel, ylabel = (_AXES.get(metric, column_of(metric).title) for metric in metrics)
    panel.set(xlabel=xlabel, ylabel=ylabel)
    return panel.errorbar(x, y, y_errors, x_errors, capsize=2, elinewidth=0.8, **style)[0]


def _finish(figure: Figure, result: Measurements, lines: Sequence[Any], title: list[str]) -> None:
    for panel in figure.axes:
        panel.grid(alpha=0.3)
    legend = figure.legend(lines, [""] * len(lines), loc="outside right center")
    for text, name in zip(legend.get_texts(), result.policies, strict=True):
        text.set(text=marked(result, name), parse_math=False)  # Labels may be file names.
    note = f"   ({PRIVILEGED_NOTE})" * any(record.privileged for record in result.policies.values())
    # Wrapping ignores `parse_math=False`, so the dollar signs in users' names are escaped instead.
    escaped = "\n".join([title[0] + note, *title[1:]]).replace("$", r"\$")
    figure.suptitle(escaped, fontsize=11, parse_math=True, wrap=True)
