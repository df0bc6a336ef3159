"""From played episodes to a policy's record."""

from collections import defaultdict

import numpy as np

from nifgym._envs.single import NIFEnv
from nifgym._evaluation.measurements import RATIO_BIN_EDGES, PolicyRecord
from nifgym._evaluation.player import EpisodePlayer
from nifgym._metrics import RATE_METRICS, drawn_power_w, info_keys


def record_episodes(player: EpisodePlayer, seeds: range) -> PolicyRecord:
    settings = player.settings
    keys = {name: key for name, key in info_keys(settings).items() if not key.per_user}
    metrics: dict[str, list] = defaultdict(list)
    ratio_counts = np.zeros((settings.periods, len(RATIO_BIN_EDGES)), np.int64)
    for seed in seeds:
        steps = player.play(seed, _rates_and_schedule)
        metrics["cost"].append([-step.reward for step in steps])
        for name, key in keys.items():
            metrics[name].append([(steps[-1] if key.running else step).info[name] for step in steps])
        metrics["decision_s"].append([step.decision_s for step in steps])
        achieved, required, schedule = map(np.array, zip(*(step.snapshot for step in steps), strict=True))
        metrics["drawn_power_w"].append(drawn_power_w(schedule, np.array(metrics["power_w"][-1]), settings))
        for name, metric in RATE_METRICS.items():
            metrics[name].append(metric(achieved * settings.bandwidth_hz, required * settings.bandwidth_hz))
        periods, users = np.nonzero(required)
        ratio = achieved[periods, users] / required[periods, users]
        np.add.at(ratio_counts, (periods, np.searchsorted(RATIO_BIN_EDGES, ratio, side="right") - 1), 1)
    arrays = {name: np.array(values, float) for name, values in metrics.items()}
    # Only now is the action kind of a plain function known.
    return PolicyRecord(player.settings.action, player.privileged, arrays, ratio_counts)


def _rates_and_schedule(env: NIFEnv) -> list[np.ndarray]:
    """The achieved and required bit/s/Hz, and the schedule. `last_period` has them, but copies far more."""
    state = env._simulator.state
    arrays = state.periods.efficiency, state.scores.efficiency_required, state.periods.schedule
    return [values[0].copy() for values in arrays]


def joined_records(records: list[PolicyRecord]) -> PolicyRecord:
    """One record from those of consecutive chunks of episodes."""
    first = records[0]
    metrics = {name: np.concatenate([record.metrics[name] for record in records]) for name in first.metrics}
    ratio_counts = np.sum([record.ratio_counts for record in records], axis=0)
    return PolicyRecord(first.action, first.privileged, metrics, ratio_counts)
