"""Rewrite the leaderboard, each id's part of it and the README's results: `make leaderboard`.

With ids as arguments, it plays only those, and keeps the other rows.
"""

import json
import re
import sys
from pathlib import Path
from typing import NamedTuple

import joblib

import nifgym
from docs.generate.blocks import text_of_block, with_block
from nifgym._results.columns import column_of, comparison_cell, headline_window, mean_cell, percent
from nifgym._results.report import marked
from nifgym.toolkit import markdown_table, overload_note
from nifgym_baselines._policies.tuning import TUNED_FILE

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/leaderboard.md"
OLDER_AGENTS = ["pretrained,version=2", "pretrained,version=1"]
UNTRAINED = "pretrained,weights=untrained"
TUNED_CLOSED_LOOP = "closed-loop,tuned=true"
STEERED_BY_RULE = "load-aware,scheduler=pretrained,version=3"
SERVICE = {
    "satisfied": "Satisfied (%)",
    "tail_shortfall": "Tail shortfall (%)",
    "late_files": "Late files (%)",
}
FULL_BUFFER, XR, STEERING = "NIFmmWaveFullBuffer-v0", "NIFmmWaveXR-v0", "NIFmmWaveSteering-v0"
OWN_RIVALS = {
    FULL_BUFFER: ["nif", "is", "pf", "pf,graph=false", "max-rate", "round-robin", "equal"],
    XR: ["nif", "edf", "m-lwdf", "max-weight", "pf", "closed-loop", "round-robin"],
}
OWN_COLUMNS = {
    FULL_BUFFER: ["p5_rate_bps", "sum_rate_bps", "power_w", "block_errors"],
    XR: ["power_w", "xr.satisfied", "xr.late_frames", "xr.delay_s", "ftp.upt_bps", "ftp.late_files"],
    STEERING: ["power_w", "unmet", "satisfied", "handovers", "ping_pongs", "interrupted_s"],
}
FOR_OTHER_TASKS = ("wmmse", "oracle", "pretrained", "burst", "max-rate", "edf", "m-lwdf", "load-aware")


class Board(NamedTuple):
    env_id: str
    episodes: int = 1000
    oracle_episodes: int = 100  # Its search is slow.
    is_unseen: bool = False  # On the points of Munich that no shipped agent has met.
    wmmse_episodes: int = 0
    untrained_episodes: int = 200
    headline: str | None = None  # Its row's name, if the README shows it.

    @property
    def title(self) -> str:
        return f"[{self.env_id}](ids/{self.env_id}.md)" + ", unseen points" * self.is_unseen

    @property
    def score(self) -> str:
        """Under fairness the cost is a logarithm, of which a share means nothing."""
        return "geometric_rate_bps" if self.env_id == FULL_BUFFER else "cost"

    def policies(self) -> list[str]:
        if "Gains" in self.env_id:  # The others ignore the gains, and score as on the default id.
            return ["nif", "closed-loop", TUNED_CLOSED_LOOP, "wmmse", "oracle", "pretrained", OLDER_AGENTS[0]]
        if self.env_id == STEERING:  # The others never steer, and score as on the Handover id.
            return [
                "nif",
                TUNED_CLOSED_LOOP,
                "load-aware",
                STEERED_BY_RULE,
                "pretrained",
                "pretrained,version=3",
            ]
        if "Energy" in self.env_id:
            others = ["nif", "is", "closed-loop", "max-weight", "round-robin", "equal"]
            return [
                *others,
                "burst",
                "burst,sleep=cycle",
                "burst,sleep=never",
                "pretrained",
                "pretrained,version=3",
            ]
        if self.env_id in OWN_RIVALS:
            names = [*OWN_RIVALS[self.env_id], "pretrained"]
        else:
            names = [name for name in nifgym.policy_names() if name not in FOR_OTHER_TASKS]
            names += ["is,split=proportional", "pretrained", *OLDER_AGENTS]
            names += ["edf", "m-lwdf"] if "Traffic" in self.env_id else [TUNED_CLOSED_LOOP]
        margin_db = json.loads(TUNED_FILE.read_text())["nif"][self.env_id]["margin_db"]
        return names + [f"nif,margin_db={margin_db:g}"] * bool(margin_db)

    @property
    def columns(self) -> dict[str, str]:
        """The metrics beside the cost, and their titles."""
        if "Energy" in self.env_id:
            shown = ("drawn", "upt_bps", "p5_upt_bps", "utilization", "delay_s")
            return {name: column_of(name).title for name in shown} | SERVICE
        if shown := OWN_COLUMNS.get(self.env_id):
            return {name: column_of(name).title for name in shown}
        if "Traffic" in self.env_id:
            return {"power_w": "Power (W)", **SERVICE, "loss": "Bits lost (%)", "delay_s": "Delay (ms)"}
        return {
            "power_w": "Power (W)",
            "unmet": "Unmet (%)",
            "satisfied": SERVICE["satisfied"],
            "tail_shortfall": SERVICE["tail_shortfall"],
        }

    def play(self, policies: list[str], episodes: int, **settings: bool | str) -> nifgym.BenchmarkResult:
        settings |= {"channels": "munich-unseen"} if self.is_unseen else {}
        return nifgym.benchmark(
            policies, self.env_id, settings=settings, episodes=episodes, jobs=joblib.cpu_count()
        )


BOARDS = [
    Board("NIFmmWave-v0", headline="Power, on the NIF paper's network"),
    Board("NIFmmWaveZF-v0"),
    Board(
        "NIFmmWaveMunich-v1",
        is_unseen=True,
        wmmse_episodes=1000,
        headline="Power, in ray-traced Munich",
    ),
    Board("NIFmmWaveLarge-v0", 200, 20, untrained_episodes=20),
    Board("NIFmmWaveDynamic-v0", oracle_episodes=50, wmmse_episodes=200),
    Board("NIFmmWaveTraffic-v0", oracle_episodes=30, wmmse_episodes=200),
    Board("NIFmmWaveGains-v0", untrained_episodes=1000),
    Board(
        "NIFmmWaveUrban-v0", wmmse_episodes=200, untrained_episodes=100, headline="Power, on 3GPP's network"
    ),
    Board("NIFmmWaveHandover-v0", 200, oracle_episodes=10, wmmse_episodes=10, untrained_episodes=50),
    Board("NIFmmWaveEnergy-v0", 200, oracle_episodes=0, untrained_episodes=0, headline="Energy, with sleep"),
    Board(
        FULL_BUFFER, 100, oracle_episodes=0, wmmse_episodes=20, untrained_episodes=0, headline="Throughput"
    ),
    Board(XR, 30, oracle_episodes=0, untrained_episodes=0, headline="XR"),
    Board(STEERING, 200, oracle_episodes=0, untrained_episodes=0, headline="Steering"),
    Board("NIFmmWaveMunich-v0", wmmse_episodes=200),
]


class Section(NamedTuple):
    board: Board
    text: str
    summary: list[str]
    against_wmmse: list[str] | None
    against_untrained: list[str] | None
    older: list[str]


def row(board: Board, result: nifgym.BenchmarkResult, name: str, mark: str = "") -> list[str]:
    note = f" ({len(result.seeds)} episodes)" * (len(result.seeds) < board.episodes)
    cost = [cell(result, name, board.score, "episode") for cell in (mean_cell, comparison_cell)]
    others = [mean_cell(result, name, metric, headline_window(result, metric)) for metric in board.columns]
    return [f"`{marked(result, name)}`{mark}{note}", *cost, *others]


def rank(cells: list[str]) -> tuple[float, float]:
    """By the change against NIF first, since costs on different episodes do not compare."""
    return float(cells[2].partition("%")[0] or 0), float(cells[1])


def against(
    board: Board, result: nifgym.BenchmarkResult, shorter: nifgym.BenchmarkResult, name: str
) -> list[str]:
    theirs = shorter.per_episode(name, board.score)
    ratio = nifgym.Estimate.of_ratio(result.per_episode("pretrained", board.score)[: len(theirs)], theirs)
    return [board.title, f"{len(theirs):,}", percent(nifgym.Estimate(*(end - 1 for end in ratio)))]


def section(board: Board) -> Section:
    result, against_wmmse, against_untrained = board.play(board.policies(), board.episodes), None, None
    rows = [row(board, result, name) for name in result.policies if name not in OLDER_AGENTS]
    older = [
        comparison_cell(result, name, "cost", "episode") if name in result.policies else ""
        for name in OLDER_AGENTS
    ]
    if board.oracle_episodes and "oracle" not in result.policies:
        rows.append(row(board, board.play(["oracle"], board.oracle_episodes), "oracle"))
    if board.wmmse_episodes:
        knowing = board.play(["wmmse"], board.wmmse_episodes, cross_gains=True)
        rows.append(row(board, knowing, "wmmse", "†"))
        against_wmmse = against(board, result, knowing, "wmmse")
    if board.untrained_episodes:
        untrained = board.play([UNTRAINED], board.untrained_episodes)
        rows.append(row(board, untrained, UNTRAINED))
        against_untrained = against(board, result, untrained, UNTRAINED)
    rows.sort(key=rank, reverse=board.score != "cost")
    table = markdown_table(
        [
            "Policy",
            "Cost" if board.score == "cost" else column_of(board.score).title,
            "Against NIF",
            *board.columns.values(),
        ],
        rows,
    )
    where = ' with `channels="munich-unseen"`' * board.is_unseen
    about = f"{board.episodes:,} episodes{where}. {overload_note(result.overloaded) or ''}".strip()
    return Section(
        board, f"{about}\n\n{table}", summary(board, result), against_wmmse, against_untrained, older
    )


def summary(board: Board, result: nifgym.BenchmarkResult) -> list[str]:
    rival = min(
        (name for name in result.policies if not name.startswith("pretrained")),
        key=lambda name: result.mean(name, "cost"),
    )
    costs = [comparison_cell(result, "pretrained", board.score, "episode", other) for other in (rival, "nif")]
    costs = [f"{cell} in rate" for cell in costs] if board.score != "cost" else costs
    service = [
        " / ".join(
            mean_cell(result, name, metric, headline_window(result, metric)) for name in ("pretrained", rival)
        )
        if metric in result.policies[rival].metrics
        else ""
        for metric in SERVICE
    ]
    return [f"`{rival}`", *costs, *service]


def write(sections: list[Section]) -> None:
    rivals = update_table(
        "rivals",
        ["Id", "Rival", "Cost against it", "Against NIF", *SERVICE.values()],
        [[each.board.title, *each.summary] for each in sections],
    )
    update_table(
        "untrained",
        ["Id", "Episodes", "Trained against untrained"],
        [each.against_untrained for each in sections if each.against_untrained],
    )
    update_table(
        "wmmse",
        ["Id", "Episodes", "`pretrained` against `wmmse`†"],
        [each.against_wmmse for each in sections if each.against_wmmse],
    )
    update_table(
        "older",
        ["Id", "Version 2", "Version 1"],
        [[each.board.title, *each.older] for each in sections if any(each.older)],
        ROOT / "docs/older-agents.md",
    )
    for each in sections:
        replace_block(ROOT / f"docs/ids/{each.board.env_id}.md", "leaderboard", each.text)
    headlines = [
        [
            f"[{board.headline}](docs/ids/{board.env_id}.md)",
            re.sub(",.*", "`", rivals[board.title][1]),  # Without its options.
            *rivals[board.title][2:4],
        ]
        for board in BOARDS
        if board.headline
    ]
    header = ["Task", "Baseline, tuned", "Cost against it", "Against NIF"]
    replace_block(ROOT / "README.md", "results", markdown_table(header, headlines))


def update_table(
    name: str, header: list[str], rows: list[list[str]], page: Path = PAGE
) -> dict[str, list[str]]:
    """Put `rows` in the place of those of their boards, and return all rows by their titles."""
    earlier = text_of_block(page.read_text(encoding="utf-8"), name).splitlines()[2:]
    by_title = {cells[0]: cells for cells in (*(line[2:-2].split(" | ") for line in earlier), *rows)}
    in_order = [by_title[board.title] for board in BOARDS if board.title in by_title]
    replace_block(page, name, markdown_table(header, in_order))
    return by_title


def replace_block(path: Path, name: str, text: str) -> None:
    path.write_text(with_block(path.read_text(encoding="utf-8"), name, text), encoding="utf-8")


if __name__ == "__main__":
    played = []
    if unknown := set(sys.argv[1:]) - set(nifgym.ENV_IDS):
        sys.exit(f"Unknown ids: {', '.join(sorted(unknown))}.")
    for each_board in (board for board in BOARDS if board.env_id in (sys.argv[1:] or nifgym.ENV_IDS)):
        played.append(section(each_board))
        print(*played[-1], flush=True)
    write(played)
