"""Unfulfilled demand under random demands, with and without a zero bound."""

import functools
from typing import Any

import numpy as np

import nifgym
from nifgym import Estimate
from nifgym_baselines import _scheduling as scheduling
from nifgym_baselines._paper.claims import claim
from nifgym_baselines._paper.experiment import Outcome, Sampler, panels, plot_rows

_SIZES = ((2, 8), (3, 8), (4, 8), (4, 12), (4, 16))  # RF chains and users a cell
_NIF, _GREEDY, _BOUND, _OPTIMUM = "Algorithm 3", "greedy", "lower bound", "exact optimum"
_UNCOORDINATED: dict[str, dict[str, Any]] = {
    "uncoordinated, one side muted": {"local": "nif", "mute": "one"},
    "uncoordinated, both sides muted": {"local": "nif", "mute": "both"},
    "uncoordinated, greedy cells, one side muted": {"local": "greedy", "mute": "one"},
    "uncoordinated, greedy cells, both sides muted": {"local": "greedy", "mute": "both"},
}

Shares = dict[tuple[int, int], dict[str, np.ndarray]]


def _unfulfilled(zero_bound: bool, spread: Any, env: nifgym.NIFEnv, seed: int) -> dict[str, float]:
    """Each scheduler's unfulfilled demand as a share of all resource elements."""
    env.reset(seed=seed)
    graph, slots, chains = env.network.graph, env.settings.slots, env.settings.rf_chains
    rng = np.random.default_rng([seed, 1])
    demand = scheduling.random_demand(graph, slots, chains, rng, zero_bound=zero_bound, spread=spread)
    problem = (graph, demand, slots, chains)
    schedules = {_NIF: scheduling.schedule_nif(*problem), _GREEDY: scheduling.schedule_greedy(*problem, rng)}
    for name, reading in _UNCOORDINATED.items():
        schedules[name] = scheduling.schedule_uncoordinated(*problem, rng, **reading)
    counts = {name: demand.sum() - schedule.sum() for name, schedule in schedules.items()}
    counts[_BOUND] = scheduling.clique_bound(graph, demand, slots)
    if not zero_bound:  # Demands that just fit can take HiGHS minutes, and the bound already says enough.
        counts[_OPTIMUM], counts["optimum not proved"] = counts[_BOUND], 0
        try:
            if counts[_NIF] > counts[_BOUND]:
                counts[_OPTIMUM] = demand.sum() - scheduling.schedule_optimal(*problem).sum()
        except TimeoutError:  # The bound stands in, which can only widen Algorithm 3's gap.
            counts["optimum not proved"] = counts[_NIF] - counts[_BOUND]
    counts["not demanded"] = sum(chains) * slots - demand.sum()
    return {name: count / (sum(chains) * slots) for name, count in counts.items()}


def _measure(sampler: Sampler, zero_bound: bool, spread: str) -> Shares:
    function = functools.partial(_unfulfilled, zero_bound, spread)
    return {
        (chains, users): sampler.measure(
            f"{chains} RF chains, {users} users", function, rf_chains=chains, users_per_cell=users
        )
        for chains, users in _SIZES
    }


def _rows(shares: Shares, spread: str) -> list[dict[str, Any]]:
    return [
        {"demands": spread, "rf_chains": chains, "users": users, "percent_of_elements": name}
        | Estimate.of_mean(100 * values)._asdict()
        for (chains, users), by_name in shares.items()
        for name, values in by_name.items()
    ]


def _figure(rows: list[dict[str, Any]]) -> Any:
    figure, (by_chains, by_users) = panels(2)
    shown = [_NIF, _GREEDY, _BOUND, _OPTIMUM, *list(_UNCOORDINATED)[:2]]
    rows = [row for row in rows if row["percent_of_elements"] in shown]
    plot_rows(by_chains, [row for row in rows if row["users"] == 8], "rf_chains", "percent_of_elements")
    plot_rows(by_users, [row for row in rows if row["rf_chains"] == 4], "users", "percent_of_elements")
    by_chains.set(xlabel="RF chains (8 users a cell)", ylabel="Unfulfilled demand (%)", xticks=[2, 3, 4])
    by_users.set(xlabel="Users a cell (4 RF chains)", xticks=[8, 12, 16])
    figure.legend(*by_users.get_legend_handles_labels(), loc="outside lower center", ncols=3, fontsize=8)
    for panel in (by_chains, by_users):
        panel.get_legend().remove()
    return figure


def _pooled(shares: Shares, name: str) -> np.ndarray:
    """The mean over the five sizes, for each seed."""
    return np.mean([by_name[name] for by_name in shares.values()], axis=0)


def unfulfilled(sampler: Sampler) -> Outcome:
    shares = _measure(sampler, False, "wide")
    ours = _pooled(shares, _NIF)
    rival = min((_pooled(shares, name) for name in (_GREEDY, *_UNCOORDINATED)), key=np.mean)
    differences = [
        (
            "How much more demand the best rival leaves unfulfilled than Algorithm 3",
            "Algorithm 3 wins",
            rival - ours,
            0,
            None,
        ),
        (
            "How far Algorithm 3's unfulfilled demand is above the lower bound",
            "close",
            ours - _pooled(shares, _BOUND),
            None,
            2,
        ),
        ("How far it is above the exact optimum", "near-optimal", ours - _pooled(shares, _OPTIMUM), None, 2),
        ("How it changes from 2 RF chains to 4", "rises", shares[4, 8][_NIF] - shares[2, 8][_NIF], 0, None),
        (
            "How it changes from 8 users a cell to 16",
            "falls",
            shares[4, 16][_NIF] - shares[4, 8][_NIF],
            None,
            0,
        ),
    ]
    claims = [
        claim(subject, paper, Estimate.of_mean(values), least, most, " points")
        for subject, paper, values, least, most in differences
    ]
    rows = _rows(shares, "wide")
    return Outcome(_figure(rows), rows, claims)


def zero_bound(sampler: Sampler) -> Outcome:
    shares = _measure(sampler, True, "wide")
    ranges = [(_NIF, "nearly 0", None, 1), (_GREEDY, "5-8%", 5, 8)]
    ranges += [(name, "7-15%", 7, 15) for name in _UNCOORDINATED]
    claims = [
        claim(
            f"Unfulfilled demand when the lower bound is zero: {name}",
            paper,
            Estimate.of_mean(_pooled(shares, name)),
            least,
            most,
        )
        for name, paper, least, most in ranges
    ]
    rows = _rows(shares, "wide")
    return Outcome(_figure(rows), rows + _rows(_measure(sampler, True, "narrow"), "narrow"), claims)
