"""Feasibility and power in the first period."""

import functools

import numpy as np

import nifgym
from nifgym import Estimate
from nifgym_baselines._paper.claims import Claim, claim
from nifgym_baselines._paper.experiment import SCHEMES, Outcome, Sampler, panels, plot_rows
from nifgym_baselines._power_problem import PowerProblem

_POWERS_DBM = (24, 25, 26, 27, 28, 29, 30)
_CLAIMED_DBM = (24, 27, 30)
_COMPARED = ("NIF", "IS", "IS, proportional split")
_LEAST_FOR_A_MEAN = 5  # networks


def _first_period(exact: bool, env: nifgym.NIFEnv, seed: int) -> dict[str, float]:
    problem = PowerProblem.from_observation(env.reset(seed=seed)[0], env.settings)
    figures = {"relaxed bound": problem.relaxed_bound_w(), "integer optimum": np.nan}
    if exact and problem.feasible:
        figures["integer optimum"] = problem.power_w(problem.optimal_demand())
    for label in _COMPARED:
        observation, _ = env.reset(seed=seed)
        observation, _, _, _, info = env.step(SCHEMES[label](env).predict(observation)[0])
        figures[label] = info["power_w"]
        figures[f"{label} feasible"] = (observation["schedule"].sum(axis=1) >= problem.least_slots).all()
    return figures


def _excess(figures: dict[str, np.ndarray], name: str, base: str, chosen: np.ndarray) -> Estimate:
    """How far `name`'s power is above `base`'s, as a share, on the `chosen` networks."""
    if chosen.sum() < _LEAST_FOR_A_MEAN:
        return Estimate(np.nan, np.nan, np.nan)
    return Estimate.of_ratio((figures[name] - figures[base])[chosen], figures[base][chosen])


def _claims(dbm: int, figures: dict[str, np.ndarray]) -> list[Claim]:
    feasible = {label: figures[f"{label} feasible"] > 0 for label in _COMPARED}
    lead = Estimate.of_mean(figures["NIF feasible"] - figures["IS feasible"])
    claims = [
        claim(
            f"How much more often NIF is feasible than IS in period 1, at {dbm} dBm",
            "far higher",
            lead,
            10,
            None,
            " points",
        )
    ]
    for label in _COMPARED[1:]:
        change = _excess(figures, "NIF", label, feasible["NIF"] & feasible[label])
        claims.append(
            claim(f"NIF's power in period 1 at {dbm} dBm, against {label}", "24-32% less", change, -32, -24)
        )
    for base, paper in (("relaxed bound", "close"), ("integer optimum", "near-optimal")):
        change = _excess(figures, "NIF", base, feasible["NIF"])
        claims.append(
            claim(f"NIF's power in period 1 at {dbm} dBm, against the {base}", paper, change, most=5)
        )
    return claims


def single_period(sampler: Sampler) -> Outcome:
    rows, claims = [], []
    for dbm in _POWERS_DBM:
        function = functools.partial(_first_period, dbm in _CLAIMED_DBM)
        figures = sampler.measure(f"Period 1 at {dbm} dBm", function, max_power_dbm=dbm)
        both = (figures["NIF feasible"] * figures["IS feasible"]) > 0
        series = [("feasible_percent", label, 100 * figures[f"{label} feasible"]) for label in _COMPARED]
        if both.sum() >= _LEAST_FOR_A_MEAN:
            series += [("power_w", label, figures[label][both]) for label in ("NIF", "IS", "relaxed bound")]
        for quantity, label, values in series:
            labels = {"quantity": quantity, "scheme": label, "max_power_dbm": dbm, "networks": len(values)}
            rows.append(labels | Estimate.of_mean(values)._asdict())
        if dbm in _CLAIMED_DBM:
            claims += _claims(dbm, figures)

    figure, axes = panels(2)
    titles = {
        "feasible_percent": "Feasible networks (%)",
        "power_w": "Power where NIF and IS are feasible (W)",
    }
    for panel, (quantity, title) in zip(axes, titles.items(), strict=True):
        if shown := [row for row in rows if row["quantity"] == quantity]:
            plot_rows(panel, shown, "max_power_dbm", "scheme")
        panel.set(xlabel="P_max (dBm)", ylabel=title)
    return Outcome(figure, rows, claims)
