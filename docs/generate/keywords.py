"""The table of keywords, from their declarations in `nifgym._settings`."""

import ast
import inspect
import itertools
import json
from typing import Any

from nifgym import Settings
from nifgym.toolkit import markdown_table

# The title of each class that declares keywords, in the page's order.
_CONCERNS = {
    "Sizes": "Size",
    "Interface": "Observation, action and reward",
    "LinkBudget": "Power and noise",
    "Traffic": "Traffic",
    "Energy": "Energy and sleep",
    "Antennas": "Antennas",
    "Propagation": "Places and propagation",
    "Dynamics": "Dynamics",
    "Roaming": "Handover and traces",
    "Steering": "Steering",
    "Sources": "Files and code of your own",
}
_INTRODUCTION = """# Keywords

Pass these to `gymnasium.make`, or as `--set name=value` to a command. The defaults are those of the paper's
network, and [each id](ids.md) changes some. An unknown keyword, an impossible value, or a value that could
have no effect (such as `cell_radius_m` beside `channels`) raises `nifgym.InputError`.

`env.unwrapped.settings` holds them all, and what follows from them, such as `users` and `max_power_w`. One
environment also takes Gymnasium's [`render_mode`](environment.md#pictures).
"""


def concerns() -> list[tuple[str, type]]:
    declaring = [group for group in Settings.__mro__ if meanings(group)]
    return [(_CONCERNS[group.__name__], group) for group in sorted(declaring, key=_place)]


def _place(group: type) -> int:
    return list(_CONCERNS).index(group.__name__)


def meanings(group: type) -> dict[str, str]:
    """The keywords that `group` itself declares, each with the docstring below its declaration."""
    if not group.__module__.startswith("nifgym"):
        return {}
    (declared,) = ast.parse(inspect.getsource(group)).body
    found = {}
    for statement, below in itertools.pairwise([*declared.body, None]):
        if isinstance(statement, ast.AnnAssign):
            if not isinstance(below, ast.Expr):
                raise ValueError(f"The keyword {statement.target.id} needs a docstring below it.")
            found[statement.target.id] = " ".join(below.value.value.split())
    return found


def shown(value: Any) -> str:
    """A keyword's value as a user would write it."""
    if isinstance(value, tuple):
        return shown(value[0]) if len(value) == 1 else f"({', '.join(map(shown, value))})"
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{shown(name)}: {shown(entry)}" for name, entry in value.items()) + "}"
    if isinstance(value, float):
        return f"{value:.6g}"
    return json.dumps(value) if isinstance(value, str) else repr(value)


def page() -> str:
    sections = [_INTRODUCTION]
    for title, group in concerns():
        rows = [
            [f"`{name}`", f"`{shown(Settings.model_fields[name].default)}`", meaning]
            for name, meaning in meanings(group).items()
        ]
        sections += [f"## {title}\n", markdown_table(["Keyword", "Default", "Meaning"], rows)]
    return "\n".join(sections)
