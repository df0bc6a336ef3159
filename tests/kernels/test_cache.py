"""The cache of compiled code bears races and damage, and leaves other people's Numba code alone."""

import collections
import os
import subprocess
import sys

import gymnasium
import joblib
import numba
import pytest

from nifgym._envs import vector
from nifgym.toolkit import safely_cached

MODULE = """
import numba
from nifgym.toolkit import safely_cached

@safely_cached
@numba.njit
def scaled(x):
    return {factor} * x
"""
CALL = """
import sys
from mine import scaled
sys.stderr.isatty = lambda: True
print(*(scaled(x) for x in {values}), sum(scaled.stats.cache_hits.values()))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE.format(factor=2))

    def started(program, cache=tmp_path / "cache"):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, "-c", program], env=environment, cwd=tmp_path, **pipes)

    return started


def output(process):
    out, error = process.communicate()
    assert process.returncode == 0, error
    return out.strip(), error.count("compiling")


def test_racing_processes_each_leave_their_signature_whole(start):
    racers = [start(CALL.format(values=[value])) for value in (1, 1.5, 1j, 1)]
    assert [output(racer)[0].split()[0] for racer in racers] == ["2", "3.0", "2j", "2"]
    assert output(start(CALL.format(values=[1, 1.5, 1j]))) == ("2 3.0 2j 3", 0)


def test_damaged_and_stale_files_are_compiled_again_with_one_notice(start, tmp_path):
    call = CALL.format(values=[1, 1.5, 1j])
    assert output(start(call)) == ("2 3.0 2j 0", 1)
    emptied, cut, changed = tmp_path.glob("cache/*/*.nbk")
    emptied.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:500])
    changed.write_bytes(changed.read_bytes().replace(b"scaled", b"scalex"))
    assert output(start(call)) == ("2 3.0 2j 0", 1)
    assert output(start(call)) == ("2 3.0 2j 3", 0)
    (tmp_path / "mine.py").write_text(MODULE.format(factor=3))
    assert output(start(call)) == ("3 4.5 3j 0", 1)


def test_stale_files_go_at_once_beside_their_source_and_elsewhere_after_a_month(start, tmp_path):
    def files_after(factor, cache):
        (tmp_path / "mine.py").write_text(MODULE.format(factor=factor))
        output(start(CALL.format(values=[1]), cache))
        return set((tmp_path / "cache" / "nifgym" if cache else tmp_path / "__pycache__").glob("*.nbk"))

    old, new = files_after(2, ""), files_after(3, "")
    assert len(old) == len(new) == 1 and old != new
    old, recent = (tmp_path / "cache" / "nifgym" / f"{name}.0.0.0.nbk" for name in ("old", "recent"))
    old.parent.mkdir(parents=True), old.touch(), recent.touch(), os.utime(old, (0, 0))
    assert files_after(3, tmp_path / "cache") & {old, recent} == {recent}


def test_scripts_that_differ_in_one_number_do_not_share_code(start, tmp_path):
    for factor in (2, 3):
        (tmp_path / f"times{factor}.py").write_text(MODULE.format(factor=factor) + "print(scaled(1))")
    run = "import runpy; [runpy.run_path(f'times{each}.py', run_name='__main__') for each in (2, 3)]"
    assert output(start(run))[0].split() == ["2", "3"]


EDITED_WHILE_RUNNING = """
import importlib, pathlib, mine
path = pathlib.Path("mine.py")
path.write_text(path.read_text().replace("2 * x", "70 * x"))
print(mine.scaled(1), importlib.reload(mine).scaled(1))
"""


def test_an_edit_after_the_import_leaves_no_stale_code(start):
    assert output(start(EDITED_WHILE_RUNNING))[0] == "2 70"
    assert output(start(CALL.format(values=[1])))[0] == "70 1"


def _a_over_b(pair):
    return pair.a / pair.b


def test_field_names_and_options_tell_compiled_code_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    lenient, strict = (safely_cached(numba.njit(error_model=each)(_a_over_b)) for each in ("numpy", "python"))
    forward, backward = (collections.namedtuple("Pair", fields) for fields in ("a b", "b a"))
    assert lenient(forward(a=4.0, b=1.0)) == lenient(backward(a=4.0, b=1.0)) == 4
    with pytest.raises(ZeroDivisionError):
        strict(backward(a=4.0, b=0.0))


def test_with_nowhere_to_write_it_still_runs(start, tmp_path):
    assert output(start(CALL.format(values=[1]), cache=tmp_path / "mine.py")) == ("2 0", 1)


@pytest.mark.parametrize(
    "move",
    [
        "sys.modules['numba.misc.appdirs'] = None",
        "del numba.core.compiler.CompileResult._reduce",
        "del numba.core.compiler.CompileResult._rebuild",
    ],
)
def test_without_one_of_numbas_internals_it_runs_uncached_and_warns_once(start, move):
    if "_rebuild" in move:
        output(start(CALL.format(values=[1])))
    process = start(f"import sys, numba\n{move}\n{CALL.format(values=[1, 1.5])}")
    out, error = process.communicate()
    assert out.split() == ["2", "3.0", "0"] and error.count("cannot cache") == 1, error


def test_other_peoples_functions_compile_even_without_a_module():
    gymnasium.make("NIFmmWave-v0").reset(seed=0)
    names = {}
    exec("def double(x): return 2 * x", names)
    names["double"].__module__ = None
    assert numba.njit(names["double"])(2) == 4


def test_threads_keep_to_a_containers_quota(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 7)
    assert vector.NIFVectorEnv(2)._simulator._threads == 7


AFTER_COMPILE = """
import contextlib, gymnasium, nifgym
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    for env_id in nifgym.ENV_IDS:
        for name in {*nifgym.policy_names()} - {"oracle"}:
            with contextlib.suppress(nifgym.InputError):
                nifgym.benchmark(name, env_id, episodes=3)
        envs = gymnasium.make_vec(env_id, 3, observation="users", action="adjust")
        envs.reset(seed=0)
        envs.step(envs.action_space.sample())
    from nifgym._commands.main import main
    main(["inspect", "--episodes", "1"])
assert not compiled.buffer, {entry.data["dispatcher"].py_func.__name__ for _, entry in compiled.buffer}
"""


@pytest.mark.slow
def test_after_the_compile_command_nothing_compiles(start):
    out, _ = output(start("from nifgym._commands.main import main; main(['compile'])"))
    assert "The cache is filled" in out
    output(start(AFTER_COMPILE))


THE_AGENTS_COSTS = """
import nifgym
for env_id in ("NIFmmWave-v0", "NIFmmWaveGains-v0"):
    result = nifgym.benchmark(["pretrained", "pretrained,version=2"], env_id, episodes=44, jobs={jobs})
    print([record.metrics["cost"].tolist() for record in result.policies.values()])
"""


@pytest.mark.slow
def test_the_agents_figures_are_the_same_fresh_cached_and_in_workers(start):
    fresh, cached, shared = (output(start(THE_AGENTS_COSTS.format(jobs=jobs)))[0] for jobs in (1, 1, 2))
    assert fresh == cached == shared
