"""The paper's scheme."""

from typing import Any

import numpy as np

from nifgym import ActionKind, InputError, Observation, Settings, demand_action
from nifgym.model import MARGIN_RANGE_DB
from nifgym_baselines._kernels.p5 import pose_p5, round_demand
from nifgym_baselines._kernels.topology import placed
from nifgym_baselines._limits import checked_limits
from nifgym_baselines._policies.planner import CSI, Planner
from nifgym_baselines._policies.tuning import with_options
from nifgym_baselines._relaxation import Solver, check_solver, relaxed_demand


class NIFPolicy(Planner):
    """Near interference-free scheduling: P5, then Algorithms 4, 3 and 5, in best effort if infeasible.

    `solver="compiled"` certifies each solution of relaxed P5 by its duality gap and hands over to cvxpy if
    it cannot; `fallbacks` counts those cases among `decisions`. `solver="cvxpy"` always uses cvxpy.
    `margin_db` raises every power by a constant, which the paper does not.
    """

    def __init__(self, env: Any, solver: Solver = "compiled", margin_db: float = 0.0) -> None:
        super().__init__(env)
        check_solver(solver)
        self._solver: Solver = solver
        self._margin_db = with_options({}, margin_db=margin_db)["margin_db"]
        if abs(self._margin_db) > MARGIN_RANGE_DB and self.settings.action != "power":
            raise InputError(f"A margin_db beyond {MARGIN_RANGE_DB:g} dB needs action='power'.")
        self.decisions = self.fallbacks = 0

    @classmethod
    def action_kind_for(cls, settings: Settings, **options: Any) -> ActionKind | None:
        margin_db = with_options({"margin_db": 0}, margin_db=options.get("margin_db"))["margin_db"]
        return "power" if abs(margin_db) > MARGIN_RANGE_DB else cls.action_kind

    def act(self, observations: Observation) -> np.ndarray:
        return self._nif_actions(CSI.of(observations, self.settings), self._margin_db)

    def _nif_actions(self, csi: CSI, margin_db: Any) -> np.ndarray:
        rows = range(len(csi.adjacency))
        if self.settings.action in ("power", "adjust"):
            return self._serve(csi, np.array([self._schedule(csi, row) for row in rows]), margin_db)
        # The environment runs Algorithms 3 and 5 on the demands.
        return demand_action(self.settings, np.array([self._demand(csi, row) for row in rows]), margin_db)

    def _demand(self, csi: CSI, row: int) -> np.ndarray:
        slots, max_power_w = self.settings.slots, self.settings.max_power_w
        limits = checked_limits(csi.adjacency[row], self._cells, slots)
        problem = pose_p5(csi.efficiency[row], csi.noise_over_gain_w[row], max_power_w, slots, limits)
        relaxed, fell_back = relaxed_demand(problem, self._solver)
        self.decisions += 1
        self.fallbacks += fell_back
        return round_demand(problem, relaxed)

    def _schedule(self, csi: CSI, row: int) -> np.ndarray:
        adjacency, *needs = (values[row] for values in csi[:3])
        return placed(adjacency, self._cells, self._demand(csi, row), self.settings.slots, *needs)
