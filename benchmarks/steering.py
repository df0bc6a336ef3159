"""Stock PPO against the rules for handover, over one scheduler: `python -m benchmarks.steering`."""

import itertools

import nifgym
from benchmarks.learned_rows import SEEDS, trained
from examples.steering_ppo import ENV_ID, RIVAL, SCHEDULER
from nifgym._results.columns import column_of, mean_cell, percent
from nifgym.toolkit import markdown_table

EPISODES, VALIDATION = 200, {"episodes": 30, "seed": nifgym.VALIDATION_SEED}
METRICS = ("handovers", "ping_pongs", "power_w", "satisfied")


def played(policy, settings=None, **episodes):
    episodes = episodes or {"episodes": EPISODES}
    return nifgym.benchmark({"it": policy}, ENV_ID, settings=settings, reference="it", **episodes)


def validation_cost(policy, settings=None):
    return played(policy, settings, **VALIDATION).mean("it", "cost")


def tuned_a3():
    grid = [
        {"handover_margin_db": margin_db, "time_to_trigger_ms": trigger_ms}
        for margin_db, trigger_ms in itertools.product([2, 3, 4, 5, 6, 7, 9], [0, 40, 256])
    ]
    return min(grid, key=lambda settings: validation_cost(SCHEDULER, settings))


def row(label, result, rival):
    ratio = nifgym.Estimate.of_ratio(*(each.per_episode("it", "cost") for each in (result, rival)))
    against = "" if result is rival else percent(nifgym.Estimate(*(end - 1 for end in ratio)))
    cost, *others = (mean_cell(result, "it", metric, "episode") for metric in ("cost", *METRICS))
    return [label, cost, against, *others]


if __name__ == "__main__":
    runs = {f"PPO, seed {seed}": trained("steering", f"seed-{seed}", seed=seed) for seed in SEEDS}
    print("Best on validation seeds:", min(runs, key=lambda name: validation_cost(runs[name])), flush=True)
    selfish = trained("steering", "own-cost", seed=0, user_reward=lambda info: -info["user_cost"])
    runs |= {"PPO on its own cost alone": selfish}
    runs |= {"PPO with `gamma=0`": trained("steering", "gamma-0", seed=0, gamma=0.0)}
    a3, rival = tuned_a3(), played(RIVAL)
    results = {label: played(path) for label, path in runs.items()} | {
        "`load-aware`": rival,
        "`load-aware` with `load_db=0`": played(f"{RIVAL},load_db=0"),
        "A3, tuned: margin {handover_margin_db} dB, trigger {time_to_trigger_ms} ms".format(**a3): played(
            SCHEDULER, a3
        ),
        "A3 as in the id": played(SCHEDULER),
    }
    header = ["Handover by", "Cost", "Against `load-aware`", *(column_of(name).title for name in METRICS)]
    print(markdown_table(header, [row(label, result, rival) for label, result in results.items()]))
