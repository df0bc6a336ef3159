"""Rewrite docs/leaderboard.md, and the README's results, from a fresh run: `make leaderboard`."""

import os
import re
from pathlib import Path

import nifgym
from nifgym._evaluation.columns import percent
from nifgym._evaluation.report import PRIVILEGED_NOTE, marked
from nifgym.toolkit import markdown_table

ROOT = Path(__file__).parents[1]
EPISODES = 1000
FEWER = {"NIFmmWaveLarge-v0": 200}
ORACLE_EPISODES = {"NIFmmWaveLarge-v0": 30, "NIFmmWaveDynamic-v0": 100}  # Its search is slow there.
HEADER = ["Policy", "Cost", "Against NIF", "Power (W)", "Against NIF", "Unmet (%)", "Against NIF (points)"]
INTRODUCTION = f"""# Leaderboard

`make leaderboard` regenerates this page. It follows the [benchmark's protocol](benchmark.md), on episodes
that neither training nor model selection saw. The cost is over the whole episode; power and unmet users are
over periods 10-20. Brackets are paired 95% bootstrap intervals. `pretrained` uses one set of weights, trained
on `NIFmmWave-v0` alone, for every id but `NIFmmWaveDynamic-v0`, which has its own.

\\{PRIVILEGED_NOTE}. Where it played fewer episodes, it is compared with NIF on those.
"""


def row(result: nifgym.BenchmarkResult, name: str, note: str = "") -> list[str]:
    figures = [
        (f"{result.mean(name, 'cost'):.4f}", percent(result.change(name, "cost"))),
        (f"{result.mean(name, 'power_w', 'steady'):.3f}", percent(result.change(name, "power_w", "steady"))),
        (
            f"{100 * result.mean(name, 'unmet', 'steady'):.2f}",
            percent(result.difference(name, "unmet", "steady"), ""),
        ),
    ]
    cells = [cell for mean, change in figures for cell in (mean, "" if name == "nif" else change)]
    return [f"`{marked(result, name)}`{note}", *cells]


def table(env_id: str) -> str:
    episodes = FEWER.get(env_id, EPISODES)
    short = env_id in ORACLE_EPISODES
    names = [name for name in nifgym.policy_names() if not (short and name == "oracle")]
    result = nifgym.benchmark(names, env_id, episodes=episodes, jobs=os.cpu_count())
    rows = [row(result, name) for name in names]
    if short:
        result = nifgym.benchmark("oracle", env_id, episodes=ORACLE_EPISODES[env_id], jobs=os.cpu_count())
        rows.append(row(result, "oracle", f" ({len(result.seeds)} episodes)"))
    return markdown_table(HEADER, sorted(rows, key=lambda cells: float(cells[1])))


if __name__ == "__main__":
    sections, tables = [INTRODUCTION], {}
    for env_id in nifgym.ENV_IDS:
        tables[env_id] = table(env_id)
        sections.append(f"## {env_id}\n\n{FEWER.get(env_id, EPISODES):,} episodes.\n\n{tables[env_id]}")
        print(sections[-1], flush=True)
    (ROOT / "docs/leaderboard.md").write_text("\n".join(sections))
    readme = ROOT / "README.md"
    between_marks = r"(?<=<!-- results -->\n).*(?=<!-- /results -->)"
    readme.write_text(re.sub(between_marks, lambda _: tables["NIFmmWave-v0"], readme.read_text(), flags=re.S))
