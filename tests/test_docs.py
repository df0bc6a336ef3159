"""The documentation's snippets and the examples run, and what the documentation points at exists."""

import dataclasses
import inspect
import re
import shlex
from functools import cached_property
from importlib.metadata import entry_points
from typing import NamedTuple

import pytest

import nifgym
from docs.generate.recipes import RECIPES
from support import ROOT, public_objects, run_cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"  # Its notebook runs it.
# RLlib's examples run in tests_ray and the one-file PPO and the graph network in tests_ecosystem.
# Sionna is too large an install for a test. The how-tos' examples run with their pages.
EXAMPLES = [
    path
    for path in sorted((ROOT / "examples").glob("*.py"))
    if not re.match("rllib|export|cleanrl|graph", path.name) and path.name not in RECIPES.values()
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def shortened(source):
    """With less training and fewer episodes."""
    source = source.replace("* left", "* max(left, 0)")  # A rollout goes far past so short a training's end.
    source = re.sub(r"(torch\.linspace\(.*, )[\d_]+\)", r"\g<1>10)", source)
    return re.sub(r"episodes=\d+", "episodes=2", re.sub(r"\.learn\([\d_]+", ".learn(1", source))


def run_briefly(source):
    if "stable_baselines3" in source:
        pytest.importorskip("stable_baselines3")
    if "import torch" in source:
        pytest.importorskip("torch")
    if "multiagent" in source:
        pytest.importorskip("pettingzoo")
    exec(compile(shortened(source), "snippet", "exec"), {"__name__": "__main__"})


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page != TUTORIAL],
    ids=lambda page: page.name,
)
def test_python_snippets(page, capsys):
    run_briefly("\n".join(blocks(page, "python")))
    if page.name in RECIPES:  # Its first block prints a bare number, so look for one in the table.
        assert re.search(r"\| +\d+\.\d\d", capsys.readouterr().out)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_examples(path, capsys):
    run_briefly(path.read_text())
    assert re.search(r"\d\.\d\d", capsys.readouterr().out)


def test_the_installed_commands(capsys):
    lines = "".join(blocks(ROOT / "docs/install.md", "bash")).splitlines()
    assert len(lines) >= 4
    shorter = {
        "benchmark": ["--episodes", 2],
        "sweep": ["--episodes", 1],
        "inspect": ["--episodes", 1],
        "play": ["--set", "periods=2"],
        "reproduce": ["beams"],
        "train": ["--steps", 0, "--episodes", 1],
    }
    for line in lines:
        arguments = shlex.split(line, comments=True)[1:]
        if arguments[0] == "train":
            pytest.importorskip("stable_baselines3")
        assert run_cli(capsys, *arguments, *shorter[arguments[0]])[0] == 0, line


def test_the_example_config(capsys):
    code, output, _ = run_cli(capsys, "benchmark", "nif", "--config", ROOT / "examples/settings.toml")
    assert code == 0 and "20 episodes" in output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_every_policy_is_documented():
    text = (ROOT / "docs/policies.md").read_text()
    assert [name for name in nifgym.policy_names() if f"`{name}`" not in text] == []


def run_notebook(change):
    pytest.importorskip("stable_baselines3")
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(TUTORIAL.with_suffix(".ipynb"), as_version=4)
    for cell in notebook.cells:
        cell.source = change(cell.source)
    nbclient.NotebookClient(notebook, timeout=3000).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def test_the_tutorials_notebook_draws_a_network_and_saves_a_table(tmp_path):
    outputs = run_notebook(shortened)
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert "PPO" in (tmp_path / "table.tex").read_text()


def own_docstring(thing):
    """A class must have its own, not one that `dataclass` or `NamedTuple` makes up. A method may inherit."""
    if not inspect.isclass(thing):
        return inspect.getdoc(thing)
    text = vars(thing).get("__doc__") or ""
    return "" if text.startswith(f"{thing.__name__}(") else text


def test_every_public_class_function_and_property_has_a_docstring():
    pytest.importorskip("stable_baselines3")
    documented = {
        name: own_docstring(thing)
        for name, thing in public_objects().items()
        if inspect.isroutine(thing) or inspect.isclass(thing) or isinstance(thing, property | cached_property)
    }
    assert [name for name, text in documented.items() if not text] == []


def test_the_docstring_check_sees_through_inheritance():
    class Subclass(nifgym.Policy):
        pass

    @dataclasses.dataclass
    class Fields:
        value: int

    class Named(NamedTuple):
        value: int

    assert [own_docstring(thing) for thing in (Subclass, Fields, Named)] == [""] * 3


@pytest.mark.parametrize("entry", entry_points(group="nifgym.policies"), ids=lambda entry: entry.name)
def test_each_reference_policy_gives_its_rule_as_a_formula_with_shapes(entry):
    assert ".. math::" in entry.load().__doc__ and "(B, " in entry.load().__doc__
