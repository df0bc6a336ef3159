"""Problem P5 on any networkx graph: how many slots each user should get for the least power."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from nifgym import InputError, Settings, cells_of, model, to_physical
from nifgym_baselines._graph_view import GraphView, PerCell, PerNode
from nifgym_baselines._highs import minimise_integer
from nifgym_baselines._kernels import p5
from nifgym_baselines._limits import limit_matrix
from nifgym_baselines._relaxation import Solver, check_solver, relaxed_demand


class PowerProblem:
    """P5, in SI units. If it is infeasible, the methods solve its best effort, without the power cap.

    The graph and the per-node arguments follow the conventions of `schedule_nif`. Results are in the order
    of `graph.nodes`, and powers are time averages.
    """

    def __init__(
        self,
        graph: nx.Graph,
        *,
        channel_gain: PerNode,
        i_tilde_w: PerNode,
        rate_required_bps: PerNode,
        slots: int,
        rf_chains: PerCell,
        bandwidth_hz: float,
        max_power_w: float,
    ) -> None:
        view = self._view = GraphView(graph, slots, rf_chains)
        gain, heard_w = view.inward("channel_gain", channel_gain), view.inward("i_tilde_w", i_tilde_w)
        positive: dict[str, Any] = {"channel_gain": gain, "i_tilde_w": heard_w, "bandwidth_hz": bandwidth_hz}
        for name, values in {**positive, "max_power_w": max_power_w}.items():
            if not np.all(np.isfinite(values) & np.greater(values, 0)):
                raise InputError(f"{name} must be finite and above zero.")
        efficiency = view.inward("rate_required_bps", rate_required_bps) / bandwidth_hz
        self._csi = (efficiency, heard_w / gain, float(max_power_w), view.slots)
        self._problem = p5.pose_p5(*self._csi, view.limits())

    @classmethod
    def from_observation(cls, observation: Mapping[str, Any], settings: Settings) -> "PowerProblem":
        """The problem that NIF solves for one observation."""
        known = to_physical(observation, settings)
        graph = nx.from_numpy_array(known["graph"])
        nx.set_node_attributes(graph, dict(enumerate(cells_of(observation, settings).tolist())), "cell")
        return cls(
            graph,
            channel_gain=known["channel_gain"],
            i_tilde_w=known["i_tilde"],
            rate_required_bps=model.servable_efficiency(known),
            slots=settings.slots,
            rf_chains=settings.rf_chains,
            bandwidth_hz=settings.bandwidth_hz,
            max_power_w=settings.max_power_w,
        )

    @property
    def least_slots(self) -> np.ndarray:
        """The slots that each user needs at P_max."""
        return self._view.outward(p5.least_slots(*self._csi)).astype(np.int64)

    @property
    def feasible(self) -> bool:
        """The check of Section IV-D: whether `least_slots` fits the period, every clique and every cell."""
        return bool(self._problem.feasible)

    def power_w(self, demand: PerNode) -> float:
        """The objective for `demand` slots a user, whole or not."""
        return p5.objective_w(self._problem, self._view.inward("demand", demand))

    def relaxed_demand(self, solver: Solver = "compiled") -> np.ndarray:
        """The optimum without the integer constraint."""
        check_solver(solver)
        return self._view.outward(relaxed_demand(self._problem, solver)[0])

    def relaxed_bound_w(self, solver: Solver = "compiled") -> float:
        """The power of `relaxed_demand`: a lower bound for every NIF schedule with this CSI."""
        return self.power_w(self.relaxed_demand(solver))

    def nif_demand(self, solver: Solver = "compiled") -> np.ndarray:
        """Algorithm 4."""
        relaxed = self._view.inward("demand", self.relaxed_demand(solver))
        return self._view.outward(p5.round_demand(self._problem, relaxed))

    def optimal_demand(self, time_limit_s: float = 60.0) -> np.ndarray:
        """The exact integer optimum, from HiGHS. Raises `TimeoutError` if none is proved in time."""
        problem = self._problem
        ceiling_w = self.power_w(self.nif_demand())
        if not np.isfinite(ceiling_w):
            raise InputError("P5 has no finite optimum: a clique or a cell has more users than slots.")
        counts = np.arange(problem.slots + 1)
        table_w = np.array(
            [[p5.user_power_w(problem, user, float(n)) for n in counts] for user in range(len(problem.lower))]
        ).reshape(-1, len(counts))
        # In no optimum does one user exceed Algorithm 4's total. Ruling that out keeps costs in scale.
        base = np.maximum(problem.lower, (table_w > ceiling_w).sum(axis=1)).astype(np.int64)
        # One variable for each further slot. Savings fall from slot to slot, so they are taken in order.
        user, held = np.nonzero((counts >= base[:, None]) & (counts < problem.upper[:, None]))
        cost = 1e4 * (table_w[user, held + 1] - table_w[user, held]) / ceiling_w
        matrix = limit_matrix(problem.limits, len(base))
        taken = minimise_integer(cost, matrix[:, user], problem.limits.capacity - matrix @ base, time_limit_s)
        return self._view.outward(base + np.bincount(user[taken], minlength=len(base)))
