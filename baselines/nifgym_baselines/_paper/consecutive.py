"""Consecutive periods: convergence over eta, NIF against IS at two power limits, and zero-forcing."""

import functools
from typing import Any

import numpy as np

import nifgym
from nifgym import Estimate
from nifgym_baselines._paper.claims import Claim, claim
from nifgym_baselines._paper.experiment import SCHEMES, Outcome, Sampler, panels

_ETAS = (0.05, 0.2, 0.8, 2.0)
_RATIOS = np.linspace(0, 2.5, 251)
_TENTH = 9

Run = dict[str, np.ndarray]  # `info` entries as (networks, periods); `cdf` as (networks, 2, ratios)


def _episode(scheme: str, env: nifgym.NIFEnv, seed: int) -> dict[str, Any]:
    player = SCHEMES[scheme](env)
    observation, _ = env.reset(seed=seed)
    infos, cdf = [], []
    for period in range(env.settings.periods):
        observation, _, _, _, info = env.step(player.predict(observation)[0])
        infos.append(info)
        if period in (0, _TENTH):
            ratio = observation["rate_achieved"] / observation["rate_required"]
            cdf.append((ratio[:, None] <= _RATIOS).mean(axis=0))
    keys = ("power_w", "unmet", "energy_efficiency")
    return {"cdf": cdf, **{key: [info[key] for info in infos] for key in keys}}


def _run(sampler: Sampler, scheme: str, **keywords: Any) -> Run:
    return sampler.measure(f"{scheme}, {keywords}", functools.partial(_episode, scheme), **keywords)


def _change(run: Run, base: Run, key: str = "power_w") -> Estimate:
    return Estimate.of_ratio(run[key][:, _TENTH] - base[key][:, _TENTH], base[key][:, _TENTH])


def _unmet(run: Run) -> np.ndarray:
    return run["unmet"][:, _TENTH]


def _share_between(run: Run, low: float, high: float) -> np.ndarray:
    cdf = run["cdf"][:, 1]
    return cdf[:, abs(_RATIOS - high).argmin()] - cdf[:, abs(_RATIOS - low).argmin()]


def _outcome(runs: dict[str, Run], drawn: list[str], claims: list[Claim], first_cdf: bool = False) -> Outcome:
    """Power over time, the CDF of r/gamma and the energy efficiency: rows for `runs`, lines for `drawn`."""
    rows = []
    figure, axes = panels(3 + first_cdf)
    for label, run in runs.items():
        mean = {key: values.mean(axis=0) for key, values in run.items()}
        periods = np.arange(1, len(mean["power_w"]) + 1)
        curves: list[tuple[str, np.ndarray, np.ndarray]] = [("power_w", periods, mean["power_w"])]
        curves += [("cdf_period_1", _RATIOS, mean["cdf"][0])] * first_cdf
        curves += [("cdf_period_10", _RATIOS, mean["cdf"][1])]
        curves += [("gbit_per_joule", periods, mean["energy_efficiency"] / 1e9)]
        for panel, (quantity, xs, ys) in zip(axes, curves, strict=True):
            rows += [
                {"run": label, "quantity": quantity, "x": x, "y": y} for x, y in zip(xs, ys, strict=True)
            ]
            if label in drawn:
                panel.plot(xs, ys, "--" if label.startswith("IS") else "-", label=label)
    axes[0].set(xlabel="Period", ylabel="Total power (W)", xticks=[1, 5, 10, 15, 20])
    for panel, period in zip(axes[1:-1], (1, 10) if first_cdf else (10,), strict=True):
        panel.set(xlabel="Achieved over required rate", ylabel=f"CDF in period {period}", xlim=(0.5, 2.2))
    axes[-1].set(xlabel="Period", ylabel="Energy efficiency (Gbit/J)", xticks=[1, 5, 10, 15, 20])
    axes[-2].legend(fontsize=8, loc="lower right")
    return Outcome(figure, rows, claims)


def convergence(sampler: Sampler) -> Outcome:
    runs = {f"eta = {eta:g}": _run(sampler, "NIF", eta=eta) for eta in _ETAS}
    claims = []
    for key, name in (("power_w", "power"), ("energy_efficiency", "energy efficiency")):
        tenth = np.array([run[key][:, _TENTH] for run in runs.values()])
        spread = Estimate.of_mean(np.ptp(tenth, axis=0) / tenth.mean(axis=0))
        claims.append(
            claim(
                f"How much the {name} in period 10 depends on the first guess, eta",
                "the same",
                spread,
                most=5,
            )
        )
    run = runs["eta = 0.2"]
    within = Estimate.of_mean(_share_between(run, 0.99, 1.2))
    claims.append(
        claim(
            "NIF's unmet users in period 10", "nearly 0 (one network)", Estimate.of_mean(_unmet(run)), most=1
        )
    )
    claims.append(
        claim(
            "NIF's users that get 0.99 to 1.2 times their rate in period 10", "the majority", within, least=50
        )
    )
    # The paper draws one network; the claims above use all of them.
    first = {label: {key: values[:1] for key, values in run.items()} for label, run in runs.items()}
    return _outcome(first, list(first), claims, first_cdf=True)


def consecutive(sampler: Sampler) -> Outcome:
    runs = {
        f"{scheme}, {dbm} dBm": _run(sampler, scheme, eta=0.8, max_power_dbm=dbm)
        for dbm in (24, 30)
        for scheme in SCHEMES
    }
    nif_24, is_24, nif_30, is_30 = (runs[f"{name}, {dbm} dBm"] for dbm in (24, 30) for name in ("NIF", "IS"))
    claims = [
        claim(
            f"NIF's power in period 10 at 24 dBm, against {name}",
            "slightly lower",
            _change(nif_24, run),
            -15,
            0,
        )
        for name, run in ((name, runs[f"{name}, 24 dBm"]) for name in list(SCHEMES)[1:])
    ]
    for dbm, nif, rival in ((24, nif_24, is_24), (30, nif_30, is_30)):
        fewer = _change(nif, rival, "unmet")
        claims.append(
            claim(f"NIF's unmet users in period 10 at {dbm} dBm, against IS", "much lower", fewer, most=-25)
        )
    excess = Estimate.of_mean(_share_between(is_24, 1.3, 2) - _share_between(nif_24, 1.3, 2))
    efficiency = _change(nif_30, is_30, "energy_efficiency")
    claims += [
        claim(
            "How many more users IS gives 1.3 to 2 times their rate than NIF does, at 24 dBm",
            "many more",
            excess,
            5,
            None,
            " points",
        ),
        claim(
            "NIF's power in period 10 at 30 dBm, against IS", "much lower", _change(nif_30, is_30), most=-25
        ),
        claim(
            "NIF's energy efficiency in period 10 at 30 dBm, against IS",
            "clearly higher",
            efficiency,
            least=25,
        ),
    ]
    for name, high, low in (("NIF", nif_30, nif_24), ("IS", is_30, is_24)):
        fall = Estimate.of_mean(_unmet(high) - _unmet(low))
        claims.append(
            claim(
                f"How {name}'s power changes from a limit of 24 dBm to 30",
                "rises drastically",
                _change(high, low),
                least=25,
            )
        )
        claims.append(
            claim(
                f"How {name}'s unmet users change from a limit of 24 dBm to 30",
                "slightly fewer",
                fall,
                -3,
                0,
                " points",
            )
        )
    return _outcome(runs, [f"{name}, {dbm} dBm" for dbm in (24, 30) for name in ("NIF", "IS")], claims)


def zero_forcing(sampler: Sampler) -> Outcome:
    runs = {
        f"{scheme}{suffix}": _run(sampler, scheme, eta=0.8, precoding=precoding)
        for suffix, precoding in (("", "none"), (" with ZF", "zf"))
        for scheme in ("NIF", "IS")
    }
    nif, rival, nif_zf, rival_zf = runs.values()
    claims = [
        claim(
            f"How {name}'s power in period 10 changes with zero-forcing",
            "remarkably lower",
            _change(zf, plain),
            most=-25,
        )
        for name, zf, plain in (("NIF", nif_zf, nif), ("IS", rival_zf, rival))
    ]

    def saving(ours: Run, theirs: Run) -> np.ndarray:
        return 1 - ours["power_w"][:, _TENTH] / theirs["power_w"][:, _TENTH]

    def unsettled(run: Run) -> np.ndarray:
        return abs(run["power_w"][:, 2] / run["power_w"][:, _TENTH:].mean(axis=1) - 1)

    wider = Estimate.of_mean(saving(nif_zf, rival_zf) - saving(nif, rival))
    sooner = Estimate.of_mean(unsettled(nif_zf) - unsettled(nif))
    claims += [
        claim(
            "NIF's unmet users in period 10, with zero-forcing",
            "almost 0",
            Estimate.of_mean(_unmet(nif_zf)),
            most=1,
        ),
        claim(
            "How NIF's power saving over IS changes with zero-forcing",
            "larger with ZF",
            wider,
            0,
            None,
            " points",
        ),
        claim(
            "How NIF's distance from its steady power in period 3 changes with zero-forcing",
            "smaller",
            sooner,
            None,
            0,
            " points",
        ),
    ]
    return _outcome(runs, list(runs), claims)
