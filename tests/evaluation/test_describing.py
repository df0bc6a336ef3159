"""The digest by which a sweep knows that a user's object is unchanged."""

import os
import subprocess
import sys

import pytest

from nifgym._support.describing import digest_of

HEADER = (
    "import abc, collections, dataclasses, enum, functools, os, pathlib, random, re, types, numpy as np\n"
)
# Each defines `thing`, with a number in place of `@@`.
SOURCES = {
    "set": "thing = {'a', 'b', 'c', @@}",
    "keyword-only default": "def thing(*, a=@@): return a",
    "global in nested code": "A = @@\ndef thing(): return [lambda: A for _ in 'a']",
    "global in a property": "A = @@\nclass T(abc.ABC):\n a = property(lambda self: A)\nthing = T()",
    "static method": "class T:\n @staticmethod\n def a(): return @@\nthing = T()",
    "cached property": "class T:\n @functools.cached_property\n def a(self): return @@\nthing = T()",
    "overridden": "class B:\n def a(self): return @@\nclass T(B):\n def a(self): super().a()\nthing = T().a",
    "class that is read": "class C: a = @@\ndef thing(): return C.a",
    "module's attribute": "m = types.ModuleType('mine')\nm.a = @@\ndef thing(): return m.a",
    "function's attribute": "def thing(): return thing.a\nthing.a = @@",
    "cached function": "@functools.cache\ndef thing(): return @@",
    "library's decorator": "@np.errstate(all='ignore')\ndef thing(): return @@",
    "partial": "thing = functools.partial(np.add, @@)",
    "deep": "thing = @@\nfor _ in range(30): thing = [thing]",
    "cycle": "thing = [@@]\nthing.append(thing)",
    "deque": "thing = collections.deque([@@])",
    "generator's state": "thing = np.random.default_rng(@@)",
    "bound to a generator": "thing = random.Random(@@).random",
    "pattern": "thing = re.compile('@@')",
    "array of objects": "thing = np.array([{@@}])",
    "dataclass": "@dataclasses.dataclass(slots=True)\nclass T: a: int\nthing = T(@@)",
    "enum": "class E(enum.Enum): A = @@\nthing = E.A",
    "left out of a pickle": "class T:\n def __getstate__(self): return {}\nthing = T()\nthing.a = @@",
    "file": "pathlib.Path('a.txt').write_text('@@')\ndef thing(): return np.loadtxt('a.txt')",
}


def digest(source, number=1):
    exec(HEADER + source.replace("@@", str(number)), names := {"__name__": "__main__"})
    return digest_of(names["thing"])


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", SOURCES)
def test_it_changes_with_the_object_and_only_then(name):
    first, same, other = (digest(SOURCES[name], number) for number in (1, 1, 2))
    assert first == same != other and first.gap is None


def test_it_sees_a_networks_weights():
    pytest.importorskip("torch")
    source = "import torch\nthing = torch.nn.Linear(1, 1, bias=False)\nthing.weight.data.fill_(@@)"
    assert digest(source, 1) == digest(source, 1) != digest(source, 2)


@pytest.mark.parametrize(
    ("source", "gap"),
    [
        ("thing = [(a for a in 'a')]", "a generator"),
        ("thing = 1\nfor _ in range(2000): thing = [thing]", "a list"),
        ("def thing(): return os.environ['A']", "the use of environ in thing"),
        ("def thing(): return globals()['A']", "the use of globals in thing"),
        ("def thing(): import mine", "the import of 'mine' inside thing"),
    ],
)
def test_it_names_what_it_cannot_see(source, gap):
    assert digest(source).gap == gap


def test_it_is_the_same_in_another_process():
    program = "import test_describing as t; print([t.digest(s) for s in t.SOURCES.values()])"
    environment = os.environ | {"PYTHONPATH": os.path.dirname(__file__), "PYTHONHASHSEED": "1"}
    there = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert there.strip() == str([digest(source) for source in SOURCES.values()])
