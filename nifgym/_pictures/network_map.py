"""A network from above."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from nifgym._settings import Settings
from nifgym.model.network import Network
from nifgym.model.regions import cell_border

_BEAM_COLOUR, _EDGE_COLOUR = "tab:blue", "tab:red"


def draw_network(panel: Any, network: Network, settings: Settings) -> None:
    """Draw cells, stations, users, serving beams and the graph's edges into the Matplotlib axes `panel`."""
    stations, users = network.bs_xy, network.user_xy
    users_follow_cells = settings.user_positions is None or settings.moving or settings.bs_positions is None
    if settings.channels is settings.scenario is None and users_follow_cells:
        borders = [
            xy + cell_border(np.delete(stations, index, axis=0) - xy, settings.cell_radius_m)
            for index, xy in enumerate(stations)
        ]
        panel.add_collection(PolyCollection(borders, facecolor="0.97", edgecolor="0.7"))
    links = np.stack([stations[network.cell], users], axis=1)
    panel.add_collection(LineCollection(list(links), color=_BEAM_COLOUR, alpha=0.35, linewidth=1))
    edges = users[np.argwhere(np.triu(np.asarray(network.adjacency)))]
    panel.add_collection(LineCollection(list(edges), color=_EDGE_COLOUR, linewidth=1.1))
    panel.scatter(*users.T, s=12, color="0.15", zorder=3)
    panel.scatter(*stations.T, s=60, marker="^", color=_BEAM_COLOUR, edgecolor="white", zorder=4)
    from_file = settings.channels is not None or isinstance(settings.bs_positions, str | dict)
    for name, xy in zip(network.bs_names or (), stations, strict=False) if from_file else ():
        panel.annotate(name[:16], xy, (4, 4), textcoords="offset points", fontsize=8, parse_math=False)
    panel.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    panel.grid(False)
    handles = [Line2D([], [], color=_BEAM_COLOUR, alpha=0.5), Line2D([], [], color=_EDGE_COLOUR)]
    panel.legend(
        handles,
        ["beam", "graph edge"],
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=2,
        fontsize=8,
        frameon=False,
    )
