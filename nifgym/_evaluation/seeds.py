"""Reserved seed ranges.

Stable-Baselines3 accepts only seeds below 2**32, about 4.3 billion, so no training run meets these.
"""

BENCHMARK_SEED = 10_000_000_000
VALIDATION_SEED = 20_000_000_000
