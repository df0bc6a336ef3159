"""Bringing a simulator that nifgym 0.3 pickled up to date. A pickled policy holds its environment."""

from typing import Any

import numpy as np

from nifgym._kernels.arrays import Presence
from nifgym._settings import PARTS
from nifgym._settings.roaming import Handovers
from nifgym._settings.traffic import Queues
from nifgym._simulation.parts.base import Runner


def upgraded_runners(simulator: Any) -> list[Runner]:
    """Its effects, after moving what parts now declare into its state."""
    state, settings, runners = simulator.state, simulator.settings, vars(simulator).pop("_effects")
    last_cell, interrupted, stays, needs_beam, *counts = state.roaming
    state.roaming, state.queues = Presence(last_cell, stays, needs_beam), Queues(*state.queues)
    for part in (part for part in PARTS if part.state and not hasattr(state, part.name)):
        setattr(state, part.name, part.zero_state(settings, 0))
    for runner in runners:
        runner.read_settings(runner._settings)
    for runner in (runner for runner in runners if runner.changes_cells):
        state.handover = Handovers._make([*vars(runner).pop("_memory"), interrupted, *counts])
    state.present_users, state.sinr = np.full(len(state.keys), settings.users), np.zeros((0, 0, 0))
    state.term_costs, state.cell_cost = np.zeros((2, 0, 0))
    state._cells_change = settings.handover
    state._parts_with_state = [part.name for part in settings._parts if part.state]
    return runners
