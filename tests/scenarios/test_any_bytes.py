"""Whatever a file holds, it gives a network or an `InputError`."""

import gzip

import numpy as np
import pytest

import nifgym
from support import INPUTS, saved

SAMPLES = sorted(path for path in INPUTS.iterdir() if path.suffix != ".toml")
PIECES = [
    *(bytes([byte]) for byte in b',;\t "\n\0-.e()<>{}[]:\xff9'),
    b"nan",
    b"1e999",
    b"null",
    "°".encode(),
    b"",
]
READINGS = [
    lambda path: {"bs_positions": path, "path_loss": "uma"},
    lambda path: {"bs_positions": path, "sectors": "file", "cells": 2},
    lambda path: {"bs_positions": path, "columns": {"lon": 3, "lat": 2, "height": 1}},
    lambda path: {"bs_positions": INPUTS / "two_sites.csv", "user_positions": path},
    lambda path: {"user_trace": path},
    lambda path: {"user_trace": path, "columns": {"time": 2, "id": 1, "lat_lon": 3}},
    lambda path: {"user_trace": [path, INPUTS / "walk.gpx"]},
    lambda path: {"channels": path},
]


def damaged(data, rng):
    for _ in range(rng.integers(1, 4)):
        start = rng.integers(len(data) + 1)
        piece = rng.bytes(3) if rng.random() < 0.2 else PIECES[rng.integers(len(PIECES))]
        data = data[:start] + piece + data[start + rng.choice([0, 1, len(piece), 8, 1000]) :]
    return gzip.compress(data) if rng.random() < 0.05 else data


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::nifgym.InputWarning")
@pytest.mark.parametrize("count", [6, pytest.param(600, marks=pytest.mark.slow)])
@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_damaged_file_gives_a_network_or_an_input_error(sample, count, tmp_path):
    for seed in range(count):
        path = saved(
            tmp_path / f"{seed}{sample.suffix}", damaged(sample.read_bytes(), np.random.default_rng(seed))
        )
        for keywords_of in READINGS:
            try:
                env = nifgym.NIFEnv(**keywords_of(path))
            except nifgym.InputError:
                continue
            env.reset(seed=0)
            assert np.isfinite(env.network.gain).all() and np.isfinite(env.network.user_xy).all(), seed
