"""What an action means."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nifgym._settings import Settings
from nifgym._spaces import MARGIN_RANGE_DB, POWER_RANGE_DB, VETO_BELOW
from nifgym._support.arrays import checked_array
from nifgym.model.adjusting import adjust_schedule
from nifgym.model.observation import cells_of, noise_over_gain_w
from nifgym.model.power import planned_efficiency, power_needed_w
from nifgym.model.scheduling import fill_empty_elements, fit_demands, place_demands
from nifgym.model.steering import commands_of, named_cells

__all__ = ["MARGIN_RANGE_DB", "decode_action"]

_LARGEST = np.finfo(float).max


def decode_action(
    action: ArrayLike, observation: Mapping[str, Any], settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """The schedule and the powers in watts, (M, N) each, that `action` gives after `observation`."""
    entries = checked_array("action", action, (settings.action_size,), -_LARGEST, _LARGEST).clip(-1, 1)
    blocks = settings.action_layout.split(entries.astype(np.float32).astype(float))  # As a step rounds them.
    users, slots = settings.users, settings.slots
    cell = cells_of(observation, settings) if settings.cells_vary else settings.user_cell
    reachable = np.asarray(observation["reachable"] if settings.reach_varies else np.ones(users), bool)
    awake = np.ones(settings.cells, bool)
    if settings.sleep:
        awake = (blocks["sleep"] <= 0) & (np.asarray(observation["asleep"]) == 0)
    reachable = reachable & awake[cell]
    if settings.steering:
        named = named_cells(commands_of(blocks["handover"]), cell, observation["neighbour_cell"])
        reachable &= (named == cell) | ~awake[named]
    if settings.action == "power":
        return _strongest_entries(np.where(reachable[:, None], blocks["power"], -1), cell, settings)

    network = (np.asarray(observation["graph"], bool), cell, settings.rf_chains)
    needs = (np.asarray(observation["rate_required"], float), noise_over_gain_w(observation))
    vetoes = blocks.get("veto", np.zeros((users, slots)))
    allowed = (vetoes >= VETO_BELOW) & reachable[:, None]
    last = np.asarray(observation["schedule"], bool)

    def needed_w(schedule: np.ndarray) -> np.ndarray:
        share = np.maximum(schedule.sum(axis=1), 1) / slots
        return power_needed_w(planned_efficiency(needs[0], share, settings), needs[1], share)

    if settings.action == "adjust" and last.any():
        wished = reachable * (last.sum(axis=1) + blocks["demand"] * slots / 2)
        schedule = adjust_schedule(last & allowed, wished, *network)
        last_w = np.asarray(observation["power"], float) * settings.max_power_w
    else:
        demand = fit_demands(
            reachable * np.rint((blocks["demand"] + 1) / 2 * slots).astype(int), *network, slots
        )
        schedule = place_demands(demand, *network, slots, allowed)
        schedule = fill_empty_elements(schedule, *network, *needs, allowed)
        last_w = np.zeros(users)

    # A user that goes on keeps its power, scaled to carry the same rate in its new number of slots.
    scale = np.divide(needed_w(schedule), needed_w(last), out=np.ones(users), where=needs[0] > 0)
    base_w = np.where(last_w > 0, last_w * scale, needed_w(schedule))
    margin = 10 ** (MARGIN_RANGE_DB * blocks["margin"] / 10)
    asked_w = np.minimum(base_w * margin, settings.max_power_w)  # Equation (26)
    common_margin = np.where(last_w > 0, 1, 10 ** (settings.margin_db / 10))  # A kept power has it already.
    level_w = np.minimum(asked_w * common_margin, settings.max_power_w)
    return schedule, level_w[:, None] * schedule  # Equation (18)


def _strongest_entries(
    entries: np.ndarray, cell: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """In each slot, a cell serves its strongest entries, one on each RF chain. Ties go to the first."""
    schedule = np.zeros(entries.shape, bool)
    for station, chains in enumerate(settings.rf_chains):
        own = cell == station
        rank = np.argsort(np.argsort(-entries[own], axis=0, kind="stable"), axis=0)
        schedule[own] = (rank < chains) & (entries[own] > -1)
    below_max_db = np.maximum(POWER_RANGE_DB * (1 - entries) / 2 - settings.margin_db, 0)
    return schedule, settings.max_power_w * 10 ** (-below_max_db / 10) * schedule
