"""An output that cannot be written is named, and loses none of the others."""

import errno
import io
import os
import sys
from pathlib import Path

import pytest

import nifgym
from nifgym.toolkit import check_writable, replacing
from support import run_cli

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux's full device")
TINY = ["equal", "--reference", "equal", "--episodes", 2, "--set", "cells=1", "--set", "periods=2"]
FULL = os.strerror(errno.ENOSPC)


def on_a_full_disk(path):
    path.with_name(f".{path.stem}.partial{path.suffix}").symlink_to("/dev/full")
    return path


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("failed", [["a.json"], ["b.png", "c.csv"]])
def test_the_benchmark_prints_and_writes_what_it_can(failed, capsys):
    for name in failed:
        on_a_full_disk(Path(name))
    files = ["--json", "a.json", "--save", "b.png", "--save", "c.csv", "--save", "d.md"]
    code, output, errors = run_cli(capsys, "benchmark", *TINY, *files)
    assert code == 2 and "power (W)" in output
    assert errors == f"nifgym: {' '.join(f'Cannot write {name}: {FULL}.' for name in failed)}\n"
    assert set(os.listdir()) == {"a.json", "b.png", "c.csv", "d.md"} - set(failed)


def test_a_table_that_cannot_be_printed_loses_no_file(capsys, monkeypatch):
    with open("/dev/full", "wb", buffering=0) as device, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", io.TextIOWrapper(device))
        code, _, errors = run_cli(capsys, "benchmark", *TINY, "--json", "a.json")
    assert (code, errors) == (2, f"nifgym: Cannot write the output: {FULL}.\n")
    assert len(nifgym.BenchmarkResult.load("a.json").seeds) == 2


def test_a_sweep_outlasts_a_disk_that_is_full_for_a_while(capsys):
    on_a_full_disk(Path("sweep.csv"))
    code, output, errors = run_cli(capsys, "sweep", *TINY, "--vary", "slots=4,8", "--out", ".")
    assert code == 0 and "power (W)" in output and f"sweep.csv: {FULL}. The sweep goes on" in errors
    assert len(list(Path().glob("slots-*.json"))) == 2


def test_reproduce_prints_its_claims_and_runs_again_what_is_unfinished_or_damaged(capsys):
    arguments = ["reproduce", "beams", "--quick", "--out", "."]
    on_a_full_disk(Path("beams.png"))
    code, output, errors = run_cli(capsys, *arguments)
    assert code == 2 and output.count("holds") == 2 and f"Cannot write beams.png: {FULL}." in errors
    assert set(os.listdir()) == {"beams.csv", "claims.md"}
    Path("beams.json").touch()
    code, _, errors = run_cli(capsys, *arguments)
    assert code == 0 and "beams.json is not valid JSON" in errors and "beams: running" in errors


def test_a_full_disk_leaves_the_old_file_even_under_pytorch():
    torch, path = pytest.importorskip("torch"), on_a_full_disk(Path("a.pt"))
    path.write_text("old")
    with pytest.raises(nifgym.InputError, match=f"a.pt: {FULL}") as caught, replacing(path) as scratch:
        torch.save(torch.zeros(10_000), scratch)
    assert isinstance(caught.value, OSError) and caught.value.errno == errno.ENOSPC
    assert (os.listdir(), path.read_text()) == (["a.pt"], "old")


def test_what_can_never_be_written_is_refused_at_once():
    os.mkfifo("pipe")
    for name, cause in (("pipe", "it is not a file"), ("a" * 300, "too long")):
        with pytest.raises(nifgym.InputError, match=cause):
            check_writable(name)
