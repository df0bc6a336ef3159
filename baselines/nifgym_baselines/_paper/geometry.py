"""The beam pattern, one network with its graph, and the count of empty cycles."""

from typing import Any

import numpy as np

import nifgym
from nifgym import Estimate, draw_network, radio
from nifgym_baselines._paper.claims import claim
from nifgym_baselines._paper.experiment import Outcome, Sampler, panels, plot_rows
from nifgym_baselines._scheduling import count_empty_cycles

_THRESHOLDS = (0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1)
_OTHER_READINGS: dict[str, dict[str, Any]] = {
    "LoS formula as printed": {"los_model": "printed"},
    "users from 1 m": {"min_distance_m": 1},
    "users from 35 m": {"min_distance_m": 35},
}


def beams(sampler: Sampler) -> Outcome:
    azimuth_deg = np.arange(0, 360, 0.25)
    gain = radio.beam_gain(azimuth_deg, nifgym.Settings(side_lobe_db=10 * np.log10(0.4)))
    figure, (one, every) = panels(2, projection="polar")
    one.plot(np.radians(azimuth_deg), gain[:, 0])
    one.set_title("Beam 0, with g_min = 0.4")
    every.plot(np.radians(azimuth_deg), np.where(np.isclose(gain, 0.4), np.nan, gain), linewidth=0.8)
    every.set_title("The main lobes of all 32 beams")
    for panel in (one, every):
        panel.set_rticks([4, 8, 12, 16])
    rows = [
        {"azimuth_deg": angle, **{f"beam_{beam}": value for beam, value in enumerate(gains)}}
        for angle, gains in zip(azimuth_deg.tolist(), gain.tolist(), strict=True)
    ]
    best = radio.beam_gain(np.arange(0, 360, 0.02)).max(axis=1) / 16
    worst, peak = Estimate(*[float(best.min())] * 3), Estimate(*[float(best.max())] * 3)
    claims = [
        claim("Weakest gain of the best beam, over N_t", "4/pi^2 = 0.405", worst, 0.4, 0.41, unit=""),
        claim("Peak gain, over N_t", "1", peak, 0.99, 1.01, unit=""),
    ]
    return Outcome(figure, rows, claims)


def network(sampler: Sampler) -> Outcome:
    env = nifgym.NIFEnv()
    env.reset(seed=0)
    drawn = env.network
    figure, (panel,) = panels(1)
    figure.set_size_inches(6, 6)
    draw_network(panel, drawn, env.settings)
    rows = [
        {
            "user": user,
            "cell": drawn.cell[user],
            "x_m": drawn.user_xy[user, 0],
            "y_m": drawn.user_xy[user, 1],
            "neighbours": " ".join(map(str, sorted(drawn.graph[user]))),
        }
        for user in drawn.graph
    ]
    return Outcome(figure, rows, [])


def _cycles(env: nifgym.NIFEnv, seed: int) -> dict[str, float]:
    env.reset(seed=seed)
    return {str(length): count for length, count in count_empty_cycles(env.network.graph).items()}


def cycles(sampler: Sampler) -> Outcome:
    cases: list[tuple[str, float, dict[str, Any]]] = [("ours", threshold, {}) for threshold in _THRESHOLDS]
    cases += [(reading, 0.08, keywords) for reading, keywords in _OTHER_READINGS.items()]
    rows, claims = [], []
    for reading, threshold, keywords in cases:
        counts = sampler.measure(f"Cycles at {threshold}", _cycles, threshold=threshold, **keywords)
        for length, values in counts.items():
            labels = {"reading": reading, "threshold": threshold, "cycle": f"length {length}"}
            rows.append({**labels, **Estimate.of_mean(values)._asdict()})
        if threshold == 0.08:
            subject = "Empty 4-cycles in a network, at the threshold 0.08" + (
                f", {reading}" if keywords else ""
            )
            claims.append(claim(subject, "under 0.1", Estimate.of_mean(counts["4"]), most=0.1, unit=""))
        if threshold == 0.06:
            longer = Estimate.of_mean(counts["4"] + counts["5"] + counts["6"])
            claims.append(
                claim(
                    "Empty cycles of 4 to 6 users in a network, at the threshold 0.06",
                    "very few",
                    longer,
                    most=1,
                    unit="",
                )
            )
    figure, (panel,) = panels(1)
    plot_rows(panel, [row for row in rows if row["reading"] == "ours" and row["value"]], "threshold", "cycle")
    panel.set(xlabel="Threshold", ylabel="Empty cycles per network", yscale="log")
    return Outcome(figure, rows, claims)
