"""How long a list of a million sites takes to become seven cells, against merely splitting its rows."""

import csv
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import nifgym

SITES = 1_000_000

if __name__ == "__main__":
    warnings.simplefilter("ignore", nifgym.InputWarning)
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sites.csv"
        rows = np.column_stack([np.arange(SITES), rng.uniform([48, 10], [50, 13], (SITES, 2))])
        np.savetxt(path, rows, "%d,%.6f,%.6f", header="id,lat,lon", comments="")
        start = time.perf_counter()
        list(map(tuple, csv.reader(path.read_text().splitlines())))
        split_s = time.perf_counter() - start
        nifgym.NIFEnv(bs_positions=path, cells=7)
        load_s = time.perf_counter() - start - split_s
    print(
        f"{SITES:,} sites with cells=7: {load_s:.1f} s, which is {load_s / split_s:.1f} times csv.reader's."
    )
