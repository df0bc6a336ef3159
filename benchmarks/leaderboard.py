"""Rewrite the leaderboard, each id's part of it and the README's results: `make leaderboard`.

With ids as arguments, it plays only those, and keeps the other rows.
"""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import joblib

import nifgym
from docs.generate import suite
from docs.generate.blocks import marked as marked_block
from docs.generate.blocks import with_block
from nifgym._results.columns import column_of, comparison_cell, headline_window, mean_cell, percent
from nifgym._results.report import PRIVILEGED_NOTE, marked
from nifgym.toolkit import markdown_table, overload_note
from nifgym_baselines._policies.tuning import TUNED_FILE

ROOT = Path(__file__).parents[1]
AGENTS = ["pretrained", "pretrained,version=2", "pretrained,version=1"]
FRAME = "pretrained,weights=untrained"
TUNED_CLOSED_LOOP = "closed-loop,tuned=true"
STEERED_BY_RULE = "load-aware,scheduler=pretrained,version=3"
INTRODUCTION = f"""# Leaderboard

## The suite

A [score](suite.md#the-score) is 100 at the best hand-written rivals, and more is better. The service is the
mean over the tasks: the entry's, and then the rivals'.
Anyone can [add an entry](suite.md#add-an-entry-to-the-leaderboard).

{marked_block("entries", suite.board())}
## Each id

The rest of this page sums up, and [each id's page](ids.md) has every policy's figures.
`make leaderboard` plays them by the [benchmark's protocol](benchmark.md). No training or tuning
saw these episodes. The cost and the service are over the whole episode. Power and unmet users are from
period 10 on, except with queues. Brackets are paired 95% intervals. [Policies](policies.md) describes
each row, and [metrics](results.md#metrics) each column.

\\{PRIVILEGED_NOTE}.

† knows more than the others: it plays with `cross_gains=True`, and so gets a report of every gain.

Where these played fewer episodes, they are compared with NIF on those. The rows are in the order of that
comparison, since costs on different episodes do not compare. The FullBuffer id is compared by the
geometric mean of the rates, where more is better.

## Our agent against the best hand-written policy

Each rival here knows what the agent knows. It is the one with the lowest cost on the id's page, apart from
[the agent's own frame](#what-learning-adds). The service figures are the agent's, and then that rival's. The
agent trained in Munich's streets, and [on some points of the test areas](training.md#what-it-has-seen).
"""
LEARNING = f"""## What learning adds

`{FRAME}` is the agent's hand-written frame alone, and so a rival too. With known
gains and on Munich-v0, it is the strongest one.
"""
KNOWING_MORE = """## Our agent against a rival that knows more

With reports of all cross gains, `wmmse` is free to break the graph. The agent has only the usual observation.
"""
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
    area: str | None = None
    wmmse_episodes: int = 0
    frame_episodes: int = 200

    def title(self, folder: str = "") -> str:
        """Linked to the id's page from the `folder` that holds the manual."""
        return f"[{self.env_id}]({folder}ids/{self.env_id}.md)" + (f", {self.area} area" if self.area else "")

    @property
    def score(self) -> str:
        """Under fairness the cost is a logarithm, of which a share means nothing."""
        return "geometric_rate_bps" if self.env_id == FULL_BUFFER else "cost"

    def policies(self) -> list[str]:
        if "Gains" in self.env_id:  # The others ignore the gains, and score as on the default id.
            return ["nif", "closed-loop", TUNED_CLOSED_LOOP, "wmmse", "oracle", *AGENTS[:2]]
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
            names += ["is,split=proportional", *AGENTS]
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
        settings |= {"area": self.area} if self.area else {}
        return nifgym.benchmark(
            policies, self.env_id, settings=settings, episodes=episodes, jobs=joblib.cpu_count()
        )


BOARDS = [
    Board("NIFmmWave-v0"),
    Board("NIFmmWaveZF-v0"),
    Board("NIFmmWaveMunich-v1", wmmse_episodes=1000),
    Board("NIFmmWaveMunich-v1", area="test", wmmse_episodes=1000),
    Board("NIFmmWaveLarge-v0", 200, 20, frame_episodes=20),
    Board("NIFmmWaveDynamic-v0", oracle_episodes=50, wmmse_episodes=200),
    Board("NIFmmWaveTraffic-v0", oracle_episodes=30, wmmse_episodes=200),
    Board("NIFmmWaveGains-v0", frame_episodes=1000),
    Board("NIFmmWaveUrban-v0", wmmse_episodes=200, frame_episodes=100),
    Board("NIFmmWaveHandover-v0", 200, oracle_episodes=10, wmmse_episodes=10, frame_episodes=50),
    Board(STEERING, 200, oracle_episodes=0, frame_episodes=0),
    Board("NIFmmWaveEnergy-v0", 200, oracle_episodes=0, frame_episodes=0),
    Board(FULL_BUFFER, 100, oracle_episodes=0, wmmse_episodes=20, frame_episodes=0),
    Board(XR, 30, oracle_episodes=0, frame_episodes=0),
    Board("NIFmmWaveMunich-v0", wmmse_episodes=200),
    Board("NIFmmWaveMunich-v0", area="test"),
]


class Section(NamedTuple):
    board: Board
    text: str
    summary: list[str]
    against_wmmse: list[str] | None
    against_frame: list[str] | None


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
    return [board.title(), f"{len(theirs):,}", percent(nifgym.Estimate(*(end - 1 for end in ratio)))]


def section(board: Board) -> Section:
    result, against_wmmse, against_frame = board.play(board.policies(), board.episodes), None, None
    rows = [row(board, result, name) for name in result.policies]
    if board.oracle_episodes and "oracle" not in result.policies:
        rows.append(row(board, board.play(["oracle"], board.oracle_episodes), "oracle"))
    if board.wmmse_episodes:
        knowing = board.play(["wmmse"], board.wmmse_episodes, cross_gains=True)
        rows.append(row(board, knowing, "wmmse", "†"))
        against_wmmse = against(board, result, knowing, "wmmse")
    if board.frame_episodes:
        untrained = board.play([FRAME], board.frame_episodes)
        rows.append(row(board, untrained, FRAME))
        against_frame = against(board, result, untrained, FRAME)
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
    where = f" in the {board.area} area" if board.area else ""
    about = f"{board.episodes:,} episodes{where}. {overload_note(result.overloaded) or ''}".strip()
    return Section(board, f"{about}\n\n{table}", summary(board, result), against_wmmse, against_frame)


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
    header = ["Id", "Best hand-written", "Cost against it", "Against plain NIF", *SERVICE.values()]
    page, readme = ROOT / "docs/leaderboard.md", ROOT / "README.md"
    parts = [
        INTRODUCTION,
        updated_table(page, header, [[each.board.title(), *each.summary] for each in sections]),
        LEARNING,
        updated_table(
            page,
            ["Id", "Episodes", "`pretrained` against its frame"],
            [each.against_frame for each in sections if each.against_frame],
        ),
        KNOWING_MORE,
        updated_table(
            page,
            ["Id", "Episodes", "`pretrained` against `wmmse`†"],
            [each.against_wmmse for each in sections if each.against_wmmse],
        ),
    ]
    page.write_text("\n".join(parts), encoding="utf-8")
    for env_id in {each.board.env_id for each in sections}:
        own = [each.text for each in sections if each.board.env_id == env_id]
        replace_block(ROOT / f"docs/ids/{env_id}.md", "leaderboard", "\n".join(own))
    current = [each for each in sections if each.board.env_id != "NIFmmWaveMunich-v0"]
    rows = [[each.board.title("docs/"), *each.summary] for each in current]
    replace_block(readme, "results", updated_table(readme, header, rows, "docs/"))


def updated_table(path: Path, header: list[str], rows: list[list[str]], folder: str = "") -> str:
    """The table with that `header` in the file, with `rows` in the place of those of their boards."""
    earlier = path.read_text(encoding="utf-8").partition(markdown_table(header, []))[2].partition("\n\n")[0]
    kept = [line[2:-2].split(" | ") for line in earlier.splitlines()]
    by_title = {cells[0]: cells for cells in (*kept, *rows)}
    titles = [board.title(folder) for board in BOARDS]
    return markdown_table(header, [by_title[title] for title in titles if title in by_title])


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
