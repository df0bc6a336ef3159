"""A network from above."""

import re
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.patches import Wedge

from nifgym._settings import Settings
from nifgym.model.network import Network
from nifgym.model.regions import cell_border, sector_border
from nifgym.model.wrap import shortest, wrap_shifts_m

_BEAM_COLOUR, _EDGE_COLOUR = "tab:blue", "tab:red"
ASLEEP_COLOUR = "0.72"
_SECTOR_COLOURS = ("tab:blue", "tab:green", "tab:purple", "tab:olive", "tab:cyan", "tab:pink")


def draw_network(panel: Any, network: Network, settings: Settings) -> None:
    """Draw cells, stations, users, serving beams and the graph's edges into the Matplotlib axes `panel`.

    A site's sectors differ in colour. A link across the wrap is dashed, and leads to the site's copy.
    """
    draw_map(panel, network, settings, None)


def draw_map(panel: Any, network: Network, settings: Settings, asleep: np.ndarray | None) -> None:
    """The cells that are `asleep` (K,) have grey masts, beams and users."""
    site = np.arange(len(network.bs_xy)) if network.site is None else network.site
    first_cells = np.unique(site, return_index=True)[1]
    colours = np.take(_SECTOR_COLOURS, np.arange(len(site)) - first_cells[site], mode="wrap")
    sleeps = np.zeros(len(site), bool) if asleep is None else asleep
    colours, user_colours = (
        np.where(sleeps, ASLEEP_COLOUR, colours),
        np.where(sleeps, ASLEEP_COLOUR, "0.15")[network.cell],
    )
    _draw_ground(panel, network, network.bs_xy[first_cells], site, settings)
    present = np.ones(len(network.cell), bool) if network.present is None else network.present
    is_wrapped = _draw_links(panel, network, present, colours, wrap_shifts_m(settings))
    indoor = np.zeros(len(network.cell), bool) if network.indoor is None else network.indoor
    panel.scatter(
        *network.user_xy[present & ~indoor].T, s=12, color=user_colours[present & ~indoor], zorder=3
    )
    panel.scatter(
        *network.user_xy[present & indoor].T,
        s=14,
        marker="s",
        color="white",
        edgecolor=user_colours[present & indoor],
        zorder=3,
    )
    _draw_masts(panel, network, first_cells, colours, settings)
    panel.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    panel.grid(False)
    keys = {
        "beam": Line2D([], [], color=_BEAM_COLOUR, alpha=0.5),
        "graph edge": Line2D([], [], color=_EDGE_COLOUR),
    }
    if is_wrapped:
        keys["across the wrap"] = Line2D([], [], color="0.4", linestyle="--")
    if settings.handover and network.reachable is not None:
        keys |= _draw_handovers(panel, network, present & ~network.reachable)
    if network.tracks_xy is not None:
        keys["tracks"] = _draw_tracks(panel, network.tracks_xy, network.bs_xy, settings)
    if asleep is not None:
        keys["asleep"] = Line2D([], [], color=ASLEEP_COLOUR, marker="o", markersize=4, linestyle="")
    if indoor.any():
        keys["indoors"] = Line2D(
            [], [], color="0.15", marker="s", markersize=4, fillstyle="none", linestyle=""
        )
    panel.legend(
        keys.values(),
        keys,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3 if len(keys) < 4 else (len(keys) + 1) // 2,  # A third row would reach the title.
        fontsize=8,
        frameon=False,
        columnspacing=1,
    )


def _draw_handovers(panel: Any, network: Network, interrupted: np.ndarray) -> dict[str, Line2D]:
    marks = {"handover": (interrupted, "o", "tab:orange")}
    if (commanded := network.commanded) is not None:
        marks = {
            "by A3": (interrupted & ~commanded, "o", "tab:orange"),
            "commanded": (commanded, "s", "magenta"),
        }
    style = {"markersize": 11, "markeredgewidth": 2, "fillstyle": "none", "linestyle": "", "zorder": 5}
    return {
        label: panel.plot(*network.user_xy[users].T, marker=marker, color=colour, **style)[0]
        for label, (users, marker, colour) in marks.items()
    }


def _draw_ground(
    panel: Any, network: Network, sites_xy: np.ndarray, site: np.ndarray, settings: Settings
) -> None:
    keeps_to_hexagons = settings.user_trace is None and (settings.user_positions is None or settings.moving)
    users_follow_cells = keeps_to_hexagons or settings.bs_positions is None
    if not (settings.channels is settings.scenario is None and users_follow_cells):
        return
    borders = []
    for cell, xy in enumerate(network.bs_xy):
        hexagon = np.delete(sites_xy, site[cell], axis=0) - xy, settings.cell_radius_m
        goes_all_round = settings.sectors == "file" and settings.association == "strongest"
        is_sector = settings.sectored and network.bearing_deg is not None and not goes_all_round
        borders.append(
            xy
            + (
                sector_border(*hexagon, np.asarray(network.bearing_deg)[cell])
                if is_sector
                else cell_border(*hexagon)
            )
        )
    panel.add_collection(
        PolyCollection(borders, facecolor="0.97", edgecolor="0.7", linewidth=0.6 if settings.sectored else 1)
    )
    if settings.wrap_around:
        copies_xy = (wrap_shifts_m(settings)[1:, None] + sites_xy).reshape(-1, 2)
        panel.scatter(*copies_xy.T, s=30, marker="^", color="0.75")
        (x_m, y_m), reach_m = (
            sites_xy[0],
            1.02 * (abs(sites_xy - sites_xy[0]).max() + np.sqrt(3) * settings.cell_radius_m),
        )
        panel.set(xlim=(x_m - reach_m, x_m + reach_m), ylim=(y_m - reach_m, y_m + reach_m))


def _draw_links(
    panel: Any, network: Network, present: np.ndarray, colours: np.ndarray, shifts_m: np.ndarray
) -> bool:
    """Return whether any crosses the wrap."""
    users, cell, is_wrapped = network.user_xy, network.cell[present], False
    starts, ends = np.nonzero(np.asarray(network.adjacency))
    for here, there, style in (
        (users[present], network.bs_xy[cell], {"color": colours[cell], "alpha": 0.35, "linewidth": 1}),
        (users[starts], users[ends], {"color": _EDGE_COLOUR, "linewidth": 1.1}),
    ):
        way_m = shortest(there - here, shifts_m)
        crosses = (way_m != there - here).any(axis=1)
        lines = list(np.stack([here, here + way_m], axis=1))
        panel.add_collection(
            LineCollection(lines, linestyle=np.where(crosses, "--", "-").tolist() or "-", **style)
        )
        is_wrapped |= bool(crosses.any())
    return is_wrapped


def _draw_tracks(panel: Any, tracks_xy: np.ndarray, bs_xy: np.ndarray, settings: Settings) -> Line2D:
    """The view is fixed by the masts and the tracks, so that the frames of an episode compare."""
    (line,) = panel.plot(*tracks_xy.T, color="tab:brown", alpha=0.45, linewidth=0.6, zorder=1.5)
    if not settings.wrap_around:
        low, high, radius_m = bs_xy.min(axis=0), bs_xy.max(axis=0), settings.cell_radius_m
        low = np.clip(np.nanmin(tracks_xy, axis=0), low - 5 * radius_m, low - radius_m) - radius_m / 10
        high = np.clip(np.nanmax(tracks_xy, axis=0), high + radius_m, high + 5 * radius_m) + radius_m / 10
        panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    return line


def _draw_masts(
    panel: Any, network: Network, first_cells: np.ndarray, colours: np.ndarray, settings: Settings
) -> None:
    if settings.sectored and network.bearing_deg is not None:
        size_m = 0.025 * max(np.ptp([*network.bs_xy, *network.user_xy], axis=0).max(), settings.cell_radius_m)
        for xy, bearing_deg, colour in zip(network.bs_xy, network.bearing_deg, colours, strict=True):
            panel.add_patch(Wedge(xy, size_m, bearing_deg - 35, bearing_deg + 35, color=colour, zorder=4))
    else:
        panel.scatter(*network.bs_xy.T, s=60, marker="^", color=colours, edgecolor="white", zorder=4)
    from_file = settings.channels is not None or isinstance(settings.bs_positions, str | dict)
    for cell in first_cells if from_file and network.bs_names else ():
        name = np.take(network.bs_names or (), cell)
        name = re.sub(r"/\d+$", "", name) if settings.sectored else name
        if not all(get_font(findfont(FontProperties())).get_char_index(ord(letter)) for letter in name[:16]):
            name = f"cell {cell}"  # Rather than empty boxes.
        panel.annotate(
            name[:16],
            network.bs_xy[cell],
            (9, 9) if settings.sectored else (4, 4),
            zorder=5,
            textcoords="offset points",
            fontsize=8,
            parse_math=False,
        )
