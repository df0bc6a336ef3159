"""All that is generated, by its path."""

import warnings
from pathlib import Path

import nifgym
from docs.generate import ids, keywords, recipes, suite
from docs.generate.blocks import with_block
from docs.generate.notebook import notebook_of

DOCS = Path(__file__).parents[1]


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.exists() else ""


def generated_texts() -> dict[Path, str]:
    texts = {
        DOCS / "keywords.md": keywords.page(),
        DOCS / "ids.md": with_block(read(DOCS / "ids.md"), "ids", ids.tables()),
        DOCS / "suite.md": with_block(read(DOCS / "suite.md"), "tasks", suite.task_table()),
        DOCS / "leaderboard.md": with_block(read(DOCS / "leaderboard.md"), "entries", suite.board()),
        DOCS / "tutorial.ipynb": notebook_of(read(DOCS / "tutorial.md")),
    }
    for page in recipes.RECIPES:
        texts[DOCS / page] = with_block(read(DOCS / page), "recipe", recipes.code_block(page))
    for env_id in nifgym.ENV_IDS:
        path = DOCS / f"ids/{env_id}.md"
        texts[path] = ids.page(env_id, read(path))
    return texts


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*is out of date")
    for each_path, text in generated_texts().items():
        each_path.write_text(text, encoding="utf-8")
    for each_id in nifgym.ENV_IDS:
        ids.draw(each_id, DOCS / f"figures/ids/{each_id}.png")
