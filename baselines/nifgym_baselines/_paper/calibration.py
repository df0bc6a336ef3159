"""3GPP's large-scale calibration at 30 GHz (TR 38.901, clause 7.8.1), through the environment itself."""

import csv
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import nifgym
from nifgym import Estimate
from nifgym_baselines._paper.claims import Claim, claim
from nifgym_baselines._paper.experiment import Outcome, Sampler

# 3GPP's summary of 21 companies' results, R1-165974. nifgym/_data/NOTICE.md says how it came here.
_REFERENCE_FILE = Path(__file__).with_name("calibration_30ghz.csv")
_PERCENTS = np.arange(5, 100, 5)
_RESAMPLES = 200

_COMMON: dict[str, Any] = {
    "cells": 57,
    "sectors": 3,
    "users_per_cell": 10,
    "association": "strongest",
    "wrap_around": True,
    "panel": (10, 1),
    "beams": [(0, 102)],
    "indoor_share": 0.8,
    "shadowing_db": "3gpp",
    "carrier_ghz": 30,
    "bandwidth_mhz": 100,
    "noise_figure_db": 9,
    "max_power_dbm": 35,
    "rf_chains": 1,
}
CASES = {
    "UMi": _COMMON | {"path_loss": "umi", "cell_radius_m": 200 / np.sqrt(3), "min_distance_m": 10},
    "UMa": _COMMON | {"path_loss": "uma", "cell_radius_m": 500 / np.sqrt(3), "min_distance_m": 35},
}


class _Quantity(NamedTuple):
    title: str
    tolerance_db: float


QUANTITIES = {
    "gain": _Quantity("Coupling gain", 1.5),
    "sir": _Quantity("SIR", 0.3),
    "sinr": _Quantity("SINR", 1.2),
}


def _users_figures_db(env: nifgym.NIFEnv, seed: int) -> dict[str, np.ndarray]:
    """Each user's figures when every sector sends at P_max on its one beam."""
    env.reset(seed=seed)
    network, settings = env.network, env.settings
    serving = network.cell[:, None] == np.arange(settings.cells)
    gain, others = network.gain.diagonal(), np.where(serving, 0, np.asarray(network.cell_gain)).sum(axis=1)
    ratios = {
        "gain": gain,
        "sir": gain / others,
        "sinr": gain / (others + settings.noise_w / settings.max_power_w),
    }
    return {name: 10 * np.log10(ratio) for name, ratio in ratios.items()}


def calibration(sampler: Sampler) -> Outcome:
    reference = list(csv.DictReader(_REFERENCE_FILE.read_text(encoding="utf-8").splitlines()))
    figure, rows, claims = Figure(figsize=(12, 7), layout="constrained"), [], []
    for (case, keywords), panels in zip(CASES.items(), figure.subplots(2, 3, sharey=True), strict=True):
        measured = sampler.measure(f"Calibration, {case}", _users_figures_db, **keywords)
        for (name, quantity), panel in zip(QUANTITIES.items(), panels, strict=True):
            theirs_db = {
                end: np.array([float(row[f"{name}_{end}"]) for row in reference if row["scenario"] == case])
                for end in ("min", "mean", "max")
            }
            ours_db = np.percentile(measured[name], _PERCENTS)
            rows += [
                {"scenario": case, "quantity": name, "percent": percent, "ours_db": ours_db[index]}
                | {f"companies_{end}_db": values[index] for end, values in theirs_db.items()}
                for index, percent in enumerate(_PERCENTS)
            ]
            claims.append(_widest_gap(case, quantity, measured[name], ours_db, theirs_db["mean"]))
            panel.fill_betweenx(
                _PERCENTS, theirs_db["min"], theirs_db["max"], color="0.8", label="range of 21 companies"
            )
            panel.plot(theirs_db["mean"], _PERCENTS, "--", color="0.3", linewidth=1, label="their mean")
            panel.plot(ours_db, _PERCENTS, "o-", markersize=3, label=f"nifgym, {measured[name].size:,} users")
            panel.set(xlabel=f"{quantity.title} (dB)", title=case, ylim=(0, 100))
            panel.grid(alpha=0.3)
        panels[0].set_ylabel("Users below (%)")
        panels[0].legend(fontsize=9)
    return Outcome(figure, rows, claims)


def _widest_gap(
    case: str, quantity: _Quantity, users_db: np.ndarray, ours_db: np.ndarray, theirs_db: np.ndarray
) -> Claim:
    """At the percentile where we are furthest off. The interval resamples whole networks, (networks, M)."""
    worst, networks = abs(ours_db - theirs_db).argmax(), len(users_db)
    draws = np.random.default_rng(0).integers(networks, size=(_RESAMPLES, networks))
    resampled_db = [np.percentile(users_db[draw], _PERCENTS[worst]) for draw in draws]
    ends_db = np.percentile(resampled_db, [2.5, 97.5]) if networks >= 10 else [np.nan] * 2
    gap_db = Estimate(*(float(end - theirs_db[worst]) for end in (ours_db[worst], *ends_db)))
    subject = f"{quantity.title} in {case}, less the companies' mean, at the worst of 19 percentiles"
    return claim(subject, "3GPP R1-165974", gap_db, -quantity.tolerance_db, quantity.tolerance_db, " dB")
