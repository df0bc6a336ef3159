"""One episode at a glance: the map, the schedule, the rates or queues, and power over time."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nifgym._metrics import MET_FROM
from nifgym._pictures.network_map import ASLEEP_COLOUR, draw_map
from nifgym._settings import Settings
from nifgym.model.network import Network, Period
from nifgym.model.queues import CRUMB, unsent_bits

_SIZE_INCHES, _DPI = (8, 7.2), 80  # 640 x 576: video codecs want multiples of 16.
_POWER_SPAN_DB = 30


class Dashboard:
    """Draws frames without pyplot, so it needs no display."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._figure = Figure(figsize=_SIZE_INCHES, dpi=_DPI)
        self._canvas = FigureCanvasAgg(self._figure)
        grid = {"left": 0.09, "right": 0.93, "top": 0.9, "bottom": 0.07, "wspace": 0.27, "hspace": 0.3}
        self._panels = self._figure.subplots(2, 2, height_ratios=(3, 2), gridspec_kw=grid).ravel()
        self._colours = Normalize(settings.max_power_dbm - _POWER_SPAN_DB, settings.max_power_dbm)
        scale = self._panels[1].imshow([[np.nan]], norm=self._colours)
        self._figure.colorbar(scale, ax=self._panels[1], label="Power (dBm)", fraction=0.06)

    def frame(
        self,
        network: Network,
        period: Period | None,
        power_w: list[float],
        title: str = "",
        top_w: float = 0.0,
    ) -> np.ndarray:
        """An RGB image. `power_w` is the episode so far, and its axis reaches at least `top_w`."""
        for panel in self._panels:
            panel.clear()
        area, schedule, rates, history = self._panels
        asleep = None if period is None or period.slept is None else period.slept > 0
        draw_map(area, network, self._settings, asleep)
        self._draw_schedule(schedule, network.cell if period is None else period.cell, period)
        if self._settings._has_kind("full-buffer") and network.backlog_bits is None:
            summary = self._draw_throughputs(rates, period)
        elif network.backlog_bits is None:
            summary = self._draw_rates(rates, period)
        else:
            summary = self._draw_queues(rates, network.backlog_bits, network.cell, period)
        if self._settings.handover and period is not None:
            summary += _handover_summary(network, period)
        if period is not None and asleep is not None:
            self._shade_sleeping_cells(schedule, period.cell, asleep)
            summary += f", {asleep.sum()} asleep"
        history.plot(range(1, len(power_w) + 1), power_w, "o-", markersize=3)
        history.set(
            xlabel="Period",
            ylabel="Total power (W)",
            xlim=(0.5, max(self._settings.periods, len(power_w)) + 0.5),
        )
        history.set_ylim(0, 1.1 * max([top_w, *power_w]) or 1)
        history.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        history.grid(alpha=0.3)
        state = f"period {len(power_w)}, {power_w[-1]:.2f} W, {summary}" if power_w else "before period 1"
        self._figure.suptitle(f"{title}: {state}" if title else state, fontsize=14, parse_math=False)
        self._canvas.draw()
        return np.array(self._canvas.buffer_rgba())[..., :3].copy()

    def _draw_schedule(self, panel: Any, cell: np.ndarray, period: Period | None) -> None:
        settings = self._settings
        dbm = np.full((settings.users, settings.slots), np.nan)
        if period is not None:
            dbm[period.schedule] = 10 * np.log10(np.maximum(period.power[period.schedule], 1e-30)) + 30
        extent = (0.5, settings.slots + 0.5, settings.users - 0.5, -0.5)
        order = np.argsort(cell, kind="stable")
        panel.imshow(dbm[order], norm=self._colours, aspect="auto", interpolation="nearest", extent=extent)
        panel.hlines(np.flatnonzero(np.diff(cell[order])) + 0.5, *extent[:2], color="0.3", linewidth=0.7)
        panel.set(xlabel="Slot", ylabel="User, by cell")
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(MaxNLocator(8, integer=True))

    @staticmethod
    def _shade_sleeping_cells(panel: Any, cell: np.ndarray, asleep: np.ndarray) -> None:
        edges = np.append(0, np.bincount(cell, minlength=len(asleep)).cumsum()) - 0.5
        for first, end in zip(edges[:-1][asleep], edges[1:][asleep], strict=True):
            panel.axhspan(first, end, color=ASLEEP_COLOUR, alpha=0.6, zorder=0, linewidth=0)

    def _draw_queues(
        self, panel: Any, backlog_bits: np.ndarray, cell: np.ndarray, period: Period | None
    ) -> str:
        """What waits now, with the most urgent at the bottom, and below the axis what was just lost."""
        settings, (users, deadline) = self._settings, backlog_bits.shape
        order = np.argsort(cell, kind="stable")
        edges, tops_mbit = np.arange(users + 1) - 0.5, backlog_bits[order].cumsum(axis=1) / 1e6
        for left in reversed(range(deadline)):
            label = {deadline - 1: "due last" if settings.traffic else "just arrived", 0: "due next"}.get(
                left
            )
            colour = colormaps["viridis"](0.85 * left / max(deadline - 1, 1))
            panel.stairs(tops_mbit[:, left], edges, fill=True, color=colour, label=label)
        lost_mbit, unmet = np.zeros(users), 0
        if period is not None and period.backlog_bits is not None:
            lost_mbit = unsent_bits(period.backlog_bits, period.rate, settings)[:, 0] / 1e6
            tolerated = np.where(settings.user_traffic.kind == "xr", CRUMB, 1 - MET_FROM)
            unmet = (1e6 * lost_mbit > tolerated * period.backlog_bits[:, 0]).sum()
            unmet += (period.rate < MET_FROM * period.rate_required)[
                settings.user_traffic.kind == "rate"
            ].sum()
        panel.stairs(-lost_mbit[order], edges, fill=True, color="tab:red", label="lost")
        # A fixed scale, unless a queue outgrows it, so that the frames of an episode compare.
        own = settings.user_traffic
        usual_mbit = (
            3e-6 * own.packet_bits + 2e-9 * own.offered_bps * settings.period_ms * own.deadline_periods
        ).max()
        top_mbit = max(usual_mbit, 1.2 * tops_mbit.max())
        panel.set(xlabel="User, by cell", ylabel="Queue (Mbit)", xlim=edges[[0, -1]])
        panel.set_ylim(min(-0.25 * top_mbit, -1.05 * lost_mbit.max()), top_mbit)
        panel.legend(fontsize=7, loc="upper center", ncols=3, columnspacing=0.8, handlelength=1)
        return f"{unmet} unmet"

    def _draw_throughputs(self, panel: Any, period: Period | None) -> str:
        """Where some users require no rate in particular."""
        panel.set(xlabel="User, by cell", ylabel="Rate in this period (Mbit/s)")
        if period is None:
            return ""
        order, kind = np.argsort(period.cell, kind="stable"), self._settings.user_traffic.kind
        edges, rate_mbps = np.arange(len(order) + 1) - 0.5, period.rate[order] / 1e6
        panel.stairs(rate_mbps, edges, fill=True)
        required_mbps = np.where(kind == "rate", period.rate_required, np.nan)[order] / 1e6
        panel.plot(required_mbps, "_", color="tab:red")
        panel.set(
            xlim=edges[[0, -1]], ylim=(0, max(8 * self._settings.bandwidth_mhz, 1.05 * rate_mbps.max()))
        )
        return f"{period.rate.sum() / 1e9:.1f} Gbit/s"

    @staticmethod
    def _draw_rates(panel: Any, period: Period | None) -> str:
        panel.set(xlabel="Required rate (Mbit/s)", ylabel="Achieved rate (Mbit/s)")
        panel.axline((0, 0), slope=1, color="0.5", linewidth=0.8)
        panel.grid(alpha=0.3)
        if period is None:
            panel.set(xlim=(0, 1), ylim=(0, 1))
            return ""
        required, achieved = period.rate_required / 1e6, period.rate / 1e6
        unmet = achieved < MET_FROM * required
        panel.scatter(required[~unmet], achieved[~unmet], s=12, label="met")
        panel.scatter(required[unmet], achieved[unmet], s=22, marker="x", color="tab:red", label="unmet")
        top = required.max() or 1
        panel.set(xlim=(0, 1.1 * top), ylim=(0, max(1.5 * top, 1.05 * achieved.max())))
        panel.legend(fontsize=8, loc="upper left")
        return f"{unmet.sum()} unmet"


def _handover_summary(network: Network, period: Period) -> str:
    moved = network.cell != period.cell
    is_interrupted = ~np.asarray(network.reachable) & (True if network.present is None else network.present)
    by_command = moved & (False if network.commanded is None else network.commanded)
    handovers = int((moved & is_interrupted | by_command).sum())
    return f", {handovers} handover{'s' * (handovers != 1)}" + f" ({by_command.sum()} commanded)" * bool(
        by_command.any()
    )
