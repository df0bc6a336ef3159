"""The pages that `make pages` writes are current, and say what the code does."""

import re

import gymnasium
import pytest

import nifgym
from support import ROOT

pytest.importorskip("nbformat")

from docs.generate import blocks, ids, keywords, pages


def test_make_pages_would_change_nothing():
    assert [path.name for path, text in pages.generated_texts().items() if pages.read(path) != text] == []


def test_the_table_has_each_keyword_once_with_a_default_that_gives_the_papers_network():
    rows = re.findall(r"^\| `(\w+)` \| `(.*?)` \| \S", keywords.page(), re.M)
    assert sorted(name for name, _ in rows) == sorted(nifgym.Settings.model_fields)
    assert (
        nifgym.Settings(**{name: eval(value) for name, value in rows}).model_dump()
        == nifgym.Settings().model_dump()
    )


def test_an_ids_page_lists_all_that_differs_and_has_a_leaderboard(env_id):
    text = pages.read(pages.DOCS / f"ids/{env_id}.md")
    own, plain = (
        gymnasium.make(each).unwrapped.settings.model_dump() for each in (env_id, ids.ABOUT[env_id].builds_on)
    )
    listed = set(re.findall(r"^\| `(\w+)` \|", text.split("## Keywords")[1].split("## Leaderboard")[0], re.M))
    differing = {name for name in own if own[name] != plain[name]}
    assert listed <= differing and differing - listed <= {
        "users_per_cell",
        "rf_chains",
    }  # These follow `cells`.
    assert "| `nif` |" in blocks.text_of_block(text, "leaderboard")


def test_a_missing_block_is_an_error():
    with pytest.raises(ValueError, match="has 0"):
        blocks.with_block("No marks.", "results", "a table")


def test_the_citation_has_this_version():
    assert f"\nversion: {nifgym.__version__}\n" in (ROOT / "CITATION.cff").read_text()
