"""The metrics of each class, against a ledger that follows every frame and file by itself."""

from collections import deque

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import nifgym
from support import run_cli

XR, FULL_BUFFER, SMALL = "NIFmmWaveXR-v0", "NIFmmWaveFullBuffer-v0", {"cells": 3, "wrap_around": False}


def played(name, env_id, settings):
    env = gymnasium.make(env_id, **settings).unwrapped
    policy, (observation, _) = nifgym.make_policy(name, env), env.reset(seed=nifgym.BENCHMARK_SEED)
    for _ in range(env.settings.periods):
        observation = env.step(policy.predict(observation)[0])[0]
        yield env.last_period


def delays_ms(periods, user, deadline, file_bits):
    """Of one user's packets, with NaN for a late one. It takes only the new bits and the rates."""
    queue, found = deque(), []
    for now, period in enumerate(periods):
        new_bits = period.backlog_bits[user, deadline - 1]
        sizes = [file_bits] * round(new_bits / file_bits) if file_bits else [new_bits] * int(new_bits > 0)
        queue += [[now, size] for size in sizes]
        room = capacity = period.rate[user] * 0.002
        while queue and queue[0][1] <= room + 1e-3:
            arrived, bits = queue.popleft()
            room -= bits
            found.append(2 * (now - arrived + 1 - room / capacity))
        if queue:
            queue[0][1] -= room
        while queue and now - queue[0][0] == deadline - 1:
            queue.popleft()
            found.append(np.nan)
    assert not queue
    return np.array(found)


@pytest.mark.parametrize("policy", ["round-robin", "nif"])
def test_frames_and_files_are_late_as_in_a_ledger(policy):
    settings = SMALL | {"users_per_cell": 10}
    periods = list(played(policy, XR, settings))
    result = nifgym.benchmark(policy, XR, settings=settings, episodes=1, reference=policy)
    is_xr = np.resize([True, False, True, False, True], 30)
    frames = [delays_ms(periods, user, 5, None) for user in np.flatnonzero(is_xr)]
    files = np.concatenate([delays_ms(periods, user, 50, 4e6) for user in np.flatnonzero(~is_xr)])
    late = np.isnan(np.concatenate(frames))
    expected = {
        "xr.late_frames": late.mean(),
        "xr.satisfied": np.mean([np.isfinite(own).mean() > 0.99 for own in frames]),
        "xr.delay_s": np.nan_to_num(np.concatenate(frames), nan=10).mean() / 1e3,
        "ftp.late_files": np.isnan(files).mean(),
        "ftp.delay_s": np.nan_to_num(files, nan=100).mean() / 1e3,
        "ftp.upt_bps": np.nan_to_num(4e9 / files).mean(),
        "late_files": np.append(late, np.isnan(files)).mean(),
    }
    assert 0 < late.mean() < 1 and 0 < expected["ftp.late_files"] < 1
    assert {name: result.mean(policy, name) for name in expected} == pytest.approx(expected)
    charged = sum(period.loss[is_xr].sum() for period in periods) * 60 * 0.002
    assert charged == pytest.approx(late.sum())
    assert "xr satisfied (%)" in str(result) and "ftp UPT" in str(result)


@pytest.fixture(scope="module")
def full_buffers():
    return nifgym.benchmark("round-robin", FULL_BUFFER, settings=SMALL | {"periods": 30}, episodes=3)


def test_full_buffers_are_judged_by_the_users_mean_rates(full_buffers):
    periods = played("round-robin", FULL_BUFFER, SMALL | {"periods": 30})
    rates = np.mean([period.rate for period in periods], axis=0)
    expected = {
        "geometric_rate_bps": stats.gmean(rates),
        "p5_rate_bps": rates.min(),  # Of 15, the least has a sixteenth below it on average.
        "sum_rate_bps": rates.sum(),
        "jain_index": 1 / (1 + stats.variation(rates) ** 2),
        "cost": -np.log(stats.gmean(rates) / 1e6) / 30,
    }
    assert {name: full_buffers.per_episode("round-robin", name)[0] for name in expected} == pytest.approx(
        expected
    )
    assert_allclose(full_buffers.policies["round-robin"].user_rates_bps[0], rates)


def test_their_table_leads_with_three_rates_and_drops_what_means_nothing(full_buffers):
    text = str(full_buffers)
    assert 0 < text.index("geometric mean") < text.index("5% rate") < text.index("sum rate")
    assert not any(word in text + full_buffers.details() for word in ("unmet", "satisfied", "Overloaded"))
    with pytest.raises(nifgym.InputError, match="no rate to meet"):
        full_buffers.mean("nif", "unmet")


def test_their_chart_has_the_cdf_of_the_throughput_also_once_stored(full_buffers, tmp_path):
    full_buffers.save(tmp_path / "result.json")
    stored = nifgym.BenchmarkResult.load(tmp_path / "result.json")
    rates_mbps, shares = stored.plot().axes[1].get_lines()[1].get_data()
    own = full_buffers.policies["round-robin"].user_rates_bps / 1e6
    assert own.shape == (3, 15) and str(stored) == str(full_buffers)
    assert_allclose(np.interp([0, 0.5, 1], shares, rates_mbps), [own.min(), np.median(own), own.max()])


def test_two_classes_of_a_kind_are_numbered_and_a_mixed_rate_has_a_caveat():
    traffic = [
        {"kind": "rate", "share": 0.25, "rate_required_bps": 1e6},
        {"kind": "rate", "share": 0.25, "rate_required_bps": 1e11},
        {"kind": "full-buffer"},
    ]
    result = nifgym.benchmark(
        "nif", settings={"cells": 1, "traffic": traffic, "objective": "fairness"}, episodes=2
    )
    assert [result.mean("nif", f"{label}satisfied") for label in ("rate-1.", "rate-2.", "")] == [1, 0, 0.5]
    assert "full-buffer geometric mean" in str(result)
    with pytest.warns(nifgym.InputWarning, match="mixes full buffers"):
        result.mean("nif", "p5_rate_bps")


def test_a_sweep_gives_the_most_xr_users_a_cell_with_nine_in_ten_satisfied():
    settings, sizes = SMALL | {"periods": 100, "traffic": {"kind": "xr", "rate_bps": 20e6}}, [60, 1, 2]
    swept = nifgym.sweep("edf", {"users_per_cell": sizes}, XR, settings=settings, episodes=3)
    satisfied = [result.mean("edf", "xr.satisfied") for result in swept.results]
    assert satisfied[0] < 0.9 <= min(satisfied[1:])
    assert swept.xr_capacity()["edf"] == 2 and "edf 2." in " ".join(str(swept).split())
    assert "one late frame leaves it unsatisfied" in " ".join(str(swept).split())
    lighter = nifgym.SweepResult("users_per_cell", sizes[1:], swept.results[1:])
    assert "edf at least 2" in " ".join(str(lighter).split())
    with pytest.raises(nifgym.InputError, match="differ in their XR users"):
        nifgym.SweepResult("slots", [1, 2], swept.results[:1] * 2).xr_capacity()


@pytest.mark.parametrize("traffic", ["xr", {"kind": "ftp", "file_rate_hz": 50, "deadline_ms": 20}])
def test_the_rounding_of_an_exact_power_makes_nothing_late(traffic):
    alone = {"cells": 1, "users_per_cell": 1, "eta": 0, "period_ms": 2, "periods": 100, "traffic": traffic}
    result = nifgym.benchmark("pf,margin_db=0", settings=alone | {"max_power_dbm": 15}, episodes=3)
    assert result.mean("pf,margin_db=0", "late_files") == 0


def test_an_episode_without_a_file_has_no_figures_for_files_and_is_stored_so(tmp_path):
    traffic = [{"kind": "full-buffer", "share": 0.9}, {"kind": "ftp", "file_rate_hz": 0.5}]
    settings = {"cells": 3, "objective": "sum-rate", "traffic": traffic}
    nifgym.benchmark("max-rate", settings=settings, episodes=10).save(tmp_path / "result.json")
    result = nifgym.BenchmarkResult.load(tmp_path / "result.json")
    assert 0 < np.isnan(result.per_episode("max-rate", "ftp.delay_s")).mean() < 1
    for metric in ("satisfied", "late_files", "delay_s"):
        assert result.mean("max-rate", metric) == pytest.approx(result.mean("max-rate", f"ftp.{metric}"))


def test_a_class_of_required_rates_has_the_metrics_of_its_short_form():
    settings = {"cells": 2, "blockage_rate_hz": 2, "blockage_loss_db": 40, "feedback_delay": 1}
    short, long = (
        nifgym.benchmark("nif", settings=settings | own, episodes=3) for own in ({}, {"traffic": "rate"})
    )
    for metric in short.policies["nif"].metrics.keys() - {"decision_s"}:
        assert long.mean("nif", metric) == pytest.approx(short.mean("nif", metric)), metric


def test_full_buffers_have_no_steady_window(full_buffers):
    assert "Steady" not in full_buffers.details()
    with pytest.warns(nifgym.InputWarning, match="whole episodes"):
        full_buffers.mean("nif", "cost", "steady")


def test_frames_that_fit_on_average_are_no_overload():
    link = {"cells": 1, "users_per_cell": 1, "period_ms": 2, "rate_model": "nr", "max_power_dbm": 50}
    found = [
        nifgym.benchmark(
            "nif", settings=link | {"traffic": {"kind": "xr", "rate_bps": bps}}, episodes=2
        ).overloaded
        for bps in (9e8, 12e8)  # The link carries 1,111 Mbit/s of frames in time.
    ]
    assert found == [0, 1]


def test_a_sweep_over_cells_has_no_capacity_and_one_over_weights_no_common_cost(tmp_path, capsys):
    settings = {"users_per_cell": 2, "wrap_around": False, "periods": 50}
    assert "capacity" not in str(nifgym.sweep("edf", {"cells": [3, 6]}, XR, settings=settings, episodes=1))
    weights = "traffic={'kind': 'ftp', 'weight': 1},{'kind': 'ftp', 'weight': 5}"
    for vary in (weights, "objective=power,sum-rate"):
        arguments = "sweep", "pf", "--set", "cells=1", "--episodes", 2, "--out", tmp_path / vary[:5]
        code, output, _ = run_cli(capsys, *arguments, "--vary", vary)
        assert code == 0 and "not comparable" in output
