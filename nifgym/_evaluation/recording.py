"""From played episodes to a policy's record."""

from typing import Any, NamedTuple

import numpy as np

from nifgym._evaluation.player import Player
from nifgym._metrics import RATE_METRICS
from nifgym._results.class_metrics import class_service
from nifgym._results.measurements import RATIO_BIN_EDGES, PolicyRecord, joined_rates
from nifgym._results.service import OF_FILES, OF_PRESENT_USERS, rate_service
from nifgym._settings import Settings
from nifgym._support.errors import InputError
from nifgym.model.energy import earth_power_w


class Episodes(NamedTuple):
    """E episodes of T periods, as they were played."""

    figures: dict[str, np.ndarray]  # (E, T) each: `cost`, `decision_s` and the keys of `info`
    achieved: np.ndarray  # (E, T, M), in bit/s/Hz
    required: np.ndarray
    schedule: np.ndarray  # (E, T, M, N), True where any power was sent
    cell: np.ndarray  # (E, T, M)
    backlog: np.ndarray  # (E, T, M, D), as each period found it; E is 0 without queues
    present_users: np.ndarray  # (E, T)


def recorded_keys(settings: Settings) -> list[str]:
    return [name for name, key in settings._info_keys.items() if not key.owner]


def rates_and_schedules(env: Any) -> list[np.ndarray]:
    """The last six fields of `Episodes`, for each network. `last_period` has them, but copies far more."""
    state = env._simulator.state
    arrays = state.periods.efficiency, state.scores.efficiency_required, state.periods.power_w > 0
    return [
        values.copy() for values in (*arrays, state.last_cell, state.queues.last_backlog, state.present_users)
    ]


def record_episodes(player: Player, seeds: range) -> PolicyRecord:
    """Play them one observation at a time."""
    records = []
    for seed in seeds:
        steps = player.play(seed, rates_and_schedules)
        figures = {"cost": [-step.reward for step in steps]}
        figures |= {name: [step.info[name] for step in steps] for name in recorded_keys(player.settings)}
        figures["decision_s"] = [step.decision_s for step in steps]
        arrays = (np.stack(values, axis=1) for values in zip(*(step.snapshot for step in steps), strict=True))
        episode = Episodes({name: np.array([values], float) for name, values in figures.items()}, *arrays)
        # Only now is the action kind of a plain function known.
        records.append(record_of(episode, player.settings, player))
    return joined_records(records)


def record_of(episodes: Episodes, settings: Settings, player: Player) -> PolicyRecord:
    figures, achieved, required, schedule, cell, backlog, present_users = episodes
    metrics = dict(figures)
    for name, key in settings._info_keys.items():
        if key.running:
            metrics[name] = figures[name][:, -1:].repeat(settings.periods, axis=1)
    if settings.user_trace is not None:  # `info` has shares of all rows, which spare ones would thin out.
        metrics |= {
            name: metrics[name] * settings.users / np.maximum(present_users, 1) for name in OF_PRESENT_USERS
        }
        metrics["present_users"] = present_users.astype(float)
    for name, metric in RATE_METRICS.items():
        metrics[name] = metric(achieved * settings.bandwidth_hz, required * settings.bandwidth_hz)
    if settings.power_model in (None, "earth"):  # The others have no watts.
        metrics["drawn_power_w"] = earth_power_w(schedule, cell, figures["power_w"], settings)
    is_full = settings.user_traffic.kind == "full-buffer"
    if settings.queued or settings.traffic:
        metrics |= class_service(achieved, required, backlog, schedule, settings)
    if not (settings.queued or is_full.all()):
        metrics |= rate_service(achieved, required * ~is_full)
    if settings.queued and settings.traffic:  # Other classes may be active in an episode without a file.
        is_empty = backlog.max(axis=(1, 2, 3))[:, None] == 0
        metrics |= {name: np.where(is_empty, np.nan, metrics[name]) for name in OF_FILES}
    if is_full.all():  # Nobody can miss a rate.
        del metrics["unmet"], metrics["shortfall"], metrics["cost_shortfall"]

    metrics["active_users"] = (required > 0).sum(axis=-1).astype(float)
    active, bins = (required > 0) & ~is_full, len(RATIO_BIN_EDGES)
    places = np.searchsorted(RATIO_BIN_EDGES, achieved[active] / required[active], side="right") - 1
    counts = np.bincount(np.nonzero(active)[1] * bins + places, minlength=settings.periods * bins)
    rates_bps = achieved.mean(axis=1)[:, is_full] * settings.bandwidth_hz if is_full.any() else None
    figures_of_all = settings.action, player.privileged, metrics, counts.reshape(-1, bins)
    return PolicyRecord(*figures_of_all, how=player.how, user_rates_bps=rates_bps)


def joined_records(records: list[PolicyRecord]) -> PolicyRecord:
    """One record from those of consecutive chunks of episodes."""
    first = records[0]
    if any(record.how != first.how for record in records):  # Each worker loads the policy for itself.
        raise InputError("A policy's file changed while it was being played. Benchmark a copy of it.")
    metrics = {name: np.concatenate([record.metrics[name] for record in records]) for name in first.metrics}
    ratio_counts = np.sum([record.ratio_counts for record in records], axis=0)
    rates_bps = joined_rates(records)
    privileged = any(record.privileged for record in records)
    return PolicyRecord(
        first.action, privileged, metrics, ratio_counts, how=first.how, user_rates_bps=rates_bps
    )
