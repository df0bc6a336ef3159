"""Each training that the manual, the examples and the docstrings show is a good one at its full length."""

import doctest
import inspect
import re
import runpy
import shlex
import sys
from collections import Counter

import gymnasium
import pytest

import nifgym
from support import ROOT, public_objects, run_cli
from test_docs import PAGES, blocks, run_notebook, shortened

pytest.importorskip("stable_baselines3")

TRAINING = re.compile(r"\.learn\(|\btrain\(|\.backward\(|(?<!`)nifgym train |rl_zoo3\.train")
COVERED = Counter()
# These say that they only show how a library is connected.
WIRING = ["examples/rl_zoo.yml", "examples/rllib_multiagent.py", "examples/rllib_single.py"]
NOT_RUN_HERE = Counter(
    {
        "examples/graph_network.py": 1,  # tests_ecosystem runs it whole, since it needs PyTorch Geometric.
        # The commands that made the shipped weights. tests/agents/test_pretrained.py scores their results.
        "docs/training.md": 4,
        "examples/train_dynamic.toml": 1,
        "examples/train_interference.toml": 1,
        "examples/train_static.toml": 1,
    }
)


def covers(*sources):
    """Mark a slow test that runs a training snippet of each source. Name a source once for each snippet."""
    COVERED.update(sources)
    return pytest.mark.slow


def commands(page):
    return "".join(blocks(page, "bash")).splitlines()


def training_snippets():
    """How many each page, example and public docstring has."""
    texts = {page: blocks(page, "python") + commands(page) for page in PAGES}
    texts |= {path: [path.read_text(encoding="utf-8")] for path in (ROOT / "examples").glob("*.*")}
    named = {path.relative_to(ROOT).as_posix(): snippets for path, snippets in texts.items()}
    named |= {
        name: [inspect.getdoc(thing) or ""]
        for name, thing in public_objects().items()
        if str(getattr(thing, "__module__", "")).startswith("nifgym")
    }
    return Counter(name for name, snippets in named.items() for text in snippets if TRAINING.search(text))


def test_every_training_snippet_has_a_slow_test():
    assert dict(training_snippets()) == dict(COVERED + NOT_RUN_HERE + Counter(WIRING))


@pytest.mark.parametrize("example", WIRING)
def test_an_untuned_example_says_so(example):
    assert "not expected to beat NIF" in (ROOT / example).read_text()


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))


def after_each_training(page):
    """Run the page from its top, and yield its variables after each block that trains."""
    variables = {"__name__": "__main__"}
    for block in blocks(ROOT / page, "python"):
        exec(block if TRAINING.search(block) else shortened(block), variables)
        if TRAINING.search(block):
            yield variables


def assert_saves(share, policy, env_id="NIFmmWave-v0", rival="nif", episodes=500, **settings):
    """The whole 95% interval must lie so far below the rival's cost."""
    result = nifgym.benchmark({"it": policy}, env_id, settings=settings, episodes=episodes, reference=rival)
    change = result.change("it", "cost")
    print(
        f"{env_id} {settings}, against {rival}: {change.value:+.1%} [{change.low:+.1%}, {change.high:+.1%}]"
    )
    assert change.high < -share


@covers("README.md", "docs/tutorial.md")
@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_first_agent_beats_nif_by_a_twentieth(page):
    assert_saves(0.05, next(after_each_training(page))["model"], episodes=200)


@covers("examples/energy_ppo.py", "docs/energy.md")
def test_learned_sleep_beats_the_tuned_cycle_and_staying_awake():
    model = runpy.run_path(str(ROOT / "examples/energy_ppo.py"))["train"](0)
    assert_saves(0, model, "NIFmmWaveEnergy-v0", "burst,sleep=cycle", episodes=200)
    assert_saves(0.1, model, "NIFmmWaveEnergy-v0", "burst,sleep=never", episodes=200)


@covers("examples/xr_ppo.py", "docs/xr.md")
def test_learned_margins_satisfy_more_xr_users_than_edf_at_three_percent_less_cost():
    model = runpy.run_path(str(ROOT / "examples/xr_ppo.py"))["train"](0)
    result = nifgym.benchmark({"it": model}, "NIFmmWaveXR-v0", episodes=50, reference="edf")
    assert result.difference("it", "xr.satisfied").low > 0 and result.change("it", "cost").high < -0.03


@covers("examples/full_buffer_ppo.py", "docs/throughput.md")
def test_learned_priorities_beat_proportional_fair_by_three_percent():
    model = runpy.run_path(str(ROOT / "examples/full_buffer_ppo.py"))["train"](0)
    result = nifgym.benchmark({"it": model}, "NIFmmWaveFullBuffer-v0", episodes=50, reference="pf")
    assert result.change("it", "geometric_rate_bps").low > 0.03


@covers("examples/steering_ppo.py", "docs/steering.md")
def test_learned_handovers_beat_the_tuned_rule_over_the_same_scheduler_by_a_twentieth():
    example = runpy.run_path(str(ROOT / "examples/steering_ppo.py"))
    assert_saves(0.05, example["train"](0), example["ENV_ID"], example["RIVAL"], episodes=50)


@covers("examples/link_ppo.py", "docs/link.md")
def test_learned_offsets_beat_no_outer_loop_by_a_hundredth():
    example = runpy.run_path(str(ROOT / "examples/link_ppo.py"))
    played = {"settings": example["SETTINGS"], "reference": example["BASE"], "episodes": 30}
    result = nifgym.benchmark({"it": example["train"](0)}, example["ENV_ID"], **played)
    assert result.change("it", "geometric_rate_bps").low > 0.01


def test_the_link_examples_rival_carries_what_the_built_in_loop_does():
    example = runpy.run_path(str(ROOT / "examples/link_ppo.py"))

    def rate_bps(policy, outer_loop):
        played = {"settings": {"outer_loop": outer_loop, "periods": 50}, "reference": "it", "episodes": 2}
        return nifgym.benchmark({"it": policy}, example["ENV_ID"], **played).mean("it", "geometric_rate_bps")

    built_in = rate_bps(example["BASE"], "classic")
    assert rate_bps(example["ClassicLoop"], "agent") == pytest.approx(built_in, rel=0.01)
    assert rate_bps(example["BASE"], "off") != pytest.approx(built_in, rel=0.02)


@covers("examples/cleanrl_style_dqn.py")
def test_the_one_file_dqn_beats_nif():
    assert_saves(0.03, runpy.run_path(ROOT / "examples/cleanrl_style_dqn.py")["train"](0), episodes=200)


@covers("docs/tutorial.md")
def test_the_whole_tutorial_beats_nif_by_a_tenth():
    run_notebook(lambda source: source)
    assert_saves(0.1, "ppo-*.zip", episodes=1000)


@covers("docs/workflows.md", "docs/workflows.md")
def test_the_validated_model_and_the_mixtures_beat_nif():
    trainings = after_each_training("docs/workflows.md")
    next(trainings)
    assert_saves(0.1, "best.zip")
    model = next(trainings)["model"]
    assert_saves(0.05, model)
    assert_saves(0.05, model, users_per_cell=12)
    assert_saves(0.05, model, "NIFmmWaveLarge-v0", episodes=100)


@covers("docs/benchmark.md")
def test_the_wrapped_model_beats_nif_by_a_tenth():
    assert_saves(0.1, next(after_each_training("docs/benchmark.md"))["agent"])


@covers("docs/gradients.md")
def test_the_descent_beats_nif_on_its_own_networks():
    pytest.importorskip("torch").manual_seed(0)
    variables = next(after_each_training("docs/gradients.md"))
    envs = gymnasium.make_vec("NIFmmWave-v0", variables["envs"].num_envs)
    nif, (observations, _) = nifgym.make_policy("nif", envs), envs.reset(seed=0)
    for _ in range(envs.settings.periods):
        observations, rewards, *_ = envs.step(nif.predict(observations)[0])
    assert variables["cost"] < 0.9 * -rewards.mean()


@covers("docs/install.md", "docs/training.md")
def test_the_first_training_command_beats_closed_loop_by_a_tenth(capsys):
    install, training = (
        shlex.split(next(filter(TRAINING.search, commands(ROOT / page))), comments=True)
        for page in ("docs/install.md", "docs/training.md")
    )
    assert install == training and run_cli(capsys, *training[1:])[0] == 0
    assert_saves(0.1, "runs/first", rival="closed-loop", episodes=200)


@covers("nifgym_agents.PerUserVecEnv")
def test_the_docstrings_recipe_beats_nif_by_a_tenth():
    import nifgym_agents

    variables = {"PerUserVecEnv": nifgym_agents.PerUserVecEnv}
    for example in doctest.DocTestParser().get_examples(nifgym_agents.PerUserVecEnv.__doc__):
        exec(example.source, variables)
    assert_saves(0.1, variables["model"])


@covers("examples/train_ppo.py")
def test_the_first_ppo_example_beats_nif_by_a_tenth():
    runpy.run_path(ROOT / "examples/train_ppo.py")
    assert_saves(0.1, "ppo.zip")


@covers("examples/cleanrl_style_ppo.py")
def test_the_one_file_example_beats_nif(monkeypatch):
    monkeypatch.setattr(sys, "argv", sys.argv[:1])
    example = runpy.run_path(ROOT / "examples/cleanrl_style_ppo.py", run_name="__main__")
    assert_saves(0.05, example["envs"].policy(example["agent"].act))


@covers("examples/beat_closed_loop.py", "docs/power.md")
def test_the_ppo_example_beats_the_best_hand_written_policy_by_a_twentieth():
    example = runpy.run_path(ROOT / "examples/beat_closed_loop.py")
    assert_saves(0.05, example["train"](0), example["ENV_ID"], example["RIVAL"])


@covers("examples/lagrangian.py")
@pytest.mark.parametrize("most_shortfall", [0.03, 0.04])
def test_the_lagrangian_example_meets_its_constraint_with_little_to_spare(most_shortfall):
    example = runpy.run_path(ROOT / "examples/lagrangian.py")
    result = nifgym.benchmark({"it": example["train"](most_shortfall)}, example["ENV_ID"], episodes=1000)
    assert 0.85 * most_shortfall < result.mean("it", "shortfall") <= most_shortfall


@covers("examples/clone_margins.py")
def test_the_clone_costs_about_what_its_teacher_does():
    assert (
        abs(runpy.run_path(ROOT / "examples/clone_margins.py")["result"].change("Clone", "cost").value) < 0.03
    )
