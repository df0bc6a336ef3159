"""The suite's table of tasks, and the leaderboard of the entries that are stored in `leaderboard/`."""

from pathlib import Path

import nifgym
from nifgym._results.suite_tasks import LATEST_VERSION, TRACKS
from nifgym._results.tables import _in_markdown
from nifgym.toolkit import markdown_table

ENTRIES = Path(__file__).parents[2] / "leaderboard"


def task_table() -> str:
    rows = [
        [
            f"`{name}`",
            f"`{task.track}`",
            f"[{task.env_id}](ids/{task.env_id}.md)",
            ", ".join(f"`{key}={value!r}`" for key, value in task.settings.items()),
            str(len(task.seeds)),
            f"`{_without_constants(task.rival)}`",
        ]
        for name, task in nifgym.suite_tasks().items()
    ]
    return markdown_table(["Task", "Track", "Id", "Settings", "Episodes", "Rival"], rows)


def _without_constants(rival: str) -> str:
    return ",".join(part for part in rival.split(",") if not part[-1].isdigit())


def board() -> str:
    """Whole tracks of the latest version, the best first."""
    entries = {path.name: nifgym.SuiteResult.load(path) for path in sorted(ENTRIES.glob("*.json"))}
    parts = []
    for track in TRACKS:
        scores = {
            file: score.value
            for file, entry in entries.items()
            if entry.version == LATEST_VERSION and (score := entry.score(track))
        }
        lines = {file: entries[file].summary(track) for file in sorted(scores, key=scores.get, reverse=True)}
        rows = [
            [
                f"[{_in_markdown(entries[file].name)}](../leaderboard/{file})",
                *(cell.replace("*", "\\*") for cell in line.values()),
            ]
            for file, line in lines.items()
        ]
        if rows:
            parts.append(
                f"Track `{track}`:\n\n" + markdown_table(["Entry", *next(iter(lines.values()))], rows)
            )
    return "\n".join(parts)
