"""The service metrics, against a ledger that follows every file and every user by itself."""

import csv
import math
from collections import deque
from dataclasses import dataclass

import gymnasium
import numpy as np
import pytest

import nifgym

TRAFFIC = "NIFmmWaveTraffic-v0"


@dataclass
class File:
    arrived: int
    unsent_bits: float
    delay_periods: float | None = None


def played(name, env_id, seed, settings):
    env = gymnasium.make(env_id, action="power", **settings).unwrapped
    policy, (observation, _) = nifgym.make_policy(name, env), env.reset(seed=seed)
    for _ in range(env.settings.periods):
        observation = env.step(policy.predict(observation)[0])[0]
        yield env.last_period


def worst_twentieth(shortfalls):
    return np.mean(sorted(shortfalls)[-math.ceil(len(shortfalls) / 20) :])


def files_of_each_user(periods, size_bits, deadline):
    """Takes nothing from the environment but the new bits and the rates."""
    files, queues = [[] for _ in periods[0].rate], [deque() for _ in periods[0].rate]
    for now, period in enumerate(periods):
        for user, queue in enumerate(queues):
            new = [File(now, size_bits) for _ in range(round(period.backlog_bits[user, -1] / size_bits))]
            files[user] += new
            queue += new
            room_bits = capacity_bits = period.rate[user] * 0.04
            while queue and queue[0].unsent_bits <= room_bits + 1e-9 * size_bits:
                file = queue.popleft()
                room_bits, file.unsent_bits = room_bits - file.unsent_bits, 0
                file.delay_periods = now - file.arrived + 1 - room_bits / capacity_bits
            if queue:
                queue[0].unsent_bits -= room_bits
            while queue and queue[0].arrived + deadline == now + 1:
                queue.popleft()
    return [own for own in files if own]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("closed-loop", {}),
        ("pretrained", {"file_rate_hz": 60, "file_size_mbit": 15, "deadline_periods": 2, "shadowing_db": 12}),
        ("pf", {"file_rate_hz": 1, "file_size_mbit": 150, "deadline_periods": 7}),
    ],
)
def test_files_are_counted_as_a_ledger_counts_them(name, settings):
    settings = {"cells": 3, "periods": 30} | settings
    result = nifgym.benchmark(name, TRAFFIC, settings=settings, episodes=4, seed=0, reference=name)
    size_bits, deadline = 1e6 * result.settings["file_size_mbit"], result.settings["deadline_periods"]
    for seed in range(4):
        users = files_of_each_user(list(played(name, TRAFFIC, seed, settings)), size_bits, deadline)
        late = [[file.delay_periods is None for file in own] for own in users]
        delays_s = [0.04 * (file.delay_periods or deadline) for own in users for file in own]
        expected = {
            "late_files": np.concatenate(late).mean(),
            "satisfied": np.mean([np.mean(own) <= 0.01 for own in late]),
            "starved": np.mean(
                [np.mean([file.unsent_bits for file in own]) > 0.95 * size_bits for own in users]
            ),
            "tail_shortfall": worst_twentieth(
                [np.mean([file.unsent_bits for file in own]) / size_bits for own in users]
            ),
            "median_delay_s": np.median(delays_s),
            "delay_s": np.mean(delays_s),
        }
        assert {metric: result.per_episode(name, metric)[seed] for metric in expected} == pytest.approx(
            expected
        )
    assert 0 < result.mean(name, "late_files") < 1
    assert result.mean(name, "starved") > 0 or name != "pretrained"


@pytest.mark.parametrize("env_id", ["NIFmmWaveMunich-v0", "NIFmmWaveDynamic-v0"])
def test_users_without_queues_are_counted_one_by_one(env_id):
    name = "nif"  # It drops users.
    result = nifgym.benchmark(name, env_id, episodes=3, seed=0, reference=name)
    for seed in range(3):
        periods = list(played(name, env_id, seed, {}))
        shares = [
            {
                user: period.rate[user] / period.rate_required[user]
                for user in np.flatnonzero(period.rate_required)
            }
            for period in periods
        ]
        users = {user for period in shares for user in period}
        met = [np.mean([period[user] >= 0.99 for period in shares if user in period]) for user in users]
        starved = [np.mean([share < 0.05 for share in period.values()]) for period in shares]
        assert result.per_episode(name, "satisfied")[seed] == pytest.approx(np.mean(np.array(met) >= 0.95))
        assert result.policies[name].metrics["starved"][seed] == pytest.approx(starved)
        missed = [np.mean([max(1 - own[user], 0) for own in shares if user in own]) for user in users]
        assert result.per_episode(name, "tail_shortfall")[seed] == pytest.approx(worst_twentieth(missed))
    assert result.mean(name, "starved") > 0 and 0 < result.mean(name, "satisfied") < 1
    with pytest.raises(nifgym.InputError, match="needs queues"):
        result.mean(name, "late_files")


@pytest.mark.filterwarnings("error")
def test_whoever_asks_for_a_rate_under_queues_is_warned(tmp_path):
    result = nifgym.benchmark("pf", TRAFFIC, settings={"cells": 1, "periods": 5}, episodes=2)
    for metric in ("sum_rate_bps", "p5_rate_bps", "jain_index"):
        for ask in (result.mean, result.change, result.per_episode):
            with pytest.warns(nifgym.InputWarning, match="even when there was nothing to send"):
                ask("pf", metric)
    result.save(tmp_path / "result.json"), result.save(tmp_path / "result.csv"), str(result)
    rows = csv.DictReader((tmp_path / "result.csv").read_text().splitlines())
    assert {row["metric"] for row in rows if "could carry" in row["caveat"]} == {
        "sum_rate_bps",
        "p5_rate_bps",
        "jain_index",
    }


def test_with_queues_tables_compare_the_power_of_whole_episodes():
    result = nifgym.benchmark("closed-loop", settings={"file_rate_hz": 15, "periods": 12}, episodes=10)
    whole, steady = (
        result.change("closed-loop", "power_w", window).value for window in ("episode", "steady")
    )
    assert steady < 0 < whole and f"{whole:+.1%}" in str(result) and f"{steady:+.1%}" not in str(result)
    assert "sends ahead" in result.details()


def silent(observation):
    return -np.ones(4 * 16, np.float32)


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({"file_rate_hz": 0.5}, {"late_files": 1, "loss": 1, "delay_s": 0.16, "median_delay_s": 0.16}),
        ({"idle_probability": 0.8, "rate_change_hz": 0.5}, {}),
    ],
    ids=["no files", "idle users"],
)
def test_episodes_in_which_nobody_requires_anything_do_not_count(keywords, expected, tmp_path):
    settings = {"cells": 1, "users_per_cell": 4, "action": "power"} | keywords
    nifgym.benchmark(silent, settings=settings, episodes=30).save(tmp_path / "result.json")
    result = nifgym.BenchmarkResult.load(tmp_path / "result.json")
    for metric, value in (expected | {"satisfied": 0, "starved": 1, "tail_shortfall": 1}).items():
        assert result.mean("silent", metric) == pytest.approx(value)
        assert np.isnan(result.per_episode("silent", metric)).any()
        assert np.isfinite(result.difference("silent", metric)).all()
