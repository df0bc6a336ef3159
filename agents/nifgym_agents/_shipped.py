"""Which of the shipped weights play a network."""

from pathlib import Path
from typing import Any

import numpy as np

from nifgym import InputError, Observation, Settings
from nifgym.toolkit import Unrest
from nifgym_agents._common.needs import KNOWN_GAINS, TELLING_REPORTS
from nifgym_agents._common.rest import restlessness
from nifgym_agents._memories import rows_of, store_rows

SHIPPED = Path(__file__).parent / "_weights"

# Each is about twice the figure at which the two sets cost the same on validation seeds.
_PLANNER_UNTIL_ERROR_DB, _ESTIMATOR_UNTIL_ERROR_DB = 0.04, 0.4
_IRRATIONAL = (5**0.5 - 1) / 4  # A graph counts each edge twice, and the golden ratio spreads counts evenly.


def shipped_rows(settings: Settings) -> str | None:
    """The weights of the design of rows, if some were trained for this kind of task."""
    kinds, on_powers = set(settings.user_traffic.kind), settings.action == "power"
    has_one_load = not any(isinstance(each.get("file_rate_hz"), tuple) for each in settings.traffic or ())
    is_the_ids_link = settings.rate_model == "mcs" and settings.outer_loop == "classic"
    has_the_ids_rows = on_powers and is_the_ids_link and has_one_load
    has_the_ids_rows &= not (settings.sleep or settings.steering)
    if "full-buffer" in kinds:
        if not (has_the_ids_rows and len(kinds) == 1):
            raise InputError(
                "pretrained knows full buffers, as traffic or an objective makes them, only without other "
                "users, sleep or steering, and with action='power', rate_model='mcs' and "
                "outer_loop='classic'. Take pf."
            )
        return "full-buffer-4"
    if "xr" in kinds and has_the_ids_rows and settings.objective == "power":
        return "xr-4"
    has_other_rows = settings.queued or settings.traffic or settings.sleep or settings.rate_model == "mcs"
    # Among users at rest or in the paper's cells, these weights move overloaded users to and fro.
    is_like_the_id = settings.sectored and settings.moving and settings.objective == "power"
    if settings.steering and on_powers and is_like_the_id and not has_other_rows:
        return "steering-4"
    sleep_fits = 0 < settings.least_sleep_periods < settings.user_traffic.deadline_periods.min()
    return "energy-4" if on_powers and settings.objective == "energy" and sleep_fits else None


def shipped_shares(settings: Settings, unrest: Unrest, version: int | None) -> dict[str, float]:
    """The share of the networks that each set of weights plays."""
    restless, version = restlessness(unrest, settings), version or (1 if settings.action == "compact" else 3)
    if version == 1:
        shares = {"static": 1 - restless, "dynamic": restless}
    elif settings.queued:
        shares = {f"traffic-{version}": 1.0}
    else:
        is_possible = KNOWN_GAINS.are_met(settings) and settings.action == "power"
        planned = is_possible * max(1 - unrest.report_error_db / _PLANNER_UNTIL_ERROR_DB, 0.0)
        is_possible = TELLING_REPORTS.are_met(settings) and version == 3
        estimated = is_possible * max(1 - unrest.report_error_db / _ESTIMATOR_UNTIL_ERROR_DB, 0.0)
        calm = (1 - planned) * (1 - restless)
        shares = {
            f"gains-{version}": planned,
            "interference-3": calm * estimated,
            "static-2": calm * (1 - estimated),
            f"dynamic-{version}": (1 - planned) * restless,
        }
    return {name: share for name, share in shares.items() if share > 0}


class ByLot:
    """Several agents, of which each network draws one for its whole episode.

    Weights cannot be averaged, and a switch from one set to another would be a step in every sweep across it.
    Shares of the networks make the mean cost move smoothly.
    """

    def __init__(self, agents: list[Any], shares: list[float], settings: Settings) -> None:
        self._agents, self._bounds, self._size = agents, np.cumsum(shares)[:-1], settings.action_size

    def initial_memory(self) -> Any:
        return np.int64(-1), tuple(agent.initial_memory() for agent in self._agents)

    def act(self, observations: Observation, memory: Any) -> tuple[np.ndarray, Any]:
        drawn, memories = memory
        drawn = np.where(drawn < 0, np.searchsorted(self._bounds, _lots(observations), "right"), drawn)
        actions = np.zeros((len(drawn), self._size), np.float32)
        for index, (agent, own) in enumerate(zip(self._agents, memories, strict=True)):
            if len(rows := np.flatnonzero(drawn == index)):
                seen = {name: values[rows] for name, values in observations.items()}
                actions[rows], changed = agent.act(seen, rows_of(own, rows))
                store_rows(own, rows, changed)
        return actions, (drawn, memories)


def _lots(observations: Observation) -> np.ndarray:
    """From 0 to 1 for each network: digits of its first observation that no report's noise has touched.

    Any one of these can be the same on all networks, as the first I_tilde is with `eta=0`.
    """
    digits = 100 * (observations["i_tilde"] + observations["rate_required"]).sum(axis=1, dtype=float)
    return (digits + _IRRATIONAL * observations["graph"].sum(axis=(1, 2))) % 1
