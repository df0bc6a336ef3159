"""A call that worked in a release still works, and still means the same.

`python tests/test_signatures.py` adds new names and parameters to the stored data, and changes none in it.
"""

import inspect
import json
import sys

import gymnasium
import pytest
import typer

import nifgym
from nifgym._commands.main import application
from support import DATA, public_objects

STORED = DATA / "signatures.json"
REQUIRED = "required"


def default_of(value):
    if isinstance(value, nifgym.Settings):
        return f"Settings({', '.join(sorted(value.model_fields_set))})"
    return REQUIRED if value is inspect.Parameter.empty else repr(value).replace("WindowsPath", "PosixPath")


def signature_of(thing):
    """[name, kind, default] for each parameter."""
    if not callable(thing):
        return [["value", "KEYWORD_ONLY", repr(thing)]] if isinstance(thing, int) else []
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:
        return []
    return [[entry.name, entry.kind.name, default_of(entry.default)] for entry in parameters]


def keywords(defaults):
    return [[name, "KEYWORD_ONLY", default] for name, default in defaults.items()]


def signatures():
    found = {name: signature_of(thing) for name, thing in public_objects().items()}
    fields = nifgym.Settings.model_fields
    found["nifgym.Settings"] = keywords({name: repr(field.default) for name, field in fields.items()})
    for env_id in nifgym.ENV_IDS:
        found[env_id] = keywords({name: repr(value) for name, value in gymnasium.spec(env_id).kwargs.items()})
    for name, command in typer.main.get_command(application()).commands.items():
        found[f"nifgym {name}"] = keywords(
            {
                flag: REQUIRED if option.required else default_of(option.default)
                for option in command.params
                for flag in option.opts
            }
        )
    return found


def breaks(old, new):
    """Every way in which a call written against `old` could fail, or mean something else, under `new`."""
    problems, by_name = [], {entry[0]: entry for entry in new}
    for position, (name, kind, default) in enumerate(old):
        if name not in by_name:
            problems.append(f"{name} has gone")
        elif kind.startswith("POSITIONAL") and [entry[:2] for entry in new[position:][:1]] != [[name, kind]]:
            problems.append(f"{name} has moved")
        elif default not in (REQUIRED, by_name[name][2]):
            problems.append(f"{name} has another default")
    known = {entry[0] for entry in old}
    needed = [name for name, kind, default in new if default == REQUIRED and not kind.startswith("VAR")]
    return problems + [f"{name} is new and required" for name in needed if name not in known]


def broken_names(now):
    stored = json.loads(STORED.read_text())
    problems = {name: breaks(old, now[name]) if name in now else ["gone"] for name, old in stored.items()}
    return {name: found for name, found in problems.items() if found}


def test_released_calls_keep_working():
    pytest.importorskip("stable_baselines3")
    assert broken_names(signatures()) == {}


@pytest.mark.parametrize(
    ("changed", "problems"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0, **more: 0, []),
        (lambda a=0, b=1, c=2: 0, []),
        (lambda a, b=5, *, c=2: 0, ["b has another default"]),
        (lambda a, b=1, *, c: 0, ["c has another default"]),
        (lambda a, b=1, *, c=2, d: 0, ["d is new and required"]),
        (lambda a, d=0, b=1, *, c=2: 0, ["b has moved"]),
        (lambda a, *, b=1, c=2: 0, ["b has moved"]),
        (lambda a, b=1: 0, ["c has gone"]),
    ],
)
def test_the_check_finds_each_kind_of_break(changed, problems):
    assert breaks(signature_of(lambda a, b=1, *, c=2: 0), signature_of(changed)) == problems


if __name__ == "__main__":
    now = signatures()
    if STORED.exists() and (broken := broken_names(now)):
        sys.exit(f"Released calls would break: {broken}")
    STORED.write_text(
        "{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in now.items()) + "\n}\n"
    )
