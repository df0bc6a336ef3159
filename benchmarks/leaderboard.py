"""Rewrite docs/leaderboard.md, and the README's results, from a fresh run: `make leaderboard`."""

import json
import os
import re
from pathlib import Path
from typing import NamedTuple

import nifgym
from nifgym._evaluation.columns import comparison_cell, mean_cell
from nifgym._evaluation.report import PRIVILEGED_NOTE, marked
from nifgym.toolkit import markdown_table
from nifgym_baselines._policies.tuning import TUNED_FILE

ROOT = Path(__file__).parents[1]
AGENTS = ["pretrained", "pretrained,version=1"]
TUNED_CLOSED_LOOP = "closed-loop,tuned=true"
INTRODUCTION = f"""# Leaderboard

`make leaderboard` regenerates this page, by the [benchmark's protocol](benchmark.md). No training or tuning
saw these episodes. The cost is over the whole episode. Power and unmet users are from period 10 on. Brackets
are paired 95% intervals. [Policies](policies.md) describes each row.

\\{PRIVILEGED_NOTE}. Where it played fewer episodes, it is compared with NIF on those.

## Our agent against the best hand-written policy

Each rival here knows what the agent knows. It is the one with the lowest cost in the tables below.
The agent trained on Munich's training area, so only the row for the test area is free of places that it saw.
"""


class Board(NamedTuple):
    env_id: str
    episodes: int = 1000
    oracle_episodes: int = 100  # Its search is slow.
    area: str | None = None

    @property
    def title(self) -> str:
        return self.env_id + (f", {self.area} area" if self.area else "")

    def policies(self) -> list[str]:
        if "Gains" in self.env_id:  # The others ignore the gains, and score as on the default id.
            return ["nif", "closed-loop", TUNED_CLOSED_LOOP, "wmmse", "oracle", "pretrained"]
        names = [name for name in nifgym.policy_names() if name not in ("wmmse", "oracle", "pretrained")]
        names += ["is,split=proportional", *AGENTS] + [TUNED_CLOSED_LOOP] * ("Traffic" not in self.env_id)
        margin_db = json.loads(TUNED_FILE.read_text())["nif"][self.env_id]["margin_db"]
        return names + [f"nif,margin_db={margin_db:g}"] * bool(margin_db)

    def play(self, policies: list[str], episodes: int) -> nifgym.BenchmarkResult:
        settings = {"area": self.area} if self.area else {}
        return nifgym.benchmark(
            policies, self.env_id, settings=settings, episodes=episodes, jobs=os.cpu_count()
        )


BOARDS = [
    Board("NIFmmWave-v0"),
    Board("NIFmmWaveZF-v0"),
    Board("NIFmmWaveMunich-v0"),
    Board("NIFmmWaveMunich-v0", area="test"),
    Board("NIFmmWaveLarge-v0", 200, 20),
    Board("NIFmmWaveDynamic-v0", oracle_episodes=50),
    Board("NIFmmWaveTraffic-v0", oracle_episodes=20),
    Board("NIFmmWaveGains-v0"),
]


def row(result: nifgym.BenchmarkResult, name: str, missed: str, note: str = "") -> list[str]:
    cost = [mean_cell(result, name, "cost", "episode"), comparison_cell(result, name, "cost", "episode")]
    others = [mean_cell(result, name, metric, "steady") for metric in ("power_w", missed)]
    return [f"`{marked(result, name)}`{note}", *cost, *others]


def section(board: Board) -> tuple[str, list[str]]:
    """The board's table, and its row of the summary."""
    result = board.play(board.policies(), board.episodes)
    missed, title = ("loss", "Bits lost (%)") if "Traffic" in board.env_id else ("unmet", "Unmet (%)")
    rows = [row(result, name, missed) for name in result.policies]
    if "oracle" not in result.policies:
        rows.append(
            row(
                board.play(["oracle"], board.oracle_episodes),
                "oracle",
                missed,
                f" ({board.oracle_episodes} episodes)",
            )
        )
    table = markdown_table(
        ["Policy", "Cost", "Against NIF", "Power (W)", title], sorted(rows, key=lambda cells: float(cells[1]))
    )

    rival = min(result.policies.keys() - AGENTS, key=lambda name: result.mean(name, "cost"))
    summary = [board.title, f"`{rival}`", comparison_cell(result, "pretrained", "cost", "episode", rival)]
    summary += [
        comparison_cell(result, "pretrained", "cost", "episode", other) for other in ("closed-loop", "nif")
    ]
    return f"## {board.title}\n\n{board.episodes:,} episodes.\n\n{table}", summary


if __name__ == "__main__":
    sections, summaries = [], []
    for board in BOARDS:
        text, summary = section(board)
        sections.append(text)
        summaries.append(summary)
        print(text, *summary, flush=True)
    header = [
        "Id",
        "Best hand-written",
        "`pretrained` against it",
        "Against plain `closed-loop`",
        "Against plain NIF",
    ]
    page = [INTRODUCTION, markdown_table(header, summaries), *sections]
    (ROOT / "docs/leaderboard.md").write_text("\n".join(page))
    headline = markdown_table([*header[:3], header[4]], [[*cells[:3], cells[4]] for cells in summaries])
    readme, between_marks = ROOT / "README.md", r"(?<=<!-- results -->\n).*(?=<!-- /results -->)"
    readme.write_text(re.sub(between_marks, lambda _: headline, readme.read_text(), flags=re.S))
