"""One score over fixed tasks."""

import copy
import hashlib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gmean

import nifgym
from nifgym._results.statistics import geometric_mean_of_ratios
from nifgym._results.suite_tasks import task_file
from nifgym_baselines import EqualPolicy
from support import run_cli


def mean_cost(policy, task):
    played = {"settings": task.settings, "episodes": len(task.seeds), "seed": task.seeds[0]}
    return nifgym.benchmark({"it": policy}, task.env_id, **played, reference="it").mean("it", "cost")


def test_a_score_is_the_rivals_cost_over_the_entrys_and_a_tracks_their_geometric_mean(tiny_suite):
    result, rival = nifgym.suite("nif", training_steps=1234), nifgym.suite("is")
    expected = {
        name: 100 * mean_cost("is", task) / mean_cost("nif", task) for name, task in tiny_suite.items()
    }
    assert {name: result.score(name).value for name in expected} == pytest.approx(expected)
    value, low, high = result.score("paper")
    assert low < value == pytest.approx(gmean([expected["small"], expected["precoded"]])) and value < high
    assert_allclose([rival.score(track) for track in ("paper", "lookahead")], 100)
    worst = min(["small", "precoded"], key=expected.get)
    assert f"track paper is {worst}, {expected[worst]:.1f}" in str(result) and "1,234 training steps" in str(
        result
    )


def test_training_runs_give_the_rows_of_the_matrix_and_widen_the_interval(tiny_suite, tmp_path):
    runs = ["nif", "nif,margin_db=3", "nif,margin_db=6"]
    result = nifgym.suite({"small": runs, "precoded": "nif"})
    result.save(tmp_path / "scores.npz")
    matrix = np.load(tmp_path / "scores.npz")["paper"]
    assert_allclose(matrix[:, 0], [nifgym.suite({"small": run}).score("small").value for run in runs])
    assert matrix.shape == (3, 2) and np.ptp(matrix[:, 1]) == 0 and result.tracks == ["paper"]
    assert result.score("paper").low < gmean(matrix, axis=1).min()
    with pytest.raises(nifgym.InputError, match=r"\[2, 3\] training runs"):
        nifgym.suite({"small": runs, "precoded": runs[:2]})


@pytest.mark.parametrize("run_spread", [0, 0.1])
def test_the_interval_holds_the_true_score_nineteen_times_in_twenty(run_spread):
    rng, held = np.random.default_rng(0), []
    for _ in range(300):
        quality = rng.lognormal(-(run_spread**2) / 2, run_spread, (4, 1))  # One model plays all tasks.
        networks = rng.lognormal(0, 1, (3, 40))
        pairs = [(own, 0.8 * own * quality * rng.lognormal(-0.045, 0.3, 40)) for own in networks]
        _, low, high = geometric_mean_of_ratios(pairs)
        held.append(low < 1.25 < high)
    assert 0.92 < np.mean(held) < 0.995


def test_a_missing_task_gives_no_total(tiny_suite):
    result = nifgym.suite({"small": "nif"})
    assert result.score("paper") is None and result.score("small") and "no total" in str(result)
    with pytest.raises(nifgym.InputError, match="lacks the task 'precoded'"):
        result.score_matrix("paper")
    with pytest.warns(nifgym.InputWarning, match="cannot play changing"):
        fixed = nifgym.suite(lambda observation: np.zeros(12), settings={"action": "compact"})
    assert (
        fixed.score("paper") and fixed.score("lookahead") is None and "changing was not played" in str(fixed)
    )


@pytest.mark.parametrize(
    ("message", "arguments"),
    [
        ("Did you mean 'nif'", {"policy": "nfi"}),
        ("Unknown task 'smal'", {"policy": {"smal": "nif"}}),
        ("On the task small: .*steering", {"policy": {"small": "load-aware"}}),
        ("No task could be played", {"policy": "load-aware"}),
        ("Unknown track", {"policy": "nif", "track": "papers"}),
        ("cross_gains cannot be set", {"policy": "nif", "settings": {"cross_gains": True}}),
        ("no version 99", {"policy": "nif", "version": 99}),
    ],
)
def test_wrong_arguments_are_refused(tiny_suite, message, arguments):
    with pytest.raises(nifgym.InputError, match=message):
        nifgym.suite(**arguments)


class Peeking(EqualPolicy):
    privileged, plays_batches = False, True

    def __init__(self, env, look="network"):
        super().__init__(env)
        self._env, self._look = env.unwrapped, look

    def act(self, observations):
        if self._look == "copy":
            copy.deepcopy(self._env)
        elif self._look == "twin":
            twin = nifgym.NIFEnv()
            twin.reset(seed=0)
            _ = twin.network
        elif self._look == "only in batches":
            getattr(self._env, "networks", None)
        elif self._look != "last_period" or observations["schedule"].any():
            getattr(self._env, self._look, None)
        return super().act(observations)


@pytest.mark.parametrize(
    "look", ["network", "network_arrays", "last_period", "copy", "twin", "only in batches", "settings"]
)
def test_a_look_at_the_true_network_gets_the_star_whatever_the_policy_declares(tiny_suite, look):
    result = nifgym.suite({"small": f"{__name__}:Peeking,look={look}"})
    assert result.tasks["small"].privileged == (look != "settings") == ("no total*" in str(result))


def test_a_loop_gets_the_star_in_a_worker_too_and_our_own_policies_get_none(tiny_suite):
    def play(env, seed):
        env.reset(seed=seed)
        while not env.step(np.full(env.action_space.shape, env.unwrapped.network.gain.max()))[3]:
            pass

    assert nifgym.suite({"small": nifgym.Loop(play)}, jobs=2).tasks["small"].privileged
    assert not any(task.privileged for task in nifgym.suite("pretrained").tasks.values())


def test_a_run_resumes_and_its_file_opens_whole(tiny_suite, capsys, tmp_path, monkeypatch):
    command = ["suite", "nif", "--task", "changing=pf,margin_db=1", "--out", "run", "--name", "ours"]
    with monkeypatch.context() as patched:
        patched.setattr("nifgym_baselines.PFPolicy.seed", lambda *_: exit(3))
        assert run_cli(capsys, *command)[0] == 3
    assert nifgym.SuiteResult.load("run/suite.json").missing == {"changing": "the run was cut short."}
    code, table, notes = run_cli(capsys, *command, "--save", "table.md", "--save", "scores.csv")
    assert code == 0 and notes.count("kept from") == 2 and "changing:" not in notes
    assert (
        table.strip()
        == str(nifgym.SuiteResult.load("run/suite.json"))
        == str(nifgym.suite({"*": "nif", "changing": "pf,margin_db=1"}, name="ours"))
    )
    assert "lookahead" in (tmp_path / "scores.csv").read_text() and "precoded" in run_cli(capsys, "suite")[1]


@pytest.mark.parametrize("name", nifgym.suite_tasks())
def test_each_rival_still_plays_as_it_was_frozen(name):
    task = nifgym.suite_tasks()[name]
    rival = nifgym.benchmark(
        task.rival, task.env_id, settings=task.settings, episodes=1, seed=task.seeds[0], reference=task.rival
    )
    # The untrained agent's search rounds by the processor, and one episode can then take another course.
    tolerance = 0.5 if task.rival.startswith("pretrained") else 1e-6
    assert rival.mean(task.rival, "cost") == pytest.approx(task.rival_cost[0], tolerance)


def test_version_1_never_changes_and_each_track_has_settings_of_its_own():
    assert (
        hashlib.sha256(task_file(1).read_bytes().replace(b"\r", b"")).hexdigest()[:16] == "a3d2684b737bdfd1"
    )
    tasks = nifgym.suite_tasks(1).values()
    assert {task.track for task in tasks if task.settings} == {"paper", "lookahead"}
    seeds = [seed for task in tasks for seed in task.seeds]
    assert (
        len(set(seeds)) == len(seeds)
        and nifgym.BENCHMARK_SEED <= min(seeds) < max(seeds) < nifgym.VALIDATION_SEED
    )
