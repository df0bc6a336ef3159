"""Playing episodes: the benchmark, sweeps and data sets, here or in workers."""
